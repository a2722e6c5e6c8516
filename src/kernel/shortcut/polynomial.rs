//! Interpolates a polynomial from its values at the points 0 to k − 1, and evaluates it at the next m.
//! That is Backblaze's code. Any Cauchy matrix on those points is the same but for scalings.
//!
//! The polynomial is written in the basis of Lin, Chung and Han (2014). On a *block* of 2^l points, it
//! is `low + t·high` on the lower half and that plus `high` on the upper, where `low` and `high` have
//! half as many coefficients, and the *twiddle* t is a constant. Doing that for each coefficient is one
//! level of an FFT, and undoing it is one level of an inverse FFT.
//!
//! Where k is no power of two, a block may have only its first values. It then has its other
//! coefficients instead, as in van der Hoeven's truncated FFT, since those of the whole polynomial
//! are zero from k on. Padding k to a power of two would give another code.

use itertools::{Itertools, iproduct};

use super::cost::Tile;
use super::inline::with_sums_inlined;
use super::offer::{Offer, Request};
use super::transpose::transposed;
use crate::cauchy::CauchyForm;
use crate::field::{Element, Field, Matrix};
use crate::kernel::program::{Program, Term};
use crate::schedule::Value;

/// Offers the transform if `matrix`, or its transpose, is a Cauchy matrix whose columns and then rows
/// have the points 0, 1, 2 and so on.
pub(super) fn offer(matrix: &Matrix, Request { target, .. }: Request<'_>) -> Option<Offer> {
    let points = (0..matrix.rows() + matrix.columns()).collect_vec();
    let traced = |matrix: &Matrix| {
        let program = trace(&CauchyForm::at(matrix, &points)?, Tile::of(target, 1));
        Some(with_sums_inlined(&program, target))
    };
    let reversed = traced(&matrix.transposed()).map(|it| transposed(&it));
    let reversed = reversed.map(|program| with_sums_inlined(&program, target));
    let offers = traced(matrix).into_iter().chain(reversed).map(|it| Offer::on_bytes(it, target));
    offers.min_by_key(|offer| offer.cost)
}

/// A value of the program, or `None` for zero.
type Symbol = Option<Value>;

struct Tracer {
    program: Program,
    /// For each level, the twiddle of the block that starts at each point.
    twiddles: Vec<Vec<Element>>,
    /// The levels whose butterflies fit the registers together.
    radix_levels: usize,
    /// The polynomial's value at each point, once that is known.
    values: Vec<Symbol>,
}

pub(super) fn trace(form: &CauchyForm, tile: Tile) -> Program {
    let (field, k) = (Field::of(8), form.inputs.len());
    let size = (k + form.outputs.len()).next_power_of_two();
    let mut twiddles = vec![(0..size).map(|point| point as Element).collect_vec()];
    for level in 1..size.ilog2() as usize {
        let squared = twiddles[level - 1].iter().map(|&t| field.mul(t, t ^ 1)).collect_vec();
        twiddles.push(squared.iter().map(|&t| field.div(t, squared[1 << level])).collect());
    }
    // Lagrange's formula is a Cauchy matrix whose lines have these scales, or for a column 1 over them.
    let weight = |point: usize| {
        field
            .product((0..k).filter(|&other| other != point).map(|other| (point ^ other) as Element))
    };
    let columns = form.inputs.iter().map(|&(y, scale)| field.mul(scale, weight(y))).collect_vec();
    // A scale of one costs no product, so as many columns as can be get it.
    let usual = columns.iter().sorted().dedup_with_count().max().map_or(1, |it| *it.1);

    let (program, radix_levels) = (Program::new(k, 1), tile.rows.ilog2().max(1) as usize);
    let mut tracer = Tracer { program, twiddles, radix_levels, values: vec![None; size] };
    let scales = columns.iter().map(|&scale| field.div(scale, usual)).collect_vec();
    tracer.complete(0, &scales, vec![None; size]);
    for &(x, scale) in &form.outputs {
        let output =
            tracer.add(None, field.div(field.mul(scale, usual), weight(x)), tracer.values[x]);
        let output = output.unwrap_or_else(|| tracer.program.push(Vec::new()));
        tracer.program.outputs.push(output);
    }
    tracer.program
}

