//! The shortest schedule at each depth.
//!
//! The first search has no bound but the caller's. Then the depths below that of its schedule are
//! searched from the least up. Each starts afresh, from the schedule of the depth before, and from
//! the first search's. Any time that is left goes to the shortest schedule.

use itertools::Itertools;

use super::blocks;
use super::found::{ANNEAL, Scheduled};
use super::request::Request;
use super::rounds::Allowance;
use super::task::ScheduleTask;
use crate::Result;
use crate::schedule::{Schedule, least_depth};
use crate::search::runner::Runner;

/// The share of the search that has no bound of its own.
const UNBOUNDED_SHARE: f64 = 0.25;
/// So many depths from the least up are all searched. After those, each is a quarter more than the last.
const EVERY_DEPTH: usize = 12;

pub(super) fn search(
    request: Request<'_>,
    runner: &mut Runner<'_, ScheduleTask>,
    allowance: &Allowance,
) -> Result<Vec<Scheduled>> {
    let deepest = blocks::search(request, runner, allowance.part(UNBOUNDED_SHARE, 1.0, 1.0))?;
    let least = least_depth(request.matrix);
    let next =
        |&depth: &usize| Some(depth + if depth < least + EVERY_DEPTH { 1 } else { depth / 4 });
    let depths = std::iter::successors(Some(least), next);
    let depths = depths.take_while(|&depth| depth < deepest.schedule.depth()).collect_vec();
    // One level more gains the most at the least depths.
    let weights = (0..depths.len()).map(|index| 1.0 / (index + 2) as f64).collect_vec();
    let all = weights.iter().sum::<f64>() / (1.0 - UNBOUNDED_SHARE);

    let mut found: Vec<Scheduled> = Vec::new();
    for (index, &depth) in depths.iter().enumerate() {
        let is_over = runner.is_cancelled || allowance.time_left().is_some_and(|it| it.is_zero());
        if found
            .last()
            .is_some_and(|last| is_over || last.schedule.xors() <= deepest.schedule.xors())
        {
            break;
        }
        let is_within = |it: &&Schedule| it.depth() <= depth;
        let known = found
            .last()
            .map(|last| &last.schedule)
            .into_iter()
            .chain(request.earlier.filter(is_within));
        let earlier = known.min_by_key(|it| it.xors()).filter(|_| request.wants(ANNEAL));
        let request =
            Request { depth: Some(depth), earlier, deeper: Some(&deepest.schedule), ..request };
        let allowance = allowance.part(weights[index], weights[index..].iter().sum(), all);
        found.push(blocks::search(request, runner, allowance)?);
    }

    found.push(deepest);
    // The depths may have ended early, or there may have been none.
    let has_time = allowance.time_left().is_some_and(|it| !it.is_zero()) && !runner.is_cancelled;
    if has_time && request.wants(ANNEAL) {
        let earlier = found.iter().min_by_key(|it| it.cost()).map(|it| &it.schedule);
        let request = Request { earlier, ..request };
        found.push(blocks::search(request, runner, allowance.part(1.0, 1.0, 1.0))?);
    }
    found.sort_by_key(|it| (it.schedule.depth(), it.schedule.xors()));
    let mut fewest = usize::MAX;
    found.retain(|it| {
        let is_shorter = it.schedule.xors() < fewest;
        fewest = fewest.min(it.schedule.xors());
        is_shorter
    });
    Ok(found)
}
