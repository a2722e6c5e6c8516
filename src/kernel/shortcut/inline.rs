//! Shortens a program over GF(2^8) by writing a sum's terms into the sums that read it.
//!
//! A traced transform often multiplies one value twice on the way to one result, and inlining makes
//! one product of the two. It may also move a product to a value that is split into nibbles anyway.

use crate::field::Field;
use crate::kernel::cpu::target::Target;
use crate::kernel::program::{Program, Term};
use crate::schedule::Value;

/// Inlining a sum that has more readers than this, or more terms, hardly ever pays.
const MOST_READERS: usize = 3;
const MOST_TERMS: usize = 4;

/// The cost of the sums that have been counted, in vector operations.
struct Tally {
    has_gfni: bool,
    /// The XORs that one operation does.
    xors_at_once: usize,
    /// For each value, the number of products that need it split into nibbles.
    products: Vec<isize>,
    cost: isize,
}

impl Tally {
    /// Counts a sum in if `sign` is 1, or out if it is -1.
    fn count(&mut self, terms: &[Term], sign: isize) {
        self.cost += sign * terms.len().saturating_sub(1).div_ceil(self.xors_at_once) as isize;
        for term in terms.iter().filter(|term| term.factor > 1) {
            self.cost += sign * if self.has_gfni { 1 } else { 3 };
            if term.factor > 2 && !self.has_gfni {
                let products = &mut self.products[term.value as usize];
                self.cost += 3 * ((*products + sign).min(1) - (*products).min(1));
                *products += sign;
            }
        }
    }
}

/// The terms of `reader`, with `terms` in the place of `value`. Terms of one value are merged.
fn substituted(reader: &[Term], value: Value, terms: &[Term]) -> Vec<Term> {
    let (field, mut merged) = (Field::of(8), Vec::<Term>::new());
    for own in reader {
        let one = [Term::plain(own.value)];
        for term in if own.value == value { terms } else { &one } {
            let factor = field.mul(own.factor, term.factor);
            match merged.iter_mut().find(|it| it.value == term.value) {
                Some(twin) => twin.factor ^= factor,
                None => merged.push(Term { factor, ..*term }),
            }
        }
    }
    merged.retain(|term| term.factor != 0);
    merged
}

/// Inlines each sum for which that lowers the cost on `target`, from the first to the last.
pub(super) fn with_sums_inlined(program: &Program, target: Target) -> Program {
    let (inputs, needed) = (program.inputs(), program.needed());
    let mut sums = [&vec![Vec::new(); inputs], program.sums()].concat();
    sums.iter_mut().zip(needed).filter(|it| !it.1).for_each(|(terms, _)| terms.clear());
    // Without GFNI a product has two terms, so the number of terms does not tell how the XORs pair up.
    let xors_at_once = if target.has_gfni { target.arity - 1 } else { 1 };
    let mut tally =
        Tally { has_gfni: target.has_gfni, xors_at_once, products: vec![0; sums.len()], cost: 0 };
    let mut readers: Vec<Vec<usize>> = vec![Vec::new(); sums.len()];
    for (sum, terms) in sums.iter().enumerate() {
        tally.count(terms, 1);
        terms.iter().for_each(|term| readers[term.value as usize].push(sum));
    }
    let mut is_output = vec![false; sums.len()];
    program.outputs.iter().for_each(|&value| is_output[value as usize] = true);
    for value in (inputs..sums.len()).filter(|&value| !is_output[value]) {
        let (readers, before) = (&mut readers[value], tally.cost);
        readers.dedup();
        if readers.len() > MOST_READERS || sums[value].len() > MOST_TERMS {
            continue;
        }
        let inlined = |&sum: &usize| (sum, substituted(&sums[sum], value as Value, &sums[value]));
        let mut changes: Vec<_> =
            readers.iter().map(inlined).chain([(value, Vec::new())]).collect();
        let mut exchange = |tally: &mut Tally| {
            for (sum, terms) in &mut changes {
                std::mem::swap(&mut sums[*sum], terms);
                tally.count(terms, -1);
                tally.count(&sums[*sum], 1);
            }
        };
        exchange(&mut tally);
        if tally.cost >= before {
            exchange(&mut tally);
        }
    }
    let mut inlined = Program::new(inputs, program.lanes);
    sums.into_iter().skip(inputs).for_each(|terms| _ = inlined.push(terms));
    inlined.outputs.clone_from(&program.outputs);
    inlined
}
