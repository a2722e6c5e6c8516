//! The APCM paper's comparison: the time to rebuild a loss that has not been seen, set-up included.
//!
//! The three methods find the same matrix, and run it on the same precompiled loop. CaCo's codec is
//! timed beside them, with whatever method and kernel it picks.

use std::time::Instant;

use caco::{Codec, Kernel, MatrixCoder};
use caco_benches::fill;
use itertools::Itertools;

use crate::clock::race;
use crate::methods::{Matrices, Method, Route, Rows};

/// A spec, how many shards are lost, a shard's KiB, and the time that APCM saves in the paper's
/// Tables IV to VI. Tables IV and V name no length, and get the shortest of Table VI.
const CASES: [(&str, usize, usize, &str); 21] = [
    ("isal-cauchy k=8 m=3", 3, 2, "30.4%"),
    ("isal-cauchy k=8 m=3", 3, 4, "32.3%"),
    ("isal-cauchy k=8 m=3", 3, 8, "30.6%"),
    ("isal-cauchy k=8 m=3", 3, 16, "26.9%"),
    ("isal-cauchy k=8 m=3", 3, 32, "28.4%"),
    ("isal-cauchy k=4 m=3", 3, 2, "6.1%"),
    ("isal-cauchy k=4 m=3", 3, 32, "2.2%"),
    ("isal-cauchy k=6 m=2", 2, 1, "36.12%"),
    ("isal-cauchy k=12 m=2", 2, 1, "74.86%"),
    ("isal-cauchy k=12 m=8", 8, 1, "29.37%"),
    ("lrc k=6 m=4", 3, 1, "15.99%"),
    ("lrc k=12 m=4", 3, 1, "64.9%"),
    ("lrc k=12 m=4", 3, 32, "15.4%"),
    ("clay k=2 m=2", 1, 1, "11.3%"),
    ("clay k=2 m=2", 1, 32, "13.9%"),
    ("rdp k=8 m=2", 2, 1, "23.35%"),
    ("rdp k=14 m=2", 2, 1, "70.94%"),
    ("tip k=8 m=3", 3, 1, "27.04%"),
    ("tip k=12 m=3", 3, 1, "28.42%"),
    ("tip k=14 m=3", 3, 1, "36.60%"),
    ("tip k=18 m=3", 3, 1, "63.26%"),
];
const METHODS: [Method; 3] = [Matrices::general, Matrices::pcm, Matrices::apcm];
/// The rebuilds in each turn.
const REBUILDS: usize = 24;
/// The most inputs in one call of the loop, which takes only so many buffers.
const INPUTS: usize = 128;

pub fn print() {
    println!(
        "\n### Time saved on a new loss, against the general method unless it says otherwise\n"
    );
    println!("| code | lost | KiB | APCM in the paper | APCM | APCM against PCM | CaCo's codec |");
    println!("| --- |{}", " ---: |".repeat(6));
    for (spec, losses, kib, paper) in CASES {
        let [general, pcm, apcm, codec] = seconds(spec, losses, kib << 10);
        let saved = [apcm / general, apcm / pcm, codec / general];
        let saved = saved.map(|ratio| format!("{}%", (100.0 * (1.0 - ratio)).round() as i64));
        println!("| `{spec}` | {losses} | {kib} | {paper} | {} |", saved.join(" | "));
    }
}

/// The times of the [`METHODS`], and then that of the codec.
fn seconds(spec: &str, losses: usize, len: usize) -> [f64; 4] {
    let new = || spec.parse::<Codec>().expect("the code exists");
    let codec = new();
    let mut data = vec![0; codec.k() * len.next_multiple_of(codec.len_multiple())];
    fill(&mut data, 1);
    let mut shards = codec.split(&data);
    codec.encode_shards(&mut shards).expect("they fit");
    let mut parts = Parts::new(&codec, &data);
    let all = (0..codec.k()).combinations(losses).collect_vec();
    let patterns = all.iter().step_by(all.len().div_ceil(REBUILDS)).collect_vec();
    let routes = patterns.iter().map(|lost| parts.route(lost)).collect_vec();

    let seconds = race(METHODS.len() + 1, |contestant, _| {
        // Each codec sees each pattern once.
        let codecs = (0..REBUILDS / patterns.len()).map(|_| new()).collect_vec();
        patterns[0].iter().for_each(|&shard| shards[shard].fill(0));
        routes[0].unread[..routes[0].made].iter().for_each(|&part| parts.bytes[part].fill(0));
        let start = Instant::now();
        for (codec, (lost, route)) in codecs.iter().cartesian_product(patterns.iter().zip(&routes))
        {
            match METHODS.get(contestant) {
                Some(&method) => parts.rebuild(method, route),
                None => codec.reconstruct(&mut shards, lost).expect("it survives that"),
            }
        }
        let seconds = start.elapsed().as_secs_f64();
        let rebuilt = match METHODS.get(contestant) {
            Some(_) => parts.bytes[..parts.columns].concat(),
            None => codec.join(&shards, data.len()).expect("they fit"),
        };
        assert!(rebuilt == data, "{spec} was rebuilt wrongly");
        seconds
    });
    seconds.try_into().expect("there is a time for each contestant")
}

