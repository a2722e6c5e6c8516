//! Multiplies by a Cauchy matrix with an additive FFT (Lin, Chung and Han, 2014), in about n·log n
//! products instead of k·m.
//!
//! After scaling, the output at the point x is the sum of v/(x + y) over the inputs, where v is the
//! input at the point y. Let s(x) = x² + x, which is the same at x and at x + 1. Two inputs v₀ and
//! v₁ at the points t and t + 1 add up to the fraction (p₁·x + p₀)/(s(x) + s(t)), where p₁ = v₀ +
//! v₁ and p₀ = v₀ + t·p₁. So one *level* of butterflies on the inputs, and one on the outputs,
//! leave two *problems* of the same form, one for p₀ and one for p₁, on half as many points. After
//! `depth` levels, the remaining problems are multiplied out as dense matrices.
//! If their results are q₀ and q₁, the output at x is q₀ + x·q₁.
//!
//! There is one special case. The smaller problems leave out what the inputs of a pair give to the
//! outputs of the same pair, since the denominator would be zero. Adding the pair's p₁ to its
//! result for p₀ makes up for that. It also adds to each point a multiple of the input at that
//! point, but an output's point has no input.
//!
//! A codec by FFT usually runs whole transforms on each call. Here the transform is only traced,
//! once for each matrix, into a program. Butterflies on absent inputs or for unwanted outputs drop
//! out, constant factors are merged, and the depth can suit the matrix.

use itertools::{Itertools, iproduct};

use super::cost::{OperationCounts, Tile};
use super::dense::add_up;
use super::inline::with_sums_inlined;
use super::offer::{Offer, Request};
use crate::cauchy::CauchyForm;
use crate::field::{Element, Field, Matrix};
use crate::kernel::cpu::target::Target;
use crate::kernel::program::{Program, Term};

const LEVELS: usize = 8;
const SIZE: usize = 1 << LEVELS;
/// Below this many products, the dense matrix beats any FFT.
const LEAST_PRODUCTS: usize = 48;
/// Below this many products, the dense matrix beats an FFT on points that lie scattered.
const LEAST_PRODUCTS_IF_SCATTERED: usize = 1500;
/// This limit bounds the size of a plan's code, and the time to compile it.
const MOST_INSTRUCTIONS: usize = 40_000;

/// Offers the FFT of the best depth, if `matrix` is a large Cauchy matrix.
pub(super) fn offer(matrix: &Matrix, Request { hints, target, .. }: Request<'_>) -> Option<Offer> {
    let products = matrix.elements().iter().filter(|&&element| element > 1).count();
    let scattered = || (products >= LEAST_PRODUCTS_IF_SCATTERED).then(|| CauchyForm::of(matrix))?;
    let hinted = (products >= LEAST_PRODUCTS).then(|| CauchyForm::at(matrix, hints.points))?;
    at_best_depth(&hinted.or_else(scattered)?, target)
}

fn at_best_depth(form: &CauchyForm, target: Target) -> Option<Offer> {
    let of_depth = |depth: usize| {
        let program = fft(form, depth, Tile::of(target, 1));
        let count = OperationCounts::of(&program, target).instructions(target, 1);
        (count <= MOST_INSTRUCTIONS).then(|| Offer::on_bytes(program, target))
    };
    // Beyond this depth, all the points have become one.
    let levels = form.points().max()?.max(1).ilog2() as usize + 1;
    let best = (1..=levels).filter_map(of_depth).min_by_key(|offer| offer.cost)?;
    Some(Offer::on_bytes(with_sums_inlined(&best.program?, target), target))
}

