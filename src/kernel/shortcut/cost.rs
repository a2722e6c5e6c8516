//! What a program over GF(2^8) costs on a target, and how much of it the registers hold.

use crate::kernel::cpu::target::Target;
use crate::kernel::program::{Program, Term};

/// A loop of more instructions outgrows the CPU's instruction cache, and runs about half as fast.
pub(super) const CACHED_INSTRUCTIONS: usize = 3400;
/// A CPU loads and stores while it computes, so this many moves cost as much as one operation. So do
/// this many loads of tables, which no store precedes.
const MOVES_IN_AN_OPERATION: usize = 2;
const TABLES_IN_AN_OPERATION: usize = 5;

/// The operations that one lane of a program takes.
#[derive(Clone, Copy, Default)]
pub(super) struct OperationCounts {
    /// The products by any factor but 2.
    pub products: usize,
    /// The distinct values in those products. Without GFNI, each is first split into nibbles.
    pub multiplicands: usize,
    pub doublings: usize,
    pub xors: usize,
    /// The XORs that an instruction with three terms takes along with another.
    pub fused_xors: usize,
    /// The loads and the stores.
    pub moves: usize,
}

impl OperationCounts {
    /// Counts the operations of `program`, and estimates its moves on `target`.
    pub fn of(program: &Program, target: Target) -> Self {
        let (needed, mut counts) = (program.needed(), Self::default());
        let mut is_multiplied = vec![false; program.values()];
        // A value is taken to be still in a register if few sums have been made since its last use.
        let mut last_use: Vec<Option<usize>> = vec![None; program.values()];
        let mut is_stored = vec![false; program.values()];
        is_stored[..program.inputs()].fill(true);
        let sums = (program.inputs()..).zip(program.sums()).filter(|it| needed[it.0]);
        for (now, (sum, terms)) in sums.enumerate() {
            for &Term { value, factor } in terms {
                let value = value as usize;
                counts.products += usize::from(factor > 2);
                counts.doublings += usize::from(factor == 2);
                is_multiplied[value] |= factor > 2;
                if last_use[value].replace(now).is_none_or(|then| now - then > target.registers) {
                    counts.moves +=
                        1 + usize::from(!std::mem::replace(&mut is_stored[value], true));
                }
            }
            last_use[sum] = Some(now);
            counts.xors += terms.len().saturating_sub(1);
            counts.fused_xors += terms.len().saturating_sub(1) / 2;
        }
        counts.moves += program.outputs.len();
        counts.xors += if target.is_x86 && !target.has_gfni {
            // These take the biases of the doublings off.
            counts.doublings.min(program.outputs.len())
        } else {
            0
        };
        Self { multiplicands: is_multiplied.iter().filter(|&&it| it).count(), ..counts }
    }

    /// The vector operations of one lane.
    fn operations(self, target: Target) -> usize {
        let Self { products, multiplicands, doublings, xors, fused_xors, .. } = self;
        let in_xors = |terms: usize| if target.arity == 2 { terms } else { terms * 3 / 5 };
        if target.has_gfni {
            return products + doublings + xors - if target.arity == 2 { 0 } else { fused_xors };
        }
        let (split, double) = if target.is_x86 { (3, 2) } else { (2, 3) };
        2 * products
            + split * multiplicands
            + double * doublings
            + in_xors(products + doublings + xors)
    }

    /// The tables that an iteration loads. Its lanes share them.
    fn tables(self, target: Target) -> usize {
        if target.has_gfni { 0 } else { 2 * self.products }
    }

    /// Estimates the instructions of an iteration that has `lanes` lanes.
    pub fn instructions(self, target: Target, lanes: usize) -> usize {
        lanes * (self.operations(target) + self.moves) + self.tables(target)
    }

    /// Estimates the time of one of `lanes` lanes, counted in vector operations.
    pub fn cost(self, target: Target, lanes: usize) -> usize {
        let tables = self.tables(target) / lanes / TABLES_IN_AN_OPERATION;
        self.operations(target) + self.moves / MOVES_IN_AN_OPERATION + tables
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
