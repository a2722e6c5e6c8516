//! The kinds of race. Each checks what was written, and gives GB/s of data for each contestant.

use std::time::Instant;

use caco::Codec;
use caco_benches::{fill, isal, plain};
use itertools::Itertools;

use crate::buffers::{Placement, Shard, assert_intact, stripe, wipe};
use crate::clock::{race, stretch_over, turn};
use crate::contestants::{Contestant, Isal, Loss};
use crate::klauspost::{Job, Klauspost, Mode};

/// The most loss patterns in a turn of first-time decodes.
const PATTERNS: usize = 60;
/// The most patterns that a race on new losses draws. A turn takes far fewer.
const NEW_PATTERNS: usize = 20_000;

pub type Race = fn(Case, &mut [&mut dyn Contestant]) -> Vec<f64>;

#[derive(Clone, Copy)]
pub struct Case {
    pub k: usize,
    pub m: usize,
    /// How many data shards are lost.
    pub losses: usize,
    pub len: usize,
    pub placement: Placement,
    /// The modes in which klauspost/reedsolomon takes a turn after the contestants.
    pub klauspost: &'static [Mode],
}

impl Case {
    pub fn new((k, m): (usize, usize), len: usize) -> Self {
        Self { k, m, losses: m.min(k), len, placement: Placement::Line, klauspost: &[] }
    }

    fn stripe(self) -> Vec<Shard> {
        stripe(self.k + self.m, self.len, self.placement)
    }

    /// Spread over the data shards.
    fn lost(self) -> Vec<usize> {
        (0..self.losses).map(|loss| loss * self.k / self.losses).collect()
    }

    fn speeds(self, seconds: Vec<f64>) -> Vec<f64> {
        seconds.iter().map(|seconds| (self.k * self.len) as f64 / seconds / 1e9).collect()
    }

    /// See [`race`].
    fn race(
        self,
        count: usize,
        job: Job,
        mut take_turn: impl FnMut(usize, bool) -> f64,
    ) -> Vec<f64> {
        let start = |&mode: &Mode| Klauspost::start((self.k, self.m), self.len, mode, job);
        let mut others = self.klauspost.iter().map(start).collect_vec();
        self.speeds(race(count + others.len(), |index, is_last| match index.checked_sub(count) {
            Some(other) => others[other].turn(),
            None => take_turn(index, is_last),
        }))
    }

    pub fn encode(self, contestants: &mut [&mut dyn Contestant]) -> Vec<f64> {
        let (mut shards, lost) = (self.stripe(), self.lost());
        self.race(contestants.len(), Job::Encode, |index, is_last| {
            let contestant = &mut contestants[index];
            let seconds = turn(|| contestant.encode(&mut shards));
            if is_last {
                wipe(&mut shards, &lost);
                contestant.prepare(&lost);
                contestant.rebuild(&mut shards, &lost);
                assert_intact(&shards, &lost);
            }
            seconds
        })
    }

    pub fn rebuild(self, contestants: &mut [&mut dyn Contestant]) -> Vec<f64> {
        let (mut shards, lost) = (self.stripe(), self.lost());
        contestants.iter_mut().for_each(|contestant| contestant.prepare(&lost));
        self.race(contestants.len(), Job::Rebuild(self.losses), |index, _| {
            let contestant = &mut contestants[index];
            contestant.encode(&mut shards);
            wipe(&mut shards, &lost);
            let seconds = turn(|| contestant.rebuild(&mut shards, &lost));
            assert_intact(&shards, &lost);
            seconds
        })
    }

    /// Distinct losses of m shards, drawn at random. Each has a data shard.
    fn random_losses(self) -> Vec<Loss> {
        let (n, mut keys) = (self.k + self.m, vec![0; 2 * (self.k + self.m)]);
        let draw = |seed: usize| {
            fill(&mut keys, seed as u64);
            let shuffled = (0..n).sorted_by_key(|&shard| [keys[shard], keys[n + shard]]);
            shuffled.take(self.m).sorted().collect_vec()
        };
        let loss = |lost: Vec<usize>| {
            let is_present = (0..n).map(|shard| lost.binary_search(&shard).is_err()).collect_vec();
            let data = lost.iter().copied().filter(|&shard| shard < self.k).collect();
            Loss {
                survivors: is_present.iter().positions(|&it| it).collect(),
                data,
                lost,
                is_present,
            }
        };
        (0..NEW_PATTERNS).map(draw).filter(|lost| lost[0] < self.k).unique().map(loss).collect()
    }