/// The program that multiplies by 1/(x + y), from each of `points` to the first `outputs` of them. What an
/// input adds to the output at its own point is undefined.
pub(in crate::kernel) fn between_all(
    points: &[usize],
    outputs: usize,
    target: Target,
) -> Option<Program> {
    let (field, inputs) = (Field::of(8), points.iter().map(|&point| (point, 1)).collect_vec());
    let form = CauchyForm { outputs: inputs[..outputs].into(), inputs };
    let program = at_best_depth(&form, target)?.program?;
    let made = program.matrix(field);
    let is_right = iproduct!(0..outputs, 0..points.len())
        .all(|(i, j)| i == j || field.mul(made[(i, j)], (points[i] ^ points[j]) as Element) == 1);
    debug_assert!(is_right, "the transform does not compute its matrix");
    is_right.then_some(program)
}

/// What a transform keeps for one level. The arrays have a *place* for each point of the field. At
/// level l, the low l bits of a place say which problem it is in, and the other bits say which point
/// of that problem it is.
struct Level {
    /// The point t that each place stands for.
    twiddles: [Element; SIZE],
    /// What the results of this level's problems are still to be multiplied by.
    scale: Element,
    /// Whether any output needs each of this level's points.
    is_wanted: [bool; SIZE],
    /// The p₁ of each pair.
    pair_sums: [Option<Term>; SIZE],
}

/// The state of tracing a transform. A term's factor is applied only when it has to be.
struct Transform<'a> {
    field: &'static Field,
    form: &'a CauchyForm,
    program: Program,
    tile: Tile,
    /// The last level has no butterflies: its problems are multiplied out.
    levels: Vec<Level>,
    inputs: [Option<Term>; SIZE],
    results: [Option<Term>; SIZE],
}

pub(super) fn fft(form: &CauchyForm, depth: usize, tile: Tile) -> Program {
    let (field, mut levels) = (Field::of(8), Vec::new());
    let (mut twiddles, mut scale) = (std::array::from_fn(|z| z as Element), 1);
    for level in 0..=depth {
        // The points are rescaled, so that the two of each pair differ by one at this level too.
        let unit = if level < LEVELS { twiddles[1 << level] } else { 1 };
        (twiddles, scale) = (twiddles.map(|z| field.div(z, unit)), field.div(scale, unit));
        let mut is_wanted = [false; SIZE];
        form.outputs.iter().for_each(|&(x, _)| is_wanted[x >> level] = true);
        levels.push(Level { twiddles, scale, is_wanted, pair_sums: [None; SIZE] });
        twiddles = twiddles.map(|t| field.mul(t, t ^ 1));
    }
    let (mut inputs, results) = ([None; SIZE], [None; SIZE]);
    for (value, &(y, factor)) in (0..).zip(&form.inputs) {
        inputs[y] = Some(Term { value, factor });
    }
    let mut program = Program::new(form.inputs.len(), 1);
    program.outputs.resize(form.outputs.len(), 0);
    let mut transform = Transform { field, form, program, tile, levels, inputs, results };
    transform.solve(0, 0);
    transform.program
}

