//! A schedule under construction, and the search for ways to write a target from its elements.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::steps::{Schedule, Steps, Value};
use crate::budget::Budget;
use crate::field::{BitMatrix, bits};
use crate::rng::Rng;

/// A linear hash of an element: the key of a sum is the XOR of the keys. The chance that two given
/// elements share a key is 2^-64, and the final check would catch a wrong schedule that came of it.
pub(super) type ElementKey = u64;

/// A key for each input. The keys are the same in every run.
pub(super) fn input_keys(columns: usize) -> Vec<ElementKey> {
    let mut rng = Rng::new(0);
    (0..columns).map(|_| rng.next()).collect()
}

/// The distinct, non-zero rows of a matrix: the papers' targets.
pub(super) fn targets(matrix: &BitMatrix) -> Vec<&[u64]> {
    let rows = (0..matrix.rows()).map(|row| matrix.row(row));
    rows.filter(|row| bits::count(row) > 0).unique().collect()
}

/// No schedule has fewer XORs than this, because each target that is not an input takes one.
pub(crate) fn lower_bound(matrix: &BitMatrix) -> usize {
    targets(matrix).iter().filter(|row| bits::count(row) > 1).count()
}

/// The elements of a schedule so far. No two are equal.
#[derive(Clone)]
pub(super) struct Builder {
    /// The number of words in one element's vector.
    stride: usize,
    /// For each element, the inputs that it is the sum of, as bits.
    vectors: Vec<u64>,
    keys: Vec<ElementKey>,
    by_key: FxHashMap<ElementKey, Value>,
    steps: Vec<[Value; 2]>,
    /// The paper's starting elements, which a combination may use. Each comes after its count of
    /// ones, and those with the most ones are first.
    starts: Vec<(usize, Value)>,
}

impl Builder {
    pub fn new(columns: usize) -> Self {
        let (stride, vectors) = (bits::words_for(columns), bits::identity(columns));
        let keys = input_keys(columns);
        let by_key = keys.iter().copied().zip(0..).collect();
        Self { stride, vectors, keys, by_key, steps: Vec::new(), starts: Vec::new() }
    }

    /// The number of elements, inputs included.
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    #[inline]
    pub fn vector(&self, value: Value) -> &[u64] {
        &self.vectors[value as usize * self.stride..][..self.stride]
    }

    #[inline]
    pub fn key(&self, value: Value) -> ElementKey {
        self.keys[value as usize]
    }

    /// The key of the sum of the inputs that are set in `vector`.
    pub fn key_of(&self, vector: &[u64]) -> ElementKey {
        bits::members(vector).fold(0, |key, input| key ^ self.keys[input])
    }

    #[inline]
    pub fn find(&self, key: ElementKey) -> Option<Value> {
        self.by_key.get(&key).copied()
    }

    /// Returns the element `a + b`, and whether it took a new step.
    pub fn sum(&mut self, [a, b]: [Value; 2]) -> (Value, bool) {
        let key = self.key(a) ^ self.key(b);
        if let Some(known) = self.find(key) {
            return (known, false);
        }
        let value = self.len() as Value;
        for word in 0..self.stride {
            self.vectors.push(self.vector(a)[word] ^ self.vector(b)[word]);
        }
        self.keys.push(key);
        self.by_key.insert(key, value);
        self.steps.push([a, b]);
        (value, true)
    }

    /// Takes back the last step, which must not have been made a start.
    pub fn undo(&mut self) {
        self.steps.pop();
        self.vectors.truncate(self.vectors.len() - self.stride);
        self.keys.pop().and_then(|key| self.by_key.remove(&key));
    }

    /// Lets later combinations use `value`.
    pub fn add_start(&mut self, value: Value) {
        let ones = bits::count(self.vector(value));
        let place = self.starts.partition_point(|start| start.0 >= ones);
        self.starts.insert(place, (ones, value));
    }

    /// Reports each way to write `target` as the sum of `newest`, at most `level - 1` starts and
    /// some inputs, in at most `limit` terms. `found` gets the elements other than inputs, then the
    /// inputs as bits, and returns the limit for the rest of the search.
    pub fn combinations(
        &self,
        target: &[u64],
        newest: Value,
        (level, limit): (usize, usize),
        budget: &mut Budget,
        found: impl FnMut(&[Value], &[u64]) -> usize,
    ) {
        if level == 0 {
            return;
        }
        let mut rest: PackedRow = target.iter().copied().collect();
        bits::xor_into(&mut rest, self.vector(newest));
        let chosen = [newest].into_iter().collect();
        let ones = bits::count(&rest);
        budget.spend(20);
        CombinationSearch { builder: self, level, limit, rest, chosen, budget, found }
            .visit(ones, 0);
    }

    /// The schedule of the steps so far, which must have reached every row of `matrix`.
    pub fn finish(self, matrix: &BitMatrix) -> Schedule {
        let outputs =
            (0..matrix.rows()).map(|row| self.find(self.key_of(matrix.row(row)))).collect();
        Schedule::verified(Steps { steps: self.steps, outputs }, matrix)
    }
}

/// The highest level, which is the paper's L. Combining more elements is never worth the time.
pub(crate) const MAX_LEVEL: usize = 8;

type PackedRow = arrayvec::ArrayVec<u64, { BitMatrix::MAX_SCHEDULED_SIDE / 64 }>;

/// The state of the depth-first search in [`Builder::combinations`].
struct CombinationSearch<'a, F> {
    builder: &'a Builder,
    level: usize,
    limit: usize,
    /// The target plus the `chosen` elements, which is the part that inputs have to supply.
    rest: PackedRow,
    chosen: arrayvec::ArrayVec<Value, MAX_LEVEL>,
    budget: &'a mut Budget,
    found: F,
}

impl<F: FnMut(&[Value], &[u64]) -> usize> CombinationSearch<'_, F> {
    /// Reports the `chosen` elements if they are within the limit, and then tries adding each start
    /// from index `from` on. `ones` is the count of ones in `rest`.
    fn visit(&mut self, ones: usize, from: usize) {
        let depth = self.chosen.len();
        if depth + ones <= self.limit {
            self.limit = (self.found)(&self.chosen, &self.rest);
        }
        let picks = self.level - depth;
        if picks == 0 || (picks > 1 && self.budget.is_over()) {
            return;
        }
        let builder = self.builder;
        for (index, &(start_ones, start)) in builder.starts.iter().enumerate().skip(from) {
            // A start adds one term and cancels at most its own ones. Later starts have no more
            // ones than this one, so none of them can meet the limit if it cannot.
            if depth + ones > self.limit + picks * (start_ones - 1) {
                break;
            }
            self.budget.spend(3 + 3 * builder.stride);
            let vector = builder.vector(start);
            let left = bits::distance(&self.rest, vector);
            if depth + 1 + left <= self.limit + (picks - 1) * (start_ones - 1) {
                self.chosen.push(start);
                bits::xor_into(&mut self.rest, vector);
                self.visit(left, index + 1);
                bits::xor_into(&mut self.rest, vector);
                self.chosen.pop();
            }
        }
    }
}
