//! Inputs that once broke a check.

use crate::checks::checkpoint::{check, forged};

/// A checkpoint's record has a hash of 32 bytes, and then k, m, w, the phase and the task's index.
const TASK_INDEX: usize = 36;

#[test]
fn a_search_ends_though_its_checkpoint_gives_all_tasks_one_index() {
    assert!(check(&forged(|body| body[TASK_INDEX] = 0)));
}

/// Checks a checkpoint in which each task's best scheme is `best`, with no grid cells or decodings.
fn check_with_best(best: &[u8]) {
    assert!(check(&forged(|body| *body = [&body[..=TASK_INDEX], best, &[0, 0]].concat())));
}

#[test]
fn a_checkpoint_without_any_scheme_causes_no_panic() {
    check_with_best(&[0]);
}

#[test]
fn a_scheme_of_another_shape_in_a_checkpoint_does_not_win() {
    let (is_some, standing, shape, matrix) = ([1], [0, 0, 0], [1, 1, 2], [1, 1]);
    let (schedule, names, decodings) = ([0, 2, 1, 0, 1, 1], [1, b'a', 1, b'a'], [0]);
    check_with_best(
        &[&is_some[..], &standing, &shape, &matrix, &schedule, &names, &decodings].concat(),
    );
}
