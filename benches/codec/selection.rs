//! Figures 10 to 12 of the CaCo paper: the time that selecting a matrix and a schedule saves.
//!
//! Three schemes run on the loop of `packets`, so that they differ in their schedules alone. The real
//! Jerasure and CaCo's codec are timed beside them, each on its own kernel.

use caco::search::{BitMatrix, Schedule, Scheduler, Search};
use caco::{Codec, Scheme};
use caco_benches::jerasure::{self, Family};
use itertools::Itertools;

use crate::buffers::{Placement, Shard, stripe};
use crate::clock::{race, turn};
use crate::packets::{PACKET, PacketProgram};

const M: usize = 3;
const W: usize = 4;
const BLOCKS: usize = 64;
const LEN: usize = BLOCKS * W * PACKET;
/// The title of each job, and how many data and parity shards it makes.
const JOBS: [(&str, usize, usize); 4] = [
    ("Encode", 0, 3),
    ("One data shard lost", 1, 0),
    ("Three data shards lost", 3, 0),
    ("Two data shards and one parity shard lost", 2, 1),
];
/// The paper does not say which shards it loses. This many choices are spread evenly over all.
const PATTERNS: usize = 4;
/// The heuristics that the paper tries on each decoding matrix.
const HEURISTICS: [&str; 8] =
    ["uber-cshr", "subex", "mw", "mw-ss", "mw-smallest-sum", "mw-matching", "mw-sq", "uber-xset"];

/// The means over a job's patterns.
#[derive(Default)]
struct Figures {
    /// For Cauchy Good, the grid's winner and the search's.
    xors: [f64; 3],
    /// For those three, for Jerasure and for the codec.
    seconds: [f64; 5],
}

pub fn print() {
    let shapes = (4..=13).map(|k| (k, M, W));
    let [grid, full] = [true, false].map(|paper| Search::new(shapes.clone()).paper(paper).run());
    let tables = [grid, full].map(|table| table.expect("the shapes exist"));
    for (title, data, parity) in JOBS {
        println!("\n### {title}: XORs, and microseconds for shards of {} KiB\n", LEN >> 10);
        println!(
            "| k | XORs of Cauchy Good | XORs of the grid | XORs of the search | Cauchy Good | grid | \
             search | Jerasure | CaCo's codec | saved by the grid | saved by the search | \
             by the codec against Jerasure |"
        );
        println!("| --- |{}", " ---: |".repeat(11));
        for (k, ..) in shapes.clone() {
            let schemes = tables.each_ref().map(|it| it.get(k, M, W).expect("it was searched"));
            let Figures { xors, seconds } = figures(schemes, data, parity);
            let saved = [(1, 0), (2, 0), (4, 3)]
                .map(|(it, base)| format!("{:.0}%", 100.0 - 100.0 * seconds[it] / seconds[base]));
            let cells = xors.into_iter().chain(seconds.map(|seconds| seconds * 1e6));
            let cells = cells.map(|cell| format!("{cell:.0}")).chain(saved);
            println!("| {k} | {} |", cells.format(" | "));
        }
    }
}

