//! The exact search of Plank, Schuman and Robison (section V), for small matrices.
//!
//! An element is a sum of inputs, held as a byte with a bit for each column. The targets are the
//! elements that are rows of the matrix. By the paper's Theorem 4.1, a target can be built as soon as
//! it is one XOR away, so the search only has to choose the other elements.
//!
//! The paper's search is breadth-first. This one is depth-first, and so needs almost no memory. It
//! starts from a heuristic's schedule, and looks for a shorter one until there is none.

use arrayvec::ArrayVec;
use itertools::Itertools;

use super::builder::{Builder, targets};
use super::improve::{AnnealOptions, improve};
use super::restarts::quick;
use super::steps::{Schedule, Value};
use crate::budget::Budget;
use crate::field::{BitMatrix, bits};
use crate::rng::Rng;
use crate::{Error, Result};

const MAX_COLUMNS: usize = 8;
const MAX_ROWS: usize = 16;

/// A set of elements, with one bit for each of the 256.
type ElementSet = [u64; 4];

fn insert(set: &mut ElementSet, element: u8) {
    set[usize::from(element / 64)] |= 1 << (element % 64);
}

/// The set of `member ^ element`, for each member of `set`.
#[inline]
fn shifted(set: ElementSet, element: u8) -> ElementSet {
    // `LOW[bit]` has the positions in a word whose index has that bit clear.
    const LOW: [u64; 6] = [
        0x5555_5555_5555_5555,
        0x3333_3333_3333_3333,
        0x0F0F_0F0F_0F0F_0F0F,
        0x00FF_00FF_00FF_00FF,
        0x0000_FFFF_0000_FFFF,
        0x0000_0000_FFFF_FFFF,
    ];
    let mut set: ElementSet = std::array::from_fn(|word| set[word ^ usize::from(element / 64)]);
    for (bit, low) in LOW.into_iter().enumerate() {
        if element >> bit & 1 == 1 {
            set = set.map(|word| (word & low) << (1 << bit) | word >> (1 << bit) & low);
        }
    }
    set
}

fn combine(a: ElementSet, b: ElementSet, how: impl Fn(u64, u64) -> u64) -> ElementSet {
    std::array::from_fn(|word| how(a[word], b[word]))
}

/// What a partial schedule has built, and what is one XOR away from that.
#[derive(Clone, Copy, Default)]
struct ProofState {
    built: ElementSet,
    /// The sums of two built elements.
    sums: ElementSet,
    /// The targets that are not built yet.
    missing: ElementSet,
    /// The sums of a built element and a target.
    near_target: ElementSet,
}

struct Prover<'a> {
    targets: ElementSet,
    /// The elements of the schedule so far, inputs first.
    path: ArrayVec<u8, 256>,
    budget: &'a mut Budget,
}

impl Prover<'_> {
    /// Builds `element`, and then each target that comes to be one XOR away.
    fn add(&mut self, mut state: ProofState, element: u8) -> ProofState {
        let mut next = Some(element);
        while let Some(element) = next {
            self.budget.spend(20);
            self.path.push(element);
            state.sums = combine(state.sums, shifted(state.built, element), |a, b| a | b);
            state.near_target =
                combine(state.near_target, shifted(self.targets, element), |a, b| a | b);
            insert(&mut state.built, element);
            state.missing = combine(state.missing, state.built, |a, b| a & !b);
            next = bits::members(&combine(state.missing, state.sums, |a, b| a & b))
                .next()
                .map(|e| e as u8);
        }
        state
    }

    /// Whether every target can be built with at most `extra` other elements, none of them in `tried`.
    /// If so, `path` is the schedule. Also false if the budget runs out.
    fn completes(&mut self, state: ProofState, extra: usize, mut tried: ElementSet) -> bool {
        if state.missing == [0; 4] {
            return true;
        }
        if extra == 0 || (extra > 2 && self.budget.is_over()) {
            return false;
        }
        let mut choices =
            combine(state.sums, combine(state.built, tried, |a, b| a | b), |a, b| a & !b);
        if extra == 1 {
            // The last choice is of no use unless it leaves a target one XOR away.
            choices = combine(choices, state.near_target, |a, b| a & b);
        }
        let depth = self.path.len();
        for element in bits::members(&choices).map(|element| element as u8) {
            if extra > 1
                || combine(shifted(state.missing, element), state.built, |a, b| a & b) != [0; 4]
            {
                let next = self.add(state, element);
                if self.completes(next, extra - 1, tried) {
                    return true;
                }
                self.path.truncate(depth);
            }
            // Every schedule that has this element is ruled out, whatever the order of its steps.
            insert(&mut tried, element);
            self.budget.spend(6);
        }
        false
    }
}

/// A schedule with the fewest XORs possible. Fails if the matrix is too large, or if the budget runs
/// out before the proof is complete.
pub(crate) fn optimal(matrix: &BitMatrix, budget: &mut Budget) -> Result<Schedule> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    if rows > MAX_ROWS || columns > MAX_COLUMNS {
        return Err(Error::advising(|reader| {
            format!(
                "the matrix is {rows} × {columns}, and the limit of the exact search is \
                 {MAX_ROWS} × {MAX_COLUMNS}; leave out {} for a near-optimal schedule",
                reader.pick("the setting `heuristic`", "--heuristic")
            )
        }));
    }
    let warm_up = &mut Budget::work(5 * Budget::MILLI);
    let known =
        improve(matrix, &quick(matrix), AnnealOptions::default(), &mut Rng::new(0), warm_up);
    shorten(matrix, known, budget)
}

/// Replaces `best` with shorter schedules until there is none.
pub(super) fn shorten(
    matrix: &BitMatrix,
    mut best: Schedule,
    budget: &mut Budget,
) -> Result<Schedule> {
    let mut state = ProofState::default();
    let sums =
        targets(matrix).into_iter().map(|row| row[0] as u8).filter(|row| row.count_ones() > 1);
    sums.for_each(|row| insert(&mut state.missing, row));
    let needed = bits::count(&state.missing);
    while let Some(extra) = best.xors().checked_sub(needed + 1) {
        let mut search = Prover { targets: state.missing, path: ArrayVec::new(), budget };
        let start = (0..matrix.columns()).fold(state, |state, input| search.add(state, 1 << input));
        if search.completes(start, extra, [0; 4]) {
            best = schedule_of(matrix, &search.path);
        } else if budget.is_over() {
            return Err(Error::advising(|reader| {
                format!(
                    "the exact search reached its limit before it could prove {} XORs optimal; \
                     give it longer with {}, or leave out {}",
                    best.xors(),
                    reader.pick("`Scheduler::time`", "--time"),
                    reader.pick("the setting `heuristic`", "--heuristic")
                )
            }));
        } else {
            break;
        }
    }
    Ok(best)
}

/// The schedule that builds the elements of `path` in order, each from two earlier ones.
fn schedule_of(matrix: &BitMatrix, path: &[u8]) -> Schedule {
    let mut builder = Builder::new(matrix.columns());
    for &element in path.iter().filter(|element| element.count_ones() > 1) {
        let value = |index: Value| builder.vector(index)[0] as u8;
        let mut pairs = (0..builder.len() as Value).array_combinations();
        if let Some(pair) = pairs.find(|&[a, b]| value(a) ^ value(b) == element) {
            builder.sum(pair);
        }
    }
    builder.finish(matrix)
}
