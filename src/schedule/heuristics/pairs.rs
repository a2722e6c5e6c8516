//! MW at level 0, which is Paar's heuristic, on packed columns.
//!
//! At level 0 each target has one X-Set, so the weight of a pair is the number of rows that hold
//! both of its elements. That is a count of bits, so nothing is hashed, and a dense matrix of
//! 512 × 512 takes about a second. Weights only ever fall, so each element keeps an upper bound on
//! the weights of its pairs, and is weighed again only when that bound is the highest.

use crate::budget::Budget;
use crate::field::{BitMatrix, bits};
use crate::rng::Rng;
use crate::schedule::steps::{Schedule, Steps, Value};

/// The working space for matrices of up to 64·`N` rows. It can be used again, and allocates nothing
/// once its lists have grown.
#[derive(Default)]
pub(crate) struct Pairs<const N: usize> {
    /// For each element, the rows whose X-Set holds it.
    rows: Vec<[u64; N]>,
    /// For each row, the elements that its X-Set holds, if [`INDEXED`](Self::INDEXED).
    sets: Vec<Vec<u32>>,
    /// For each element, an upper bound on the weight of any pair that has it.
    max_weights: Vec<u16>,
    /// For each element, its value in the schedule.
    values: Vec<Value>,
    /// The weight of each element's pair with the element that was weighed last.
    weights: Vec<u16>,
    /// The elements that may still be in a pair of the current maximum weight.
    untried: Vec<usize>,
    /// The elements that are in no pair of weight 2 or more, each with its rows.
    retired: Vec<(Value, [u64; N])>,
    steps: Vec<[Value; 2]>,
    /// The work done, in the units of a budget. The caller resets it.
    pub work: usize,
}

impl<const N: usize> Pairs<N> {
    /// Whether weights are counted through `sets`. With many rows, most pairs share none, so it is
    /// faster to visit only an element's own rows.
    const INDEXED: bool = N > 2;

    /// Sums pairs of maximum weight while any weighs 2 or more, and returns the XORs that this
    /// saves. Each of the `columns` holds its rows as bits.
    pub fn savings(&mut self, columns: &[[u64; N]], rng: &mut Rng) -> usize {
        columns.clone_into(&mut self.rows);
        if Self::INDEXED {
            self.sets.resize(64 * N, Vec::new());
            self.sets.iter_mut().for_each(Vec::clear);
            for (element, rows) in (0..).zip(columns) {
                bits::members(rows).for_each(|row| self.sets[row].push(element));
            }
        }
        self.max_weights.clear();
        self.max_weights.extend(columns.iter().map(|rows| bits::count(rows) as u16));
        self.values.clear();
        self.values.extend(0..columns.len() as Value);
        self.retired.clear();
        self.steps.clear();
        let mut saved = 0;
        while let Some(weight) = self.retire() {
            self.untried.clear();
            self.untried.extend((0..self.rows.len()).filter(|&a| self.max_weights[a] == weight));
            while !self.untried.is_empty() {
                let index = rng.below(self.untried.len());
                let a = self.untried[index];
                if let Some(b) = self.partner(a, weight, rng) {
                    self.add_sum(a, b, columns.len(), weight);
                    saved += weight as usize - 1;
                } else {
                    self.untried.swap_remove(index);
                }
            }
        }
        saved
    }

    /// Retires the elements that are in no pair of weight 2, and returns the highest bound of the
    /// rest.
    fn retire(&mut self) -> Option<u16> {
        for a in (0..self.rows.len()).rev() {
            if self.max_weights[a] < 2 {
                let last = self.rows.len() - 1;
                self.replace(self.rows[a], a, None);
                self.replace(self.rows[last], last, Some(a));
                self.max_weights.swap_remove(a);
                self.retired.push((self.values.swap_remove(a), self.rows.swap_remove(a)));
            }
        }
        self.max_weights.iter().copied().max()
    }

