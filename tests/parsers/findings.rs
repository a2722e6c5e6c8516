//! Inputs that once broke a check.

use crate::checks::checkpoint::{check, forged};

/// A checkpoint's record has a hash of 32 bytes, and then k, m, w, the phase and the task's index.
const TASK_INDEX: usize = 36;

#[test]
fn a_search_ends_though_its_checkpoint_gives_all_tasks_one_index() {
    assert!(check(&forged(|body| body[TASK_INDEX] = 0)));
}
