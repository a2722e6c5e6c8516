//! The depths that are allotted to the gates of a circuit whose depth is bounded.
//!
//! A move may not take a gate beyond its allotted depth, so it can be checked without a look at the
//! gate's readers. The depths are drawn anew after every few moves, so that they hinder no move for
//! long.

use itertools::Itertools;

use super::circuit::{Circuit, VertexData};
use crate::rng::Rng;

impl<const SYMMETRIC: bool> Circuit<SYMMETRIC> {
    /// Allots each gate a random depth, from the least that its operands allow to the most at which
    /// its readers stay within `bound`. Returns the depth that the circuit really has.
    ///
    /// A gate on a path that is longer than `bound` gets the least. Moves can then make it shallower
    /// but not deeper, so the circuit comes down to the bound by itself.
    pub fn redraw_depths(&mut self, bound: usize, rng: &mut Rng) -> usize {
        let heads = self.gates().iter().copied().filter(|&gate| self.head_of(gate) == gate);
        let gates = heads.sorted_unstable_by_key(|&gate| self.head(gate).depth).collect_vec();
        let mut deepest = 0;
        for &gate in &gates {
            self.head_mut(gate).depth = self.depth_of_sum(self.head(gate).operands);
            deepest = deepest.max(self.head(gate).depth);
        }
        let mut latest = vec![bound.min(u16::MAX as usize - 2) as u16; self.vertices.len()];
        for &gate in gates.iter().rev() {
            let (&VertexData { depth, operands, .. }, most) =
                (self.head(gate), latest[gate as usize]);
            let depth = depth + rng.below(usize::from(most.saturating_sub(depth)) + 1) as u16;
            self.head_mut(gate).depth = depth;
            for operand in operands.map(|operand| self.head_of(operand) as usize) {
                latest[operand] = latest[operand].min(depth.min(most).saturating_sub(1));
            }
        }
        self.work += 30 * gates.len();
        deepest.into()
    }
}