fn figures([grid, full]: [&Scheme; 2], data: usize, parity: usize) -> Figures {
    let k = grid.k();
    let all = (0..k).combinations(data).cartesian_product((k..k + M).combinations(parity));
    let all = all.map(|(data, parity)| [data, parity].concat()).collect_vec();
    let count = PATTERNS.min(all.len());
    let peer = jerasure::Code::new(Family::CauchyGood, [k, M, W], PACKET);
    let codec = Codec::from_scheme(full).expect("the code exists");
    let matrices = [peer.bit_matrix(), grid.bit_matrix(), full.bit_matrix()];
    let mut figures = Figures::default();
    for lost in (0..count).map(|nth| &all[(2 * nth + 1) * all.len() / (2 * count)]) {
        let read = (0..k + M).filter(|shard| !lost.contains(shard)).take(k).collect_vec();
        let [good, of_grid, of_full] = matrices.each_ref().map(|it| decoding(it, &read, lost));
        let schedules = match data {
            0 => [
                jerasure::smart_schedule(&good, W),
                grid.schedule().clone(),
                full.schedule().clone(),
            ],
            _ => [
                jerasure::smart_schedule(&good, W),
                best_of_heuristics(&of_grid),
                Scheduler::new(&of_full).run().expect("it has no limit").schedule,
            ],
        };
        let programs = schedules.each_ref().map(|schedule| {
            PacketProgram::new(schedule, [&read, lost], [W, BLOCKS, (k + M) * BLOCKS * W])
        });
        let mut memory = Memory::new(k);
        let mut expected = matrices.each_ref().map(|it| memory.encoded_slowly(it)).to_vec();
        expected.push(expected[0].clone());
        codec.encode_shards(&mut memory.shards()).expect("they fit");
        expected.push(memory.shards().concat());

        let seconds = race(expected.len(), |contestant, _| {
            memory.0.as_mut()[..(k + M) * LEN].copy_from_slice(&expected[contestant]);
            let mut shards = memory.shards();
            lost.iter().for_each(|&shard| shards[shard].fill(0));
            let seconds = match (contestant, data) {
                (..3, _) => turn(|| programs[contestant].run(memory.0.as_mut().as_chunks_mut().0)),
                (3, 0) => turn(|| peer.encode(&mut shards)),
                (3, _) => turn(|| peer.decode(&mut shards, lost)),
                (_, 0) => turn(|| codec.encode_shards(&mut shards).expect("they fit")),
                _ => turn(|| codec.reconstruct(&mut shards, lost).expect("k are left")),
            };
            assert!(memory.0.as_ref().starts_with(&expected[contestant]), "{lost:?} of {k}+{M}");
            seconds
        });
        let xors = schedules.map(|schedule| schedule.xors() as f64);
        let sums = figures.xors.iter_mut().chain(&mut figures.seconds);
        sums.zip(xors.into_iter().chain(seconds)).for_each(|(sum, it)| *sum += it / count as f64);
    }
    figures
}

fn best_of_heuristics(matrix: &BitMatrix) -> Schedule {
    let run = |name| Scheduler::new(matrix).heuristic(name).run().expect("it exists").schedule;
    HEURISTICS.map(run).into_iter().min_by_key(Schedule::xors).expect("there are several")
}

/// The matrix that makes the shards `made` from the shards `read`, in the code of `coding`.
fn decoding(coding: &BitMatrix, read: &[usize], made: &[usize]) -> BitMatrix {
    let columns = coding.columns();
    let bit = |shards: &[usize], nth: usize, column: usize| {
        let row = shards[nth / W] * W + nth % W;
        row.checked_sub(columns).map_or(row == column, |row| coding.get(row, column))
    };
    // Each number holds one column of the generator. Elimination makes the rows of `read` an identity.
    let shards = [read, made].concat();
    let packed =
        |column| (0..shards.len() * W).map(|i| u128::from(bit(&shards, i, column)) << i).sum();
    let mut lines: Vec<u128> = (0..columns).map(packed).collect();
    for at in 0..columns {
        let pivot = (at..columns).find(|&it| lines[it] >> at & 1 == 1).expect("the code is MDS");
        lines.swap(at, pivot);
        let pivot = lines[at];
        lines.iter_mut().filter(|line| **line >> at & 1 == 1).for_each(|line| *line ^= pivot);
        lines[at] = pivot;
    }
    BitMatrix::from_fn(made.len() * W, columns, |i, j| lines[j] >> (columns + i) & 1 == 1)
}

/// The k + m shards, and after them the length of one more for a program's spare packets.
struct Memory(Shard);

impl Memory {
    fn new(k: usize) -> Self {
        Self(stripe(1, (k + M + 1) * LEN, Placement::Line).remove(0))
    }

    fn shards(&mut self) -> Vec<&mut [u8]> {
        self.0.as_mut().chunks_mut(LEN).dropping_back(1).collect()
    }

    /// The shards of this data in the code of `coding`, straight from the matrix.
    fn encoded_slowly(&mut self, coding: &BitMatrix) -> Vec<u8> {
        let (mut bytes, columns) = (self.shards().concat(), coding.columns());
        bytes[columns / W * LEN..].fill(0);
        let ones = (0..coding.rows()).cartesian_product(0..columns);
        for ((i, j), block) in ones.filter(|&(i, j)| coding.get(i, j)).cartesian_product(0..BLOCKS)
        {
            let [to, from] =
                [columns + i, j].map(|it| it / W * LEN + (block * W + it % W) * PACKET);
            (0..PACKET).for_each(|byte| bytes[to + byte] ^= bytes[from + byte]);
        }
        bytes
    }
}