    /// Each call has a loss that its contestant has not seen. One that has seen them all forgets them,
    /// outside its time.
    pub fn new_losses(self, contestants: &mut [&mut dyn Contestant]) -> Vec<f64> {
        let (mut shards, losses) = (self.stripe(), self.random_losses());
        let mut seen = vec![0; contestants.len()];
        self.race(contestants.len(), Job::NewLosses, |index, _| {
            let (contestant, seen) = (&mut contestants[index], &mut seen[index]);
            if *seen > losses.len() / 2 {
                contestant.forget();
                *seen = 0;
            }
            contestant.encode(&mut shards);
            wipe(&mut shards, &losses[*seen].data);
            let mut rebuild = |loss: &Loss| contestant.rebuild_new(&mut shards, loss);
            let mut unseen = losses[*seen..].iter();
            stretch_over(unseen.by_ref().take(losses.len() / 8), &mut rebuild);
            let seconds = stretch_over(unseen.by_ref(), &mut rebuild);
            *seen = losses.len() - unseen.len();
            assert_intact(&shards, &(0..self.k).collect_vec());
            seconds
        })
    }

    /// CaCo, and then ISA-L. Each turn has a new codec, which sees each pattern once.
    pub fn first_rebuild(self, codec: impl Fn() -> Codec, mut isal: Isal) -> Vec<f64> {
        let all = (0..self.k).combinations(self.losses).collect_vec();
        let patterns = all.iter().step_by(all.len().div_ceil(PATTERNS)).collect_vec();
        let routes = patterns.iter().map(|lost| isal.route(lost)).collect_vec();
        let mut shards = self.stripe();
        self.speeds(race(2, |index, _| {
            let mut codec = codec();
            let contestant: &mut dyn Contestant = if index == 0 { &mut codec } else { &mut isal };
            contestant.encode(&mut shards);
            wipe(&mut shards, patterns[0]);
            let start = Instant::now();
            match index {
                0 => patterns.iter().for_each(|lost| codec.rebuild(&mut shards, lost)),
                _ => routes.iter().for_each(|route| isal.invert_and_decode(&mut shards, route)),
            }
            let seconds = start.elapsed().as_secs_f64() / patterns.len() as f64;
            assert_intact(&shards, &(0..self.k).collect_vec());
            seconds
        }))
    }

    /// `ec_init_tables` and `ec_encode_data`, on a dense matrix that no call before has had.
    pub fn new_tables(self, kernels: &[isal::Kernel]) -> Vec<f64> {
        let (mut shards, mut matrix) = (self.stripe(), vec![2; self.k * self.m]);
        let encoder = |kernel: isal::Kernel| {
            let mut code = isal::Code::cauchy(self.k, self.m);
            code.kernel = kernel;
            code.encoder()
        };
        matrix.iter_mut().zip(0..).for_each(|(element, at)| *element += (at * 37 % 254) as u8);
        self.speeds(race(kernels.len(), |index, _| {
            let mut plan = encoder(kernels[index]);
            let seconds = turn(|| {
                // Counts up in the digits 2 to 255.
                for element in &mut matrix {
                    *element = element.checked_add(1).unwrap_or(2);
                    if *element > 2 {
                        break;
                    }
                }
                plan.set(&mut matrix);
                plan.run(&mut shards);
            });
            let (made, mut check) = (shards[self.k].as_ref().to_vec(), encoder(isal::Kernel::BEST));
            check.set(&mut matrix);
            check.run(&mut shards);
            assert!(shards[self.k].as_ref() == made);
            seconds
        }))
    }

    /// Encoding in place, for codes whose data is not simply the first k shards.
    pub fn encode_shards(self, contestants: &mut [&mut dyn Contestant]) -> Vec<f64> {
        let mut shards = self.stripe();
        self.speeds(race(contestants.len(), |index, is_last| {
            let contestant = &mut contestants[index];
            let seconds = turn(|| contestant.encode(&mut shards));
            if is_last {
                let (lost, first) = (self.lost(), shards[0].as_ref().to_vec());
                wipe(&mut shards, &lost);
                contestant.prepare(&lost);
                contestant.rebuild(&mut shards, &lost);
                assert!(shards[0].as_ref() == first);
            }
            seconds
        }))
    }

    /// The plain loop, which reads and writes the bytes that encoding does.
    pub fn plain(self) -> f64 {
        let mut shards = self.stripe();
        self.speeds(race(1, |_, _| turn(|| plain::xor_and_store(&mut shards, self.k))))[0]
    }
}
