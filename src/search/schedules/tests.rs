//! The scheduler, as a caller uses it.

use std::ops::ControlFlow;
use std::time::Duration;

use super::scheduler::heuristic_names;
use crate::field::{Field, Matrix};
use crate::rng::Rng;
use crate::search::{BitMatrix, Schedule, Scheduler};

/// The matrix of Small Scale AES, which has words, symmetries and an inverse.
fn mix_columns() -> BitMatrix {
    Matrix::from_fn(Field::of(4), 4, 4, |i, j| [2, 3, 1, 1][(4 + j - i) % 4]).to_bits()
}

#[test]
fn a_seed_fixes_the_schedule_on_any_threads() {
    let matrix = mix_columns();
    let [one, three] =
        [1, 3].map(|threads| Scheduler::new(&matrix).seed(4).threads(threads).run().unwrap());
    assert_eq!(one.schedule, three.schedule);
    // Xiang and others published 43.
    assert!(one.schedule.xors() <= 43 && one.heuristic == "anneal");
}

#[test]
fn the_depth_binds_every_heuristic_and_an_earlier_schedule() {
    let matrix = mix_columns();
    let deep = Scheduler::new(&matrix).heuristic("uber-cshr").run().unwrap().schedule;
    assert!(deep.depth() > 3);
    let shallow = Scheduler::new(&matrix).depth(3).time(Duration::from_millis(20));
    for name in heuristic_names().filter(|&name| name != "optimal") {
        assert_eq!(shallow.clone().heuristic(name).run().unwrap().schedule.depth(), 3, "{name}");
    }
    assert_eq!(shallow.earlier(deep).run().unwrap().schedule.depth(), 3);
}

#[test]
fn the_doc_of_heuristic_lists_the_names_that_it_takes() {
    let lines = include_str!("scheduler.rs").lines();
    let listed = lines.filter_map(|line| line.strip_prefix("    /// | `")?.split('`').next());
    assert_eq!(Vec::from_iter(listed), Vec::from_iter(heuristic_names()));
}

#[test]
fn a_cancel_returns_the_best_so_far() {
    let mut rng = Rng::new(1);
    let matrix = BitMatrix::from_fn(40, 40, |_, _| rng.below(2) == 1);
    let plain = crate::schedule::quick(&matrix).xors();
    for (name, calls) in [("anneal", 0), ("anneal", 6), ("mw-sq", 0), ("mw-sq", 3)] {
        let (scheduler, mut seen) =
            (Scheduler::new(&matrix).heuristic(name).time(Duration::MAX), 0..);
        let watch = |_: &_| match seen.next() < Some(calls) {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        };
        let found = scheduler.run_with(watch).unwrap();
        assert!(found.schedule.computes(&matrix));
        assert!(name != "anneal" || found.schedule.xors() <= plain);
        assert!(calls > 0 || found.heuristic == "mw");
    }
}

#[test]
fn what_cannot_be_scheduled_is_refused() {
    let (matrix, one) = (mix_columns(), BitMatrix::from_fn(1, 1, |_, _| true));
    let (empty, wide) =
        (BitMatrix::from_fn(0, 3, |_, _| true), BitMatrix::from_fn(1, 4097, |_, _| true));
    let wire = Schedule::new(&one, vec![], vec![Some(0)]).unwrap();
    for (scheduler, why) in [
        (Scheduler::new(&matrix).depth(2), "the least for this matrix is 3"),
        (Scheduler::new(&matrix).heuristic("luck"), "there are uber-cshr, mw,"),
        (Scheduler::new(&matrix).earlier(wire.clone()), "another matrix"),
        (Scheduler::new(&one).earlier(wire).heuristic("mw"), "only anneal"),
        (Scheduler::new(&matrix).heuristic("optimal"), "leave out the setting `heuristic`"),
        (Scheduler::new(&empty), "0 × 3"),
        (Scheduler::new(&wide), "4096 × 4096"),
    ] {
        assert!(scheduler.run().unwrap_err().to_string().contains(why), "{why}");
    }
    assert!(Schedule::new(&one, vec![[0, 7]], vec![Some(1)]).is_err());
    assert_eq!(Scheduler::new(&one).depth(0).time(Duration::MAX).run().unwrap().schedule.xors(), 0);
}

