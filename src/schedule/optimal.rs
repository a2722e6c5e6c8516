//! The exact search of Plank, Schuman and Robison (section V), for small matrices.
//!
//! Theorem 4.1 lets every target in as soon as it is one XOR away, so only the other elements are
//! chosen. The paper's search is breadth-first; this one is depth-first and needs no memory. It
//! starts from a heuristic's schedule, and looks for a shorter one until there is none.

use arrayvec::ArrayVec;
use itertools::Itertools;

use super::builder::{Builder, targets};
use super::improve::{Rules, improve};
use super::restarts::quick;
use super::steps::{Schedule, Value};
use crate::budget::Budget;
use crate::field::{BitMatrix, bits};
use crate::rng::Rng;
use crate::{Error, Result};

const MAX_COLUMNS: usize = 8;
const MAX_ROWS: usize = 16;

/// A set of elements, which are numbers below 2^8.
type ElementSet = [u64; 4];

fn insert(set: &mut ElementSet, element: u8) {
    set[usize::from(element / 64)] |= 1 << (element % 64);
}

/// `set` with `element` added to each member.
#[inline]
fn shifted(set: ElementSet, element: u8) -> ElementSet {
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

#[derive(Clone, Copy, Default)]
struct Reach {
    have: ElementSet,
    /// The sums of two elements of `have`.
    sums: ElementSet,
    missing: ElementSet,
    /// The sums of an element of `have` and a target.
    near: ElementSet,
}

struct Prover<'a> {
    targets: ElementSet,
    /// The elements of the schedule so far, inputs first.
    path: ArrayVec<u8, 256>,
    budget: &'a mut Budget,
}

impl Prover<'_> {
    /// Adds `element`, and then each target that comes within reach.
    fn add(&mut self, mut state: Reach, element: u8) -> Reach {
        let mut next = Some(element);
        while let Some(element) = next {
            self.budget.spend(20);
            self.path.push(element);
            state.sums = combine(state.sums, shifted(state.have, element), |a, b| a | b);
            state.near = combine(state.near, shifted(self.targets, element), |a, b| a | b);
            insert(&mut state.have, element);
            state.missing = combine(state.missing, state.have, |a, b| a & !b);
            next = bits::members(&combine(state.missing, state.sums, |a, b| a & b))
                .next()
                .map(|e| e as u8);
        }
        state
    }

    /// Whether at most `spare` more elements, none of them `barred`, bring in every target. If so,
    /// `path` is the schedule.
    fn completes(&mut self, state: Reach, spare: usize, mut barred: ElementSet) -> bool {
        if state.missing == [0; 4] {
            return true;
        }
        if spare == 0 || (spare > 2 && self.budget.is_over()) {
            return false;
        }
        let mut open =
            combine(state.sums, combine(state.have, barred, |a, b| a | b), |a, b| a & !b);
        if spare == 1 {
            // The last choice is of no use unless it puts a target within reach.
            open = combine(open, state.near, |a, b| a & b);
        }
        let depth = self.path.len();
        for element in bits::members(&open).map(|element| element as u8) {
            if spare > 1
                || combine(shifted(state.missing, element), state.have, |a, b| a & b) != [0; 4]
            {
                let next = self.add(state, element);
                if self.completes(next, spare - 1, barred) {
                    return true;
                }
                self.path.truncate(depth);
            }
            // Every schedule with this element has now been tried, in whatever order.
            insert(&mut barred, element);
            self.budget.spend(6);
        }
        false
    }
}

/// A schedule with the fewest XORs that any has.
pub(crate) fn optimal(matrix: &BitMatrix, budget: &mut Budget) -> Result<Schedule> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    if rows > MAX_ROWS || columns > MAX_COLUMNS {
        return Err(Error::advising(|reader| {
            format!(
                "the matrix is {rows} × {columns}, and the limit of the exact search is \
                 {MAX_ROWS} × {MAX_COLUMNS}; leave out {} for a near-optimal schedule",
                reader.pick("`Scheduler::heuristic`", "--heuristic")
            )
        }));
    }
    let head_start = &mut Budget::work(5 * Budget::MILLI);
    let known = improve(matrix, &quick(matrix), Rules::default(), &mut Rng::new(0), head_start);
    shorten(matrix, known, budget)
}

/// Replaces `best` with shorter schedules until there is none.
pub(super) fn shorten(
    matrix: &BitMatrix,
    mut best: Schedule,
    budget: &mut Budget,
) -> Result<Schedule> {
    let mut state = Reach::default();
    let sums =
        targets(matrix).into_iter().map(|row| row[0] as u8).filter(|row| row.count_ones() > 1);
    sums.for_each(|row| insert(&mut state.missing, row));
    let needed = bits::count(&state.missing);
    while let Some(spare) = best.xors().checked_sub(needed + 1) {
        let mut search = Prover { targets: state.missing, path: ArrayVec::new(), budget };
        let start = (0..matrix.columns()).fold(state, |state, input| search.add(state, 1 << input));
        if search.completes(start, spare, [0; 4]) {
            best = schedule_of(matrix, &search.path);
        } else if budget.is_over() {
            return Err(Error::advising(|reader| {
                format!(
                    "the exact search reached its limit before it could prove {} XORs optimal; \
                     give it longer with {}, or leave out {}",
                    best.xors(),
                    reader.pick("`Scheduler::time`", "--time"),
                    reader.pick("`Scheduler::heuristic`", "--heuristic")
                )
            }));
        } else {
            break;
        }
    }
    Ok(best)
}

/// Finds two earlier elements for each one on the `path`.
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
