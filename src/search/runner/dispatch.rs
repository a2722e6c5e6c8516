//! The loop between a coordinator and its workers.

use std::collections::BTreeMap;

use super::checkpoint::Checkpoint;
use super::progress::{Progress, Watcher};
use super::workers::{TICK, Workers};
use crate::Result;
use crate::search::schemes::coordinator::Coordinator;
use crate::search::schemes::phases::ShapeReport;
use crate::search::schemes::task::SchemeTask;

/// Runs a batch to its end, skipping the tasks that `checkpoint` has the outcome of. `keep` gets each
/// shape's result as soon as there is one. Says whether it got to the end, or was cancelled.
pub(crate) fn drive(
    coordinator: &mut Coordinator,
    workers: &mut dyn Workers<SchemeTask>,
    mut checkpoint: Option<&mut Checkpoint>,
    mut keep: impl FnMut(&ShapeReport) -> Result<()>,
    watch: Watcher<'_>,
) -> Result<bool> {
    let mut running = BTreeMap::new();
    let mut progress =
        Progress { resumed: checkpoint.as_ref().map_or(0, |it| it.len()), ..Progress::default() };
    while !coordinator.is_done() {
        progress.done = coordinator.progress();
        if watch(&progress).is_break() {
            workers.cancel();
            // These outcomes are cut short, so a run that resumes must not see them.
            while !running.is_empty() {
                if let Some(outcome) = workers.wait(TICK)? {
                    running.remove(&outcome.id);
                    coordinator.salvage(outcome);
                }
            }
            return Ok(false);
        }
        let has_room = running.len() < workers.capacity();
        let outcome = if let Some(task) = has_room.then(|| coordinator.next_task()).flatten() {
            let key = Checkpoint::key(&task);
            let Some(outcome) = checkpoint.as_mut().and_then(|it| it.recall(key)) else {
                running.insert(task.id, key);
                workers.start(task);
                continue;
            };
            outcome
        } else {
            let Some(outcome) = workers.wait(TICK)? else { continue };
            if let Some((key, checkpoint)) = running.remove(&outcome.id).zip(checkpoint.as_mut()) {
                checkpoint.record(key, &outcome)?;
            }
            outcome
        };
        let shape = outcome.id.shape;
        if let Some(report) = coordinator.accept(outcome)? {
            keep(report)?;
            progress.shapes += 1;
        }
        progress.xors = coordinator.xors(shape);
    }
    // There is nothing left to cancel.
    let _ = watch(&Progress { done: 1.0, ..progress });
    Ok(true)
}