impl Tracer {
    /// Returns `a + factor·b`.
    fn add(&mut self, a: Symbol, factor: Element, b: Symbol) -> Symbol {
        let Some(value) = b.filter(|_| factor != 0) else { return a };
        if a.is_none() && factor == 1 {
            return b;
        }
        let terms = a.map(Term::plain).into_iter().chain([Term { value, factor }]);
        Some(self.program.push(terms.collect()))
    }

    /// The twiddle of the block that starts at `start` and has halves of `half` points.
    fn twiddle(&self, start: usize, half: usize) -> Element {
        self.twiddles[half.ilog2() as usize][start]
    }

    /// Returns all the coefficients of the block at `start`, and sets its missing values. The block's
    /// first values are the inputs times `scales`, and as many of its first `coefficients` are unknown.
    fn complete(
        &mut self,
        start: usize,
        scales: &[Element],
        mut coefficients: Vec<Symbol>,
    ) -> Vec<Symbol> {
        let (known, half) = (scales.len(), coefficients.len() / 2);
        if known == 0 {
            self.evaluate(start, coefficients.clone());
            return coefficients;
        } else if known == coefficients.len() {
            return self.interpolate(start, scales);
        }
        let t = self.twiddle(start, half);
        let (low, high) = coefficients.split_at_mut(half);
        if known < half {
            let lower =
                (0..half).map(|j| self.add(low[j], t, high[j].filter(|_| j >= known))).collect();
            let lower = self.complete(start, scales, lower);
            (0..known).for_each(|j| low[j] = self.add(lower[j], t, high[j]));
            let upper = (0..half).map(|j| self.add(lower[j], 1, high[j])).collect();
            self.evaluate(start + half, upper);
        } else {
            let lower = self.interpolate(start, &scales[..half]);
            let upper = (0..half).map(|j| self.add(lower[j], 1, high[j])).collect();
            let upper = self.complete(start + half, &scales[half..], upper);
            (0..known - half).for_each(|j| high[j] = self.add(lower[j], 1, upper[j]));
            (0..half).for_each(|j| low[j] = self.add(lower[j], t, high[j]));
        }
        coefficients
    }

    /// The butterflies of the top levels of a block of `len` points, from the top down, in groups that
    /// fit the registers. Each is a place in the block, and the distance to its partner.
    fn top_butterflies(&self, len: usize) -> (Vec<(usize, usize)>, usize) {
        let levels = len.ilog2() as usize;
        let part = len >> ((levels - 1) % self.radix_levels + 1);
        let halves = (part.ilog2()..len.ilog2()).rev().map(|level| 1 << level);
        let places = iproduct!(0..part, halves, (0..len).step_by(part));
        let pairs =
            places.filter(|(_, half, at)| at & half == 0).map(|(j, half, at)| (at + j, half));
        (pairs.collect(), part)
    }

    /// An inverse FFT of the inputs from `start` on, times `scales`.
    fn interpolate(&mut self, start: usize, scales: &[Element]) -> Vec<Symbol> {
        if let [scale] = *scales {
            return vec![self.add(None, scale, Some(start as Value))];
        }
        let (butterflies, part) = self.top_butterflies(scales.len());
        let parts = scales.chunks(part).zip((start..).step_by(part));
        let mut block =
            parts.flat_map(|(scales, start)| self.interpolate(start, scales)).collect_vec();
        for (at, half) in butterflies.into_iter().rev() {
            let t = self.twiddle(start + at - at % half, half);
            block[at + half] = self.add(block[at], 1, block[at + half]);
            block[at] = self.add(block[at], t, block[at + half]);
        }
        block
    }

    /// An FFT, which sets the values of the block at `start`.
    fn evaluate(&mut self, start: usize, mut block: Vec<Symbol>) {
        let half = block.len() / 2;
        if half == 0 {
            self.values[start] = block[0];
            return;
        } else if block[half..].iter().all(Option::is_none) {
            return [start, start + half]
                .into_iter()
                .for_each(|at| self.evaluate(at, block[..half].into()));
        }
        let (butterflies, part) = self.top_butterflies(block.len());
        for (at, half) in butterflies {
            let t = self.twiddle(start + at - at % half, half);
            block[at] = self.add(block[at], t, block[at + half]);
            block[at + half] = self.add(block[at], 1, block[at + half]);
        }
        for (coefficients, start) in block.chunks(part).zip((start..).step_by(part)) {
            self.evaluate(start, coefficients.into());
        }
    }
}
