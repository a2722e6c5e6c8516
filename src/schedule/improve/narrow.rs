//! Steps on few inputs, with a fast way to find the fewest XORs that add a given sum of those inputs.
//!
//! With 16 inputs there are only 65,536 sums, and a hundred values give most of them as the sum of
//! three. So a new output is rarely more than two XORs away, whatever the steps were made for.

use crate::rng::Rng;
use crate::schedule::steps::{Steps, Value};

/// The inputs that a value is the sum of, as bits.
pub(super) type Vector = u32;

/// The most inputs that [`NarrowSteps`] may have.
pub(super) const MAX_INPUTS: usize = 25;
/// Vectors with more bits than this share their places in the table of distances.
const TABLE_BITS: usize = 18;

/// The flags in the table of distances.
const IS_VALUE: u8 = 1;
const IS_SUM_OF_TWO: u8 = 2;

pub(super) struct NarrowSteps {
    pub steps: Steps,
    vectors: Vec<Vector>,
    /// For each place, whether it has a value, or the sum of two values.
    flags: Vec<u8>,
    /// The work done, in the units of a budget.
    pub work: usize,
}

impl NarrowSteps {
    pub fn new(Steps { steps, outputs }: Steps, inputs: usize) -> Self {
        let flags = vec![0; 1 << inputs.min(TABLE_BITS)];
        let (work, empty) = (flags.len() / 32, Steps { steps: Vec::new(), outputs });
        let mut narrow = Self { steps: empty, vectors: Vec::new(), flags, work };
        (0..inputs).for_each(|input| _ = narrow.push(1 << input));
        steps.into_iter().for_each(|pair| _ = narrow.add(pair));
        narrow
    }

    /// The place of `vector` in `flags`. The place of a sum is the XOR of the places.
    #[inline]
    fn place(vector: Vector) -> usize {
        (vector ^ vector >> TABLE_BITS) as usize % (1 << TABLE_BITS)
    }

    fn push(&mut self, vector: Vector) -> Value {
        let flags = &mut self.flags[..];
        self.vectors.iter().for_each(|other| flags[Self::place(vector ^ other)] |= IS_SUM_OF_TWO);
        flags[Self::place(vector)] |= IS_VALUE;
        self.work += 20 + 2 * self.vectors.len();
        self.vectors.push(vector);
        self.vectors.len() as Value - 1
    }

    fn add(&mut self, [a, b]: [Value; 2]) -> Value {
        self.steps.steps.push([a, b]);
        self.push(self.vectors[a as usize] ^ self.vectors[b as usize])
    }

    #[inline]
    fn as_one(&self, vector: Vector) -> Option<Value> {
        let may_be = self.flags[Self::place(vector)] & IS_VALUE != 0;
        Some(may_be.then(|| self.vectors.iter().position(|&it| it == vector))?? as Value)
    }

    #[inline]
    fn as_two(&self, vector: Vector) -> Option<[Value; 2]> {
        let may_be = self.flags[Self::place(vector)] & IS_SUM_OF_TWO != 0;
        let pair = |(a, other): (Value, &Vector)| Some([a, self.as_one(vector ^ other)?]);
        may_be.then(|| (0..).zip(&self.vectors).find_map(pair))?
    }

    /// Three values that add up to `vector`. The search for the first of them begins at `from`.
    fn as_three(&self, vector: Vector, from: usize) -> Option<[Value; 3]> {
        (from..self.vectors.len()).chain(0..from).find_map(|a| {
            let [b, c] = self.as_two(vector ^ self.vectors[a])?;
            Some([a as Value, b, c])
        })
    }

    /// The XORs that it takes to add `vector`, where 3 stands for any number above 2.
    pub fn distance(&mut self, vector: Vector) -> usize {
        self.work += 3 * self.vectors.len();
        if self.as_one(vector).is_some() {
            0
        } else if self.as_two(vector).is_some() {
            1
        } else {
            if self.as_three(vector, 0).is_some() { 2 } else { 3 }
        }
    }

    /// Adds the steps that make `vector`, which must not be zero, and returns its value.
    pub fn make(&mut self, vector: Vector, rng: &mut Rng) -> Value {
        let count = self.vectors.len();
        self.work += 4 * count;
        if let Some(value) = self.as_one(vector) {
            return value;
        }
        if let Some(pair) = self.as_two(vector) {
            return self.add(pair);
        }
        if let Some(mut terms) = self.as_three(vector, rng.below(count)) {
            rng.shuffle(&mut terms);
            let sum = self.add([terms[0], terms[1]]);
            return self.add([sum, terms[2]]);
        }
        // The last term is one that leaves a sum of three, or else the one that leaves the fewest
        // inputs.
        let rest = |term: &usize| vector ^ self.vectors[*term];
        let near = (0..count).find(|term| self.as_three(rest(term), 0).is_some());
        self.work += 2 * count * near.unwrap_or(count);
        let last =
            near.or_else(|| rng.least(0..count, |term| rest(term).count_ones())).unwrap_or(0);
        let sum = self.make(rest(&last), rng);
        self.add([sum, last as Value])
    }
}
