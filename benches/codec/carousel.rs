//! Figures 6 and 8 of the Carousel paper: a code with n = 2k and p = n, beside its base code.

use caco::Codec;
use itertools::{Itertools, iproduct};

use crate::buffers::{Placement, Shard, stripe, wipe};
use crate::clock::{race, turn};

const KS: [usize; 4] = [2, 4, 6, 8];
/// The length of a shard, before it is rounded to what both codes take.
const LEN: usize = 256 << 10;

pub fn print() {
    println!("\n### Carousel's time, as a multiple of its base code's\n");
    println!("| base code | k | encode | decode from k | from all others | helper | newcomer |");
    println!("| --- |{}", " ---: |".repeat(6));
    for (is_msr, k) in iproduct!([false, true], KS) {
        let d = if is_msr { 2 * k - 1 } else { k };
        let codecs = [2 * k, k].map(|p| Codec::carousel(k, k, d, p).expect("the code exists"));
        let len = LEN.next_multiple_of(256 * codecs[0].len_multiple());
        let mut sides = codecs.map(|codec| Side::new(codec, len));
        let jobs: [fn(&mut Side) -> f64; 5] = [
            Side::encode,
            |side| side.decode(side.codec.k() + 1),
            |side| side.decode(2 * side.codec.k()),
            Side::help,
            Side::combine,
        ];
        let ratios = jobs.map(|job| {
            let seconds = race(2, |index, _| job(&mut sides[index]));
            format!("{:.2}", seconds[0] / seconds[1])
        });
        let base = if is_msr { "MSR, d = 2k − 1" } else { "Reed-Solomon" };
        println!("| {base} | {k} | {} |", ratios.join(" | "));
    }
}

/// One code, with a stripe that is encoded whenever no job is running.
struct Side {
    codec: Codec,
    shards: Vec<Shard>,
    /// The bytes of the shards, to check each job's result against.
    expected: Vec<Vec<u8>>,
}

impl Side {
    fn new(codec: Codec, len: usize) -> Self {
        let mut shards = stripe(codec.k() + codec.m(), len, Placement::Line);
        codec.encode_shards(&mut shards).expect("the shards fit the code");
        let expected = shards.iter().map(|shard| shard.as_ref().to_vec()).collect();
        Self { codec, shards, expected }
    }

    fn check(&self) {
        assert!(self.shards.iter().map(Shard::as_ref).eq(&self.expected), "{}", self.codec);
    }

    fn encode(&mut self) -> f64 {
        let seconds = turn(|| self.codec.encode_shards(&mut self.shards).expect("they fit"));
        self.check();
        seconds
    }

    /// Rebuilds every other shard that holds data from the shards `1..end`.
    fn decode(&mut self, end: usize) -> f64 {
        let lost = (0..self.shards.len()).filter(|shard| !(1..end).contains(shard)).collect_vec();
        let wanted = lost.iter().copied().filter(|&it| it < self.codec.data_shards()).collect_vec();
        wipe(&mut self.shards, &wanted);
        let Self { codec, shards, .. } = self;
        let seconds = turn(|| codec.reconstruct_some(shards, &lost, &wanted).expect("k are left"));
        self.check();
        seconds
    }

    /// The repair of shard 0, and the message of each of its helpers.
    fn messages(&self) -> (caco::Repair, Vec<Shard>) {
        let others = (1..self.shards.len()).collect_vec();
        let repair = self.codec.repair(0, &others).expect("all others are there");
        let len = repair.message_len(self.expected[0].len());
        let mut messages = stripe(repair.helpers().len(), len, Placement::Line);
        for (&helper, message) in repair.helpers().iter().zip(&mut messages) {
            repair
                .message(helper, self.shards[helper].as_ref(), message.as_mut())
                .expect("it fits");
        }
        (repair, messages)
    }

    fn help(&mut self) -> f64 {
        let (repair, mut messages) = self.messages();
        let helper = repair.helpers()[0];
        let shard = self.shards[helper].as_ref();
        turn(|| repair.message(helper, shard, messages[0].as_mut()).expect("it fits"))
    }

    fn combine(&mut self) -> f64 {
        let (repair, messages) = self.messages();
        wipe(&mut self.shards, &[0]);
        let seconds =
            turn(|| repair.combine(&messages, self.shards[0].as_mut()).expect("they fit"));
        self.check();
        seconds
    }
}
