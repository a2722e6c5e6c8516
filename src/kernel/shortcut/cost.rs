//! What a program over GF(2^8) costs on a target, and how much of it the registers hold.

use crate::kernel::cpu::target::Target;
use crate::kernel::program::Program;

/// A loop of more instructions outgrows the CPU's instruction cache, and runs about half as fast.
pub(super) const CACHED_INSTRUCTIONS: usize = 3400;

/// The operations that one lane of a program takes.
#[derive(Clone, Copy, Default)]
pub(super) struct OperationCounts {
    pub products: usize,
    /// The distinct values that are multiplied. Without GFNI, each is first split into nibbles.
    pub multiplicands: usize,
    pub xors: usize,
    /// The loads and the stores.
    pub moves: usize,
}

impl OperationCounts {
    pub fn of(program: &Program) -> Self {
        let (needed, mut counts) = (program.needed(), Self::default());
        let mut is_multiplied = vec![false; program.values()];
        for (terms, _) in program.sums().iter().zip(&needed[program.inputs()..]).filter(|it| *it.1)
        {
            for term in terms.iter().filter(|term| term.factor > 1) {
                counts.products += 1;
                is_multiplied[term.value as usize] = true;
            }
            counts.xors += terms.len().saturating_sub(1);
        }
        // A wide program spills about as many values as it has inputs and outputs.
        let moves = 2 * (program.inputs() + program.outputs.len());
        Self { multiplicands: is_multiplied.iter().filter(|&&it| it).count(), moves, ..counts }
    }

    /// Estimates the instructions of an iteration that has `lanes` lanes.
    pub fn instructions(self, target: Target, lanes: usize) -> usize {
        let Self { products, multiplicands, xors, moves } = self;
        if target.has_gfni {
            return lanes * (products + xors / (target.arity - 1) + moves);
        }
        let each = 2 * products + 3 * multiplicands + (products + xors) / (target.arity - 1);
        lanes * (each + moves) + 2 * products
    }
}

/// The part of a matrix that the registers have room for.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tile {
    /// The sums that are under way together.
    pub rows: usize,
    /// The terms that one step adds to a sum.
    pub terms: usize,
}

impl Tile {
    pub fn of(target: Target, lanes: usize) -> Self {
        let terms = if target.has_gfni { target.arity - 1 } else { 1 };
        // Besides the sums, each lane needs registers for its terms, or for the two nibbles of an
        // input. The lanes share a register for a product, and without GFNI a table and the mask.
        let (each, shared) = if target.has_gfni { (terms, 1) } else { (2, 3) };
        Self { rows: (target.registers - shared) / lanes - each - (target.arity - 2), terms }
    }
}