    /// An element whose pair with `a` has `weight`. If there is none, the bound of `a` is lowered.
    fn partner(&mut self, a: usize, weight: u16, rng: &mut Rng) -> Option<usize> {
        let own = self.rows[a];
        self.max_weights[a] = self.max_weights[a].min(bits::count(&own) as u16);
        if self.max_weights[a] < weight {
            return None;
        }
        self.weights.clear();
        if Self::INDEXED {
            self.weights.resize(self.rows.len(), 0);
            let others = bits::members(&own).flat_map(|row| &self.sets[row]);
            others.for_each(|&b| self.weights[b as usize] += 1);
        } else {
            let shared = |rows: &[u64; N]| {
                (0..N).map(|i| (rows[i] & own[i]).count_ones()).sum::<u32>() as u16
            };
            self.weights.extend(self.rows.iter().map(shared));
        }
        self.weights[a] = 0;
        self.work += 30 + N.min(8) * self.rows.len();
        self.max_weights[a] = self.weights.iter().copied().max().unwrap_or(0);
        if self.max_weights[a] < weight {
            return None;
        }
        let start = rng.below(self.rows.len());
        (start..self.rows.len()).chain(0..start).find(|&b| self.weights[b] == weight)
    }

    /// Adds the element `a + b`, which replaces both in every row that holds both.
    fn add_sum(&mut self, a: usize, b: usize, inputs: usize, weight: u16) {
        let both: [u64; N] = std::array::from_fn(|i| self.rows[a][i] & self.rows[b][i]);
        bits::xor_into(&mut self.rows[a], &both);
        bits::xor_into(&mut self.rows[b], &both);
        self.replace(both, a, None);
        self.replace(both, b, Some(self.rows.len()));
        self.untried.push(self.rows.len());
        self.rows.push(both);
        self.max_weights.push(weight);
        self.values.push((inputs + self.steps.len()) as Value);
        self.steps.push([self.values[a], self.values[b]]);
    }

    /// Takes element `old` out of the set of each of `rows`, and puts `new` in its place.
    fn replace(&mut self, rows: [u64; N], old: usize, new: Option<usize>) {
        if !Self::INDEXED {
            return;
        }
        for row in bits::members(&rows) {
            let set = &mut self.sets[row];
            if let Some(at) = set.iter().position(|&element| element as usize == old) {
                set.swap_remove(at);
                set.extend(new.map(|new| new as u32));
            }
        }
    }
}

/// About the most work that [`quick_with`] takes on a matrix with so many `ones`.
pub(crate) fn quick_work(ones: usize) -> u64 {
    (ones as u64).pow(2) / 16
}

/// One run of MW at level 0. The run is charged to `budget`, but finishes however little is left.
pub(crate) fn quick_with(matrix: &BitMatrix, rng: &mut Rng, budget: &mut Budget) -> Schedule {
    let (steps, work) = match bits::words_for(matrix.rows()) {
        ..=1 => schedule_in::<1>(matrix, rng),
        2 => schedule_in::<2>(matrix, rng),
        3..=4 => schedule_in::<4>(matrix, rng),
        5..=8 => schedule_in::<8>(matrix, rng),
        _ => schedule_in::<{ BitMatrix::MAX_SCHEDULED_SIDE / 64 }>(matrix, rng),
    };
    budget.spend(work + 2000 + 20 * matrix.ones());
    Schedule::verified(steps, matrix)
}

/// The steps for `matrix`, and the work that they took.
fn schedule_in<const N: usize>(matrix: &BitMatrix, rng: &mut Rng) -> (Steps, usize) {
    let mut columns = vec![[0; N]; matrix.columns()];
    for row in 0..matrix.rows() {
        bits::members(matrix.row(row)).for_each(|column| bits::flip(&mut columns[column], row));
    }
    let mut pairs = Pairs::<N>::default();
    pairs.savings(&columns, rng);
    let mut steps = Steps { steps: pairs.steps, outputs: vec![None; matrix.rows()] };
    for (value, rows) in pairs.retired {
        for row in bits::members(&rows) {
            steps.outputs[row] = steps.add(columns.len(), steps.outputs[row], Some(value));
        }
    }
    (steps, pairs.work)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_changes_no_step() {
        let mut rng = Rng::new(30);
        for seed in 0..20 {
            let (rows, columns, density) = (1 + rng.below(128), 1 + rng.below(60), rng.below(9));
            let matrix = BitMatrix::from_fn(rows, columns, |_, _| rng.below(8) < density);
            let (plain, _) = schedule_in::<2>(&matrix, &mut Rng::new(seed));
            let (indexed, _) = schedule_in::<4>(&matrix, &mut Rng::new(seed));
            assert_eq!(indexed, plain);
        }
    }
}