/// The `blocks` along a diagonal, with all rows and all columns shuffled.
fn shuffled_blocks(blocks: &[&BitMatrix], rng: &mut Rng) -> BitMatrix {
    let mut lines = |count: fn(&BitMatrix) -> usize| {
        let of_block = |(block, &matrix)| (0..count(matrix)).map(move |line| (block, line));
        let mut lines: Vec<(usize, usize)> = blocks.iter().enumerate().flat_map(of_block).collect();
        rng.shuffle(&mut lines);
        lines
    };
    let (rows, columns) = (lines(BitMatrix::rows), lines(BitMatrix::columns));
    BitMatrix::from_fn(rows.len(), columns.len(), |i, j| {
        rows[i].0 == columns[j].0 && blocks[rows[i].0].get(rows[i].1, columns[j].1)
    })
}

#[test]
fn shuffled_copies_of_a_block_are_searched_once() {
    let (block, rng) = (mix_columns(), &mut Rng::new(2));
    let other = BitMatrix::from_fn(2, 3, |i, j| i == 0 || j > 0);
    let matrix = shuffled_blocks(&[&block, &block, &block, &other, &block, &block, &block], rng);
    let found = Scheduler::new(&matrix).run().unwrap();
    assert_eq!(found.settings.unwrap(), "7 independent blocks, 2 distinct");
    let xors = found.schedule.xors() - 2;
    assert!(xors.is_multiple_of(6) && xors <= 6 * 43, "{xors}");
    let again = Scheduler::new(&matrix).earlier(found.schedule).time(Duration::ZERO).run().unwrap();
    assert!(again.schedule.xors() <= xors + 2);
}

#[test]
fn the_frontier_starts_at_the_least_depth_and_gains_at_each_step() {
    let (matrix, _) = BitMatrix::read("1100\n1110\n1111\n0111".as_bytes()).unwrap();
    let points = |matrix: &BitMatrix| -> Vec<(usize, usize)> {
        let frontier = Scheduler::new(matrix).frontier().unwrap();
        frontier.iter().map(|it| (it.schedule.depth(), it.schedule.xors())).collect()
    };
    assert_eq!(points(&matrix), [(2, 5), (4, 4)]);
    let points = points(&mix_columns());
    assert!(points.is_sorted_by(|a, b| a.0 < b.0 && a.1 > b.1), "{points:?}");
    assert!(points[0].0 == 3 && points[points.len() - 1].1 <= 43, "{points:?}");
}

#[test]
fn a_chain_that_shares_nothing_is_made_as_shallow_as_a_tree() {
    let matrix = BitMatrix::from_fn(1, 16, |_, _| true);
    let chain = (1..16).map(|input| [if input == 1 { 0 } else { 14 + input }, input]).collect();
    let chain = Schedule::new(&matrix, chain, vec![Some(30)]).unwrap();
    let found = Scheduler::new(&matrix).earlier(chain).run().unwrap().schedule;
    assert_eq!((found.xors(), found.depth()), (15, 4));
}

#[test]
fn the_widest_matrices_get_a_schedule_in_no_time() {
    let mut rng = Rng::new(3);
    for (rows, columns, one_in) in [(4096, 4096, 1000), (40, 4096, 2), (4096, 40, 2)] {
        let matrix = BitMatrix::from_fn(rows, columns, |_, _| rng.below(one_in) == 0);
        let found = Scheduler::new(&matrix).time(Duration::ZERO).run().unwrap().schedule;
        assert!(found.computes(&matrix) && found.xors() < matrix.ones() / (1 + 2 / one_in));
    }
}
