//! When a plan has earned a program and compiled code, and what its code knows that helps to pick one.

use itertools::Itertools;

use super::matrices::columns_of;
use super::operation::Operation;
use super::plan::Plan;
use super::solver::Solver;
use crate::Scheme;
use crate::code::{Code, Family};
use crate::field::{Matrix, solve};
use crate::kernel::{Hints, Layout, PreparedMatrix, SyndromeFactors};
use crate::schedule::{Steps, Value};

/// The bytes that must pass through each routine of a staged plan before compiling it repays.
const STAGED_BREAK_EVEN: usize = 256 << 10;

/// A call on shorter regions counts as this long, because compiled code saves most on their ends.
pub(super) const LEAST_COUNTED: usize = 512;

/// Returns the [`break_even`] of a matrix of so many `elements` on plain bytes. Scheduling takes
/// over a millisecond however small the matrix is, and a large matrix gains the most.
pub(super) fn bytes_break_even(elements: usize) -> usize {
    ((256 << 20) / elements.max(64)).max(128 << 10)
}

/// Returns the bytes of each region after which compiled code would have saved its own cost. Zero
/// means that the plan is never promoted.
///
/// The cost of promoting and the saving on each group both grow with the matrix, so what counts is
/// the number of groups, and how good the precompiled loop is.
pub(super) fn break_even(plan: &Plan, code: &Code) -> usize {
    match (plan.operation, &plan.prepared) {
        (Operation::Contribute { .. }, _) => 0,
        (_, PreparedMatrix::Staged(staged)) => STAGED_BREAK_EVEN.div_ceil(staged.reuse()),
        (_, prepared) if code.layout == Layout::Bytes => {
            bytes_break_even(prepared.regions().0 * prepared.regions().1)
        }
        _ if code.field().w() == 4 => 2 << 20,
        _ => code.w() << 16,
    }
}

/// Promotes `plan`, with the schedules that `scheme` has stored for its code.
pub(super) fn promote(plan: &Plan, solver: &Solver, scheme: Option<&Scheme>) {
    let Operation::Rebuild { lost, .. } = plan.operation else {
        return plan.prepared.promote(Hints::default());
    };
    let (code, points) = (&solver.code, solver.consecutive_points());
    let point = |(shard, _): (usize, usize)| Some(points.as_ref()?[shard]);
    let decoding = scheme.and_then(|scheme| scheme.decodings().get(&lost.iter().collect_vec()));
    plan.prepared.promote(Hints {
        points: &plan.region_ids().filter_map(point).collect_vec(),
        stored: &scheme.map(Scheme::schedule).into_iter().chain(decoding).collect_vec(),
        by_syndromes: Some(&|| syndrome_factors(plan, code, scheme)),
        is_raid6: matches!(code.family, Family::Raid6(_)),
        is_encoder: plan.operation == Operation::encoding(code),
    });
}

/// Factors the plan's matrix in two. The first factor makes the syndromes of the equations that are
/// needed, and the second makes the wanted shards from those.
fn syndrome_factors(plan: &Plan, code: &Code, scheme: Option<&Scheme>) -> Option<SyndromeFactors> {
    let Operation::Rebuild { lost, wanted } = plan.operation else { return None };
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
    let factors = [first.to_bits(), solved.select_columns(&syndromes).to_bits()];
    let first_steps = scheme.map(|scheme| syndrome_steps(scheme, &sources, &equations));
    Some(SyndromeFactors { factors, first_steps })
}

/// Steps for the syndromes of `equations`. They encode the data among the `sources`, with zeros for the
/// rest of it, and add the parity among them.
fn syndrome_steps(scheme: &Scheme, sources: &[usize], equations: &[usize]) -> Steps {
    let (k, w, mut steps) = (scheme.k(), scheme.w(), Steps::default());
    let input = |packet: usize| {
        sources.iter().position(|&it| it == packet / w).map(|nth| (nth * w + packet % w) as Value)
    };
    let columns = sources.len() * w;
    let parity = steps.append(columns, scheme.schedule(), (0..k * w).map(input).collect());
    let rows = equations.iter().flat_map(|equation| equation * w..(equation + 1) * w);
    let outputs = rows.map(|row| steps.add(columns, parity[row], input(k * w + row))).collect();
    Steps { outputs, ..steps }
}