/// A stripe as the three methods see it, to which each cell of a shard is a shard.
struct Parts {
    /// The number of parts that hold data.
    columns: usize,
    matrices: Matrices,
    coder: MatrixCoder,
    /// The data, and then the parity.
    bytes: Vec<Vec<u8>>,
    /// The shard of each part.
    owners: Vec<usize>,
}

impl Parts {
    fn new(codec: &Codec, data: &[u8]) -> Self {
        let each = codec.len_multiple();
        let columns = codec.k() * each;
        let column = |column: usize| {
            let mut shards = codec.split(&(0..columns).map(|j| (j == column).into()).collect_vec());
            codec.encode_shards(&mut shards).expect("they fit");
            shards.concat()
        };
        let words = (0..columns).map(column).collect_vec();
        let is_parity = |&cell: &usize| cell % each >= codec.data_range(cell / each, each).len();
        let cells = (0..(codec.k() + codec.m()) * each).sorted_by_key(is_parity).collect_vec();
        let row = |&cell: &usize| words.iter().map(|word| word[cell]).collect();
        let generator: Rows = cells.iter().map(row).collect();
        let mut bytes = data.chunks(data.len() / columns).map(<[u8]>::to_vec).collect_vec();
        bytes.resize(cells.len(), bytes[0].clone());
        let kernel = Kernel::chosen().expect("it is set rightly").without_compiling();
        let mut parts = Self {
            columns,
            matrices: Matrices::new(generator.clone()),
            coder: MatrixCoder::new(kernel),
            bytes,
            owners: cells.iter().map(|cell| cell / each).collect(),
        };
        let all = (0..cells.len()).collect_vec();
        parts.multiply(&generator[columns..], &all[..columns], &all[columns..]);
        parts
    }

    /// Takes the first k survivors that will do.
    fn route(&self, lost: &[usize]) -> Route {
        let left = self.owners.iter().copied().unique().sorted().filter(|it| !lost.contains(it));
        let each = self.owners.iter().filter(|&&shard| shard == 0).count();
        let route = |shards: Vec<usize>| {
            let (read, unread): (Vec<usize>, Vec<usize>) =
                (0..self.owners.len()).partition(|&part| shards.contains(&self.owners[part]));
            Route { read, made: unread.partition_point(|&part| part < self.columns), unread }
        };
        let mut routes = left.combinations(self.columns / each).map(route);
        routes
            .find(|route| self.matrices.apcm(route).is_some())
            .expect("the code survives the loss")
    }

    fn rebuild(&mut self, method: Method, route: &Route) {
        let rows = method(&self.matrices, route).expect("it was tried");
        self.multiply(&rows, &route.read, &route.unread[..route.made]);
    }

    /// Computes the parts `made` from the parts `read`, by the matrix that has `rows`.
    fn multiply(&mut self, rows: &[Vec<u8>], read: &[usize], made: &[usize]) {
        let mut outputs = made.iter().map(|&it| std::mem::take(&mut self.bytes[it])).collect_vec();
        for (nth, read) in read.chunks(INPUTS).enumerate() {
            let inputs = read.iter().map(|&part| &self.bytes[part]).collect_vec();
            let matrix = rows.iter().map(|row| &row[nth * INPUTS..][..read.len()]).collect_vec();
            match nth {
                0 => self.coder.multiply(&matrix.concat(), &inputs, &mut outputs),
                _ => self.coder.multiply_add(&matrix.concat(), &inputs, &mut outputs),
            }
            .expect("they fit");
        }
        made.iter().zip(outputs).for_each(|(&part, output)| self.bytes[part] = output);
    }
}
