//! The polynomials in a block α, and the expansion of a schedule of words to bits.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::sums::{Shifted, WordSchedule};
use crate::field::{BitMatrix, Field, Matrix, bits};
use crate::schedule::restarts::quick;
use crate::schedule::steps::{Schedule, Steps, Value};

/// The number of bits in the widest word.
pub(super) const MAX_WORD_BITS: usize = 8;

/// The values of a word's bits.
type Bits = Vec<Option<Value>>;

pub(super) struct Ring {
    pub w: usize,
    /// α^w as a polynomial in α.
    pub reduction: u64,
    /// The schedules that multiply a word by 1/α and by α.
    pub times: [Schedule; 2],
}

impl Ring {
    /// The ring of the block `alpha`. `None` unless `alpha` has an inverse.
    pub fn new(alpha: &BitMatrix, reduction: u64) -> Option<Self> {
        Some(Self { w: alpha.rows(), reduction, times: [quick(&alpha.inverse()?), quick(alpha)] })
    }

    /// The ring whose polynomials are the elements of `field`. `None` if its words are too wide.
    pub fn of(field: &'static Field) -> Option<Self> {
        let alpha = (field.w() <= MAX_WORD_BITS).then(|| Matrix::from_fn(field, 1, 1, |_, _| 2))?;
        Self::new(&alpha.to_bits(), u64::from(field.polynomial()) - field.size() as u64)
    }

    /// The exponents of powers of α that add up to `polynomial`. Negative exponents are used where
    /// they make the sum cheaper.
    pub fn powers(&self, polynomial: u64) -> Vec<i16> {
        let times_alpha =
            |it: &u64| Some(it << 1 ^ ((it >> (self.w - 1)) * (self.reduction | 1 << self.w)));
        let multiples = std::iter::successors(Some(polynomial), times_alpha).zip(0..self.w as i16);
        let ways = multiples
            .map(|(it, low)| bits::in_word(it).map(|power| power as i16 - low).collect_vec());
        ways.min_by_key(|powers| powers.iter().map(|it| 3 + it.abs()).sum::<i16>())
            .unwrap_or_default()
    }

    /// Adds to `sums` the total of some terms, each times a polynomial, and returns that total.
    pub fn combine(
        &self,
        sums: &mut WordSchedule,
        terms: impl IntoIterator<Item = (u64, Option<Shifted>)>,
    ) -> Option<Shifted> {
        let spread = |(polynomial, term): (u64, Option<Shifted>)| {
            self.powers(polynomial).into_iter().filter_map(move |power| Some((power, term?)))
        };
        sums.add_up(&terms.into_iter().flat_map(spread).collect_vec())
    }

    /// Expands `sums` to XORs of single bits.
    pub fn in_bits(&self, sums: &WordSchedule) -> Steps {
        let (w, columns) = (self.w, self.w * sums.inputs);
        let input = |word: usize| (0..w).map(|bit| Some((word * w + bit) as Value)).collect();
        let mut made = (0..sums.inputs).map(|word| (Shifted::of(word), input(word))).collect();
        let mut steps = Steps::default();
        for (word, &[a, b]) in (sums.inputs..).zip(&sums.sums) {
            let [a, b] = [a, b].map(|term| self.bits_of(term, columns, &mut made, &mut steps));
            let sum = a.into_iter().zip(b).map(|(a, b)| steps.add(columns, a, b)).collect();
            made.insert(Shifted::of(word), sum);
        }
        for output in &sums.outputs {
            let word =
                output.map_or(vec![None; w], |it| self.bits_of(it, columns, &mut made, &mut steps));
            steps.outputs.extend(word);
        }
        steps.pruned(columns)
    }

    /// The values of the bits of `term`. Any shift that is not in `made` yet is made from the next
    /// smaller one.
    fn bits_of(
        &self,
        term: Shifted,
        columns: usize,
        made: &mut FxHashMap<Shifted, Bits>,
        steps: &mut Steps,
    ) -> Bits {
        if let Some(word) = made.get(&term) {
            return word.clone();
        }
        let nearer = self.bits_of(term.shifted(-term.shift.signum()), columns, made, steps);
        let word = steps.append(columns, &self.times[usize::from(term.shift > 0)], nearer);
        made.insert(term, word.clone());
        word
    }
}
