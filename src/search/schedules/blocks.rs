//! Searches each distinct block of a matrix alone, and joins the results.

use itertools::Itertools;

use super::found::{ANNEAL, EARLIER, Scheduled};
use super::request::Request;
use super::rounds::{Allowance, ScheduleRounds};
use super::task::ScheduleTask;
use crate::Result;
use crate::budget::Budget;
use crate::field::BitMatrix;
use crate::schedule::Blocks;
use crate::search::runner::Runner;

/// The most work on finding out which blocks are equal.
const COMPARING_WORK: u64 = 500 * Budget::MILLI;

/// Searches the matrix of `request`. A heuristic that is named runs on the whole, as its paper has it.
pub(super) fn search(
    request: Request<'_>,
    runner: &mut Runner<'_, ScheduleTask>,
    allowance: Allowance,
) -> Result<Scheduled> {
    let mut search = |request: Request<'_>, allowance: Allowance, in_whole: (usize, usize)| {
        let Request { matrix, depth, seed, .. } = request;
        request.search(&mut ScheduleRounds {
            runner,
            allowance,
            matrix,
            depth,
            seed,
            round: 0,
            in_whole,
        })
    };
    let time = allowance.time_left().map_or(u64::MAX, |time| time.as_nanos() as u64 / 8);
    let work = time.clamp(20 * Budget::MILLI, COMPARING_WORK) as usize;
    let blocks = request.wants(ANNEAL).then(|| Blocks::of(request.matrix, work));
    let count: usize =
        blocks.iter().flat_map(|blocks| &blocks.distinct).map(|block| block.copies()).sum();
    // A single block stays as it is, because its rows without XORs may be a part of its words.
    let Some(blocks) = blocks.filter(|_| count > 1) else {
        return search(request, allowance, (1, 0));
    };

    // A block's share grows with the XORs that it may save, and with the work that each of them takes.
    let weights =
        blocks.distinct.iter().map(|it| it.copies() as f64 * (it.matrix.ones() as f64).powf(1.5));
    let weights = weights.collect_vec();
    let plain = |matrix: &BitMatrix| matrix.ones() - matrix.rows();
    let mut xors: usize = blocks.distinct.iter().map(|it| it.copies() * plain(&it.matrix)).sum();
    let (all, mut parts) = (weights.iter().sum(), Vec::new());
    for (index, block) in blocks.distinct.iter().enumerate() {
        let [earlier, deeper] =
            [request.earlier, request.deeper].map(|whole| block.part_of(whole?));
        let request = Request {
            matrix: &block.matrix,
            earlier: earlier.as_ref(),
            deeper: deeper.as_ref(),
            ..request
        };
        xors -= block.copies() * plain(&block.matrix);
        let allowance = allowance.part(weights[index], weights[index..].iter().sum(), all);
        let found = search(request, allowance, (block.copies(), xors))?;
        xors += block.copies() * found.schedule.xors();
        parts.push(found);
    }

    let schedule = blocks.joined(parts.iter().map(|part| &part.schedule));
    let settings = Some(format!("{count} independent blocks, {} distinct", parts.len()));
    // The largest block comes last.
    let (heuristic, note) = parts.pop().map_or((ANNEAL, None), |last| (last.heuristic, last.note));
    let heuristic = if heuristic == EARLIER { ANNEAL } else { heuristic };
    let joined = Scheduled { schedule, heuristic, settings, note };
    // An earlier schedule may share XORs between the blocks.
    let earlier = request.earlier.map(|earlier| request.scheduled(earlier.clone(), EARLIER, None));
    Ok(earlier.filter(|earlier| earlier.cost() <= joined.cost()).unwrap_or(joined))
}
