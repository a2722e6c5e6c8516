//! When a plan has earned a schedule and compiled code, and which schedule it gets.

use std::borrow::Cow;

use itertools::Itertools;

use super::operation::Operation;
use super::plan::{Plan, columns_of};
use crate::Scheme;
use crate::budget::Budget;
use crate::code::{Code, Family, Shards};
use crate::field::{BitMatrix, Matrix, solve};
use crate::kernel::{Layout, PreparedMatrix};
use crate::schedule::{Schedule, in_stages, quick};

/// The most ones that a matrix may have for scheduling it to take well under a second.
const MOST_ONES: usize = 30_000;
/// The work for shortening a RAID-6 schedule.
const RAID6_WORK: u64 = 3 * Budget::MILLI;
/// The XORs, over all the orders tried, that compiling may look at.
const ENCODER_EFFORT: usize = 6000;
const OTHER_EFFORT: usize = 600;
/// The bytes that must pass through each routine of a staged plan.
const STAGED_BREAK_EVEN: usize = 256 << 10;

/// The [`break_even`] of a matrix of so many `elements` on plain bytes. A large one gains the most.
pub(super) fn bytes_break_even(elements: usize) -> usize {
    ((128 << 20) / elements.max(128)).max(32 << 10)
}

/// The bytes of each region after which compiled code would have saved its own cost; zero for never.
///
/// The cost of promoting and the saving on each group both grow with the matrix, so what counts is
/// the number of groups, and how good the precompiled loop is.
pub(super) fn break_even(plan: &Plan, code: &Code) -> usize {
    match (plan.operation, &plan.prepared) {
        (Operation::Contribute { .. } | Operation::Change { .. }, _) => 0,
        (_, PreparedMatrix::Staged(staged)) => STAGED_BREAK_EVEN.div_ceil(staged.reuse()),
        (_, PreparedMatrix::Whole(routine)) if code.layout == Layout::Bytes => {
            bytes_break_even(routine.matrix().elements().len())
        }
        _ if code.field().w() == 4 => 2 << 20,
        _ => code.w() << 16,
    }
}

pub(super) fn promote(plan: &Plan, code: &Code, scheme: Option<&Scheme>) {
    let routine = match &plan.prepared {
        PreparedMatrix::Whole(routine) => routine,
        PreparedMatrix::Staged(staged) => return staged.compile(),
    };
    if code.layout == Layout::Bytes {
        return routine.compile_bytes(&plan.region_ids().map(|(shard, _)| shard).collect_vec());
    }
    if let Some(schedule) = schedule(plan, code, scheme) {
        let is_encoder = plan.operation == Operation::encoding(code);
        let effort = if is_encoder { ENCODER_EFFORT } else { OTHER_EFFORT };
        routine.follow(&schedule, (effort / (schedule.xors() + 20)).max(1));
    }
}

/// The stored schedule if there is one, or else the shorter of those that are quick to find.
pub(super) fn schedule<'a>(
    plan: &Plan,
    code: &Code,
    scheme: Option<&'a Scheme>,
) -> Option<Cow<'a, Schedule>> {
    let Operation::Rebuild { lost, wanted } = plan.operation else { return None };
    let PreparedMatrix::Whole(routine) = &plan.prepared else { return None };
    let matrix = routine.matrix();
    if matrix.rows() * matrix.field().w() > BitMatrix::MAX_SIDE {
        return None;
    }
    let bits = matrix.to_bits();
    let stored = scheme.into_iter().flat_map(|scheme| {
        [Some(scheme.schedule()), scheme.decodings().get(&lost.iter().collect_vec())]
    });
    if let Some(stored) = stored.flatten().find(|stored| stored.computes(&bits)) {
        return Some(Cow::Borrowed(stored));
    }
    let is_raid6 = matches!(code.family, Family::Raid6(_));
    let direct = (!is_raid6 && bits.ones() <= MOST_ONES).then(|| quick(&bits));
    let staged = syndrome_stages(plan, code, lost, wanted).and_then(|[first, second]| {
        let fits =
            first.rows() <= BitMatrix::MAX_SIDE && first.ones().max(second.ones()) <= MOST_ONES;
        // With only parity lost, a Reed-Solomon code's second stage does nothing.
        let helps = is_raid6 || second.ones() > second.rows();
        (fits && helps)
            .then(|| in_stages(&first, &second, &bits, if is_raid6 { RAID6_WORK } else { 0 }))
    });
    [direct, staged].into_iter().flatten().min_by_key(Schedule::xors).map(Cow::Owned)
}

/// The plan's matrix as two factors: the first makes the syndromes of the equations that are
/// needed, and the second makes the `wanted` shards from those.
fn syndrome_stages(
    plan: &Plan,
    code: &Code,
    lost: Shards,
    wanted: Shards,
) -> Option<[BitMatrix; 2]> {
    let unknown = columns_of(code, lost);
    let wanted = columns_of(code, wanted);
    let positions = unknown.iter().positions(|column| wanted.contains(column)).collect_vec();
    let by_syndromes: Matrix = code.check.select_columns(&unknown).parity_check();
    let solved = solve(&by_syndromes, &(0..unknown.len()).collect_vec(), &positions)?;
    let syndromes = (unknown.len()..solved.columns())
        .filter(|&column| !solved.is_zero_column(column))
        .collect_vec();
    let equations = syndromes.iter().map(|column| column - unknown.len()).collect_vec();
    let sources = columns_of(code, plan.inputs().map(|(shard, _)| shard).collect());
    let first = code.check.select_rows(&equations).select_columns(&sources);
    Some([first.to_bits(), solved.select_columns(&syndromes).to_bits()])
}
