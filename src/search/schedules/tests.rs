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
        (BitMatrix::from_fn(0, 3, |_, _| true), BitMatrix::from_fn(1, 513, |_, _| true));
    let wire = Schedule::new(&one, vec![], vec![Some(0)]).unwrap();
    for (scheduler, why) in [
        (Scheduler::new(&matrix).depth(2), "the least for this matrix is 3"),
        (Scheduler::new(&matrix).heuristic("luck"), "there are uber-cshr, mw,"),
        (Scheduler::new(&matrix).earlier(wire.clone()), "another matrix"),
        (Scheduler::new(&one).earlier(wire).heuristic("mw"), "only anneal"),
        (Scheduler::new(&matrix).heuristic("optimal"), "leave out `Scheduler::heuristic`"),
        (Scheduler::new(&empty), "0 × 3"),
        (Scheduler::new(&wide), "512 × 512"),
    ] {
        assert!(scheduler.run().unwrap_err().to_string().contains(why), "{why}");
    }
    assert!(Schedule::new(&one, vec![[0, 7]], vec![Some(1)]).is_err());
    assert_eq!(Scheduler::new(&one).depth(0).time(Duration::MAX).run().unwrap().schedule.xors(), 0);
}
