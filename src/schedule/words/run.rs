//! The two ways to start a schedule of words, each annealed and then expanded to bits.

use itertools::Itertools;

use super::anneal::anneal;
use super::blocks::BlockMatrix;
use super::halving::Halving;
use super::ring::Ring;
use super::sums::{Shifted, WordSchedule};
use crate::budget::Budget;
use crate::field::{BitMatrix, Element, Field, Matrix};
use crate::rng::Rng;
use crate::schedule::steps::Schedule;

/// A schedule for `matrix`, annealed as words from one that shares nothing. `blocks` must be those
/// of `matrix`. `None` only if the keys of two different words collide.
pub(crate) fn in_words(
    matrix: &BitMatrix,
    blocks: &BlockMatrix,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Option<Schedule> {
    let BlockMatrix { ring, columns, polynomials } = blocks;
    let sums = anneal(row_by_row(ring, *columns, polynomials, rng), ring, false, rng, budget);
    ring.in_bits(&sums).check(matrix).ok()
}

/// A code and its schedule, annealed as words from an additive FFT. `None` if the field is too wide
/// for words, or the result is not a Cauchy matrix.
///
/// The code takes the data as a polynomial's values at `known`, where `None` is ∞, and evaluates it
/// at `wanted`. If `transposed`, the code has the transpose of that matrix. Annealing may scale the
/// rows and columns.
pub(crate) fn by_halving(
    field: &'static Field,
    (known, wanted): (&[Option<Element>], &[Element]),
    transposed: bool,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Option<(Matrix, Schedule)> {
    let (ring, sums) =
        (&Ring::of(field)?, WordSchedule { inputs: known.len(), ..WordSchedule::default() });
    let mut halving = Halving { field, ring, sums, rng };
    let at_infinity = known.iter().position(Option::is_none).map(Shifted::of);
    let finite =
        (0..).zip(known).filter_map(|(word, &point)| Some((point?, Some(Shifted::of(word)))));
    let outputs = halving.values(&finite.collect_vec(), at_infinity, wanted);
    let sums = WordSchedule { outputs, ..halving.sums };
    let start = if transposed { sums.transposed() } else { sums };
    cauchy_code(field, ring, &anneal(start, ring, true, rng, budget))
}

/// A schedule that adds up each row by itself, with its terms in a random order.
fn row_by_row(ring: &Ring, columns: usize, polynomials: &[u64], rng: &mut Rng) -> WordSchedule {
    let mut sums = WordSchedule { inputs: columns, ..WordSchedule::default() };
    for row in polynomials.chunks(columns) {
        let mut terms =
            row.iter().enumerate().map(|(j, &it)| (it, Some(Shifted::of(j)))).collect_vec();
        rng.shuffle(&mut terms);
        let total = ring.combine(&mut sums, terms);
        sums.outputs.push(total);
    }
    sums
}

/// The matrix that `sums` compute and their schedule of bits, if that is a Cauchy matrix.
fn cauchy_code(
    field: &'static Field,
    ring: &Ring,
    sums: &WordSchedule,
) -> Option<(Matrix, Schedule)> {
    let (steps, w) = (ring.in_bits(sums), field.w());
    let bits = steps.matrix(sums.inputs * w);
    // An entry is the product of itself and 1, which is the first column of its block.
    let entry =
        |i: usize, j: usize| (0..w).map(|r| Element::from(bits.get(i * w + r, j * w)) << r).sum();
    let matrix = Matrix::from_fn(field, sums.outputs.len(), sums.inputs, entry);
    let schedule = steps.check(&matrix.to_bits()).ok()?;
    matrix.is_generalised_cauchy().then_some((matrix, schedule))
}