impl Transform<'_> {
    fn times(&self, term: Option<Term>, factor: Element) -> Option<Term> {
        let term = term.filter(|_| factor != 0)?;
        Some(Term { factor: self.field.mul(term.factor, factor), ..term })
    }

    /// Adds `terms` up. The result keeps the first term's factor unapplied, which saves a product.
    fn sum<const N: usize>(&mut self, terms: [Option<Term>; N]) -> Option<Term> {
        let terms = terms.into_iter().flatten().collect_vec();
        let &[Term { factor, .. }, _, ..] = &terms[..] else { return terms.first().copied() };
        let relative = |term: Term| Term { factor: self.field.div(term.factor, factor), ..term };
        Some(Term { value: self.program.push(terms.into_iter().map(relative).collect()), factor })
    }

    /// Returns a term of the same value whose factor is one.
    fn applied(&mut self, term: Option<Term>) -> Term {
        match term {
            Some(term) if term.factor == 1 => term,
            _ => Term::plain(self.program.push(term.into_iter().collect())),
        }
    }

    /// Solves one problem of `level`, through as many levels at a time as the registers have room
    /// for.
    fn solve(&mut self, level: usize, problem: usize) {
        let depth = self.levels.len() - 1;
        if level == depth {
            return self.multiply_out(depth, problem);
        }
        let top = depth.min(level + self.tile.rows.ilog2().max(1) as usize);
        let blocks = (problem..SIZE).step_by(1 << top);
        let pairs = |block: usize, l: usize| {
            let places = (block..block + (1 << top) - problem).step_by(1 << level);
            places.filter(move |place| place >> l & 1 == 0)
        };
        for (block, l) in iproduct!(blocks.clone(), level..top) {
            pairs(block, l).for_each(|place| self.butterfly_in(l, place));
        }
        (problem..1 << top).step_by(1 << level).for_each(|part| self.solve(top, part));
        for (block, l) in iproduct!(blocks, (level..top).rev()) {
            pairs(block, l).for_each(|place| self.butterfly_out(l, place));
        }
    }

    /// Turns the inputs v₀ and v₁ of a pair into p₀ and p₁.
    fn butterfly_in(&mut self, level: usize, even: usize) {
        let (odd, t) = (even | 1 << level, self.levels[level].twiddles[even]);
        let (p0, p1) = match (self.inputs[even], self.inputs[odd]) {
            (v0, None) => (self.times(v0, t ^ 1), v0),
            (None, v1) => (self.times(v1, t), v1),
            (v0, v1) => {
                let v0 = Some(self.applied(v0));
                let p1 = self.sum([v0, v1]);
                (self.sum([v0, self.times(p1, t)]), p1)
            }
        };
        (self.inputs[even], self.inputs[odd]) = (p0, p1);
        self.levels[level].pair_sums[even] = self.times(p1, self.levels[level].scale);
    }

    fn multiply_out(&mut self, depth: usize, problem: usize) {
        let (field, Level { twiddles: at, scale, is_wanted, .. }) =
            (self.field, &self.levels[depth]);
        let places = (problem..SIZE).step_by(1 << depth);
        let inputs = places.clone().filter_map(|y| Some((y, self.inputs[y]?))).collect_vec();
        let (mut rows, mut result_places) = (Vec::new(), Vec::new());
        for x in places.filter(|x| is_wanted[x >> depth]) {
            let weight = |y: usize| if x == y { 0 } else { field.div(*scale, at[x] ^ at[y]) };
            // Every problem's result at this point gets the same factor, so the results add up with
            // no product.
            let Some(factor) = inputs.iter().map(|&(y, _)| weight(y)).find(|&it| it != 0) else {
                continue;
            };
            let element =
                |&(y, term): &(usize, Term)| field.mul(term.factor, field.div(weight(y), factor));
            rows.push(inputs.iter().map(element).collect());
            result_places.push((x, factor));
        }
        let columns = inputs.iter().map(|(_, term)| vec![Term::plain(term.value)]).collect();
        let sums = add_up(&mut self.program, columns, &rows, self.tile);
        for ((x, factor), value) in result_places.into_iter().zip(sums) {
            self.results[x] = Some(Term { value, factor });
        }
    }

    /// Turns the results for p₀ and p₁ into the results at the pair's two points.
    fn butterfly_out(&mut self, level: usize, even: usize) {
        let (odd, t) = (even | 1 << level, self.levels[level].twiddles[even]);
        let (q0, q1, pair_sum) =
            (self.results[even], self.results[odd], self.levels[level].pair_sums[even]);
        let [has_even, has_odd] =
            [even, odd].map(|place| self.levels[level].is_wanted[place >> level]);
        if has_even {
            self.results[even] = self.sum([q0, self.times(q1, t), pair_sum]);
        }
        if has_odd {
            self.results[odd] = match has_even {
                true => self.sum([self.results[even], q1]),
                false => self.sum([q0, self.times(q1, t ^ 1), pair_sum]),
            };
        }
        if level == 0 && (has_even || has_odd) {
            for (row, &(x, scale)) in self.form.outputs.iter().enumerate() {
                if x | 1 == odd {
                    self.program.outputs[row] =
                        self.applied(self.times(self.results[x], scale)).value;
                }
            }
        }
    }
}
