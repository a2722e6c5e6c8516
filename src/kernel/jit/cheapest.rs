//! Of the ways to multiply by a matrix over GF(2^8), the one that a target runs fastest.

use super::lower::MOST_LANES;
use super::target::Target;
use crate::field::Matrix;
use crate::kernel::cpu::lanes::LINE;
use crate::kernel::program::Program;
use crate::kernel::shortcut::{CauchyForm, Dense, Tile, fft};

/// A loop of more instructions outgrows the CPU's cache for them, and runs about half as fast.
const CACHED: usize = 3400;
/// This bounds a plan's code, and the time to compile it.
const MOST_INSTRUCTIONS: usize = 40_000;
/// No transform beats a matrix of fewer products, nor one on scattered points of fewer than the next.
const LEAST_TRANSFORMED: usize = 48;
const LEAST_SCATTERED: usize = 1500;

/// What one lane of a program takes.
#[derive(Clone, Copy, Default)]
struct Work {
    products: usize,
    /// The values that are multiplied.
    factors: usize,
    xors: usize,
    /// The loads and stores.
    moves: usize,
}

impl Work {
    fn of_dense(Dense { matrix, sums, .. }: &Dense, target: Target) -> Self {
        let count = |least: u16| matrix.elements().iter().filter(|&&it| it >= least).count();
        // Each further pass loads the inputs again, or their nibbles, which the first one spills.
        let again =
            matrix.rows().div_ceil(tile(target, least_lanes(target)).rows).saturating_sub(1);
        let each = 1 + again * if target.has_gfni { 1 } else { 4 };
        let shared = sums.iter().map(|sum| sum.len() - 1).sum::<usize>();
        let scaled = sums.iter().flatten().filter(|term| term.factor > 1).count();
        Self {
            products: count(2) + scaled,
            factors: matrix.columns() + scaled,
            xors: count(1) + shared,
            moves: matrix.rows() + each * matrix.columns() + shared,
        }
    }

    fn of_program(program: &Program) -> Self {
        let (needed, mut work) = (program.needed(), Self::default());
        let mut is_factor = vec![false; program.values()];
        for (terms, _) in program.sums().iter().zip(&needed[program.inputs()..]).filter(|it| *it.1)
        {
            for term in terms.iter().filter(|term| term.factor > 1) {
                work.products += 1;
                is_factor[term.value as usize] = true;
            }
            work.xors += terms.len().saturating_sub(1);
        }
        // About every value of a wide stage is spilled once.
        let moves = 2 * (program.inputs() + program.outputs.len());
        Self { factors: is_factor.iter().filter(|&&it| it).count(), moves, ..work }
    }

    /// About how many instructions a turn of `lanes` lanes has.
    fn instructions(self, target: Target, lanes: usize) -> usize {
        let Self { products, factors, xors, moves } = self;
        match target.has_gfni {
            true => lanes * (products + xors / (target.arity - 1) + moves),
            false => {
                let each = 2 * products + 3 * factors + (products + xors) / (target.arity - 1);
                lanes * (each + moves) + 2 * products
            }
        }
    }
}

/// With fewer, the loads of tables and pointers make dense code slower than the precompiled loop.
fn least_lanes(target: Target) -> usize {
    if target.width == LINE && target.has_gfni { 1 } else { 2 }
}

fn tile(target: Target, lanes: usize) -> Tile {
    let terms = if target.has_gfni { target.arity - 1 } else { 1 };
    // Besides the sums, each lane has an input's nibbles or its terms, and a product that waits.
    let (each, shared) = if target.has_gfni { (terms, 1) } else { (2, 3) };
    Tile { rows: (target.registers - shared) / lanes - each - (target.arity - 2), terms }
}

/// The program, and the lanes of each turn. `None` if the precompiled loop will do as well.
/// `points` are those that the matrix most likely has, if it is a Cauchy matrix.
pub(super) fn cheapest(
    matrix: &Matrix,
    points: &[usize],
    target: Target,
) -> Option<(Program, usize)> {
    let dense = Dense::of(matrix);
    let work = Work::of_dense(&dense, target);
    let fits = |lanes: &usize| work.instructions(target, *lanes) <= CACHED;
    // More lanes share more loads, but must not cost a pass.
    let passes = |lanes: usize| matrix.rows().div_ceil(tile(target, lanes).rows.max(1));
    let least = least_lanes(target);
    let most = if target.registers == 16 { least } else { MOST_LANES };
    let lanes = (least..=most).rev().filter(fits).find(|&it| passes(it) == passes(least));
    let cost = work.instructions(target, 2) / 2;
    let transformed = (work.products >= LEAST_TRANSFORMED).then(|| {
        let scattered = || CauchyForm::of(matrix).filter(|_| work.products >= LEAST_SCATTERED);
        best_transform(&CauchyForm::at(matrix, points).or_else(scattered)?, target)
    });
    let chosen = match transformed.flatten() {
        Some((own, program)) if own < cost => (program, 1),
        _ => (dense.program(tile(target, lanes?)), lanes?),
    };
    // A wrong program is a fault of ours. A release falls back on the precompiled loop, but a test fails.
    let is_right = chosen.0.computes(matrix);
    debug_assert!(is_right, "the program does not compute its matrix");
    is_right.then_some(chosen)
}

fn best_transform(points: &CauchyForm, target: Target) -> Option<(usize, Program)> {
    let attempt = |depth: usize| {
        let program = fft(points, depth, tile(target, 1));
        let count = Work::of_program(&program).instructions(target, 1);
        (count <= MOST_INSTRUCTIONS).then(|| (count + count.saturating_sub(CACHED) / 2, program))
    };
    (1..=8).filter_map(attempt).min_by_key(|&(cost, _)| cost)
}
