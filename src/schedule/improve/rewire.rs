//! Changes to a circuit that leave it free of cycles and within its depth.

use super::circuit::{Circuit, Vertex};
use crate::field::bits;

/// The work after which a check for a cycle gives up, and the move is refused. Without this limit,
/// the largest circuits would spend most of their time on such checks.
const MAX_CYCLE_CHECK_WORK: usize = 4000;

/// The w outputs of one shard.
type ShardOutputs = arrayvec::ArrayVec<Option<Vertex>, 16>;

impl<const SYMMETRIC: bool> Circuit<SYMMETRIC> {
    /// Whether any of `vertices` is `gate` or is computed from it. Also true if the check gives up.
    fn depends(&mut self, vertices: &[Vertex], gate: Vertex) -> bool {
        self.visits += 1;
        self.stack.extend_from_slice(vertices);
        let limit = self.work + MAX_CYCLE_CHECK_WORK;
        while let Some(vertex) = self.stack.pop() {
            self.work += 4;
            let (is_gate, vertex) = (self.is_gate(vertex), self.head_of(vertex));
            let data = &mut self.vertices[vertex as usize];
            if vertex == gate || self.work > limit {
                self.stack.clear();
                return true;
            } else if is_gate && data.visited != self.visits {
                data.visited = self.visits;
                self.stack.extend(data.operands);
            }
        }
        false
    }

    /// Computes `gate`, which must be a head, as the sum of `terms`. Two terms become its operands.
    /// Of three or four, the first two get a new gate, and so do the last two of four.
    ///
    /// Does nothing if that would make a cycle, exceed a bound on the depth, or add more than
    /// `allowed` gates. `below` promises that the gate is already computed from all of the terms,
    /// which saves the check for a cycle.
    #[inline]
    pub fn rewire(&mut self, gate: Vertex, terms: &[Vertex], mut below: bool, allowed: usize) {
        let (old, pair) = (self.head(gate).operands, [terms[0], terms[1]]);
        if self.is_levelled {
            let depth = match *terms {
                [_, _, c, d] => self.depth_of_sum(pair).max(self.depth_of_sum([c, d])) + 1,
                [_, _, last] => self.depth_of_sum(pair).max(self.head(last).depth) + 1,
                _ => self.depth_of_sum(pair),
            };
            if depth > self.head(gate).depth {
                return;
            }
            // The terms are all shallower than the gate, so none is computed from it.
            below = true;
        }
        terms.iter().for_each(|&term| self.acquire(term));
        old.iter().for_each(|&operand| self.release(operand));
        let affordable = match SYMMETRIC {
            false => terms.len() - 2 <= self.unused.len() + allowed,
            true => {
                let room =
                    self.unused.iter().map(|&it| usize::from(self.head(it).size)).sum::<usize>()
                        + allowed;
                // The more elements of the group leave the new sum as it is, the smaller is its
                // orbit.
                let is_fixed =
                    |&g: &usize| self.key_of_image(g, pair) == self.key_of_image(0, pair);
                terms.len() == 2
                    || room >= self.order * (terms.len() - 2)
                    || (room > 0
                        && terms.len() == 3
                        && room * (0..self.order).filter(is_fixed).count() >= self.order)
            }
        };
        let has_loads = self.loads.limit.is_some();
        if !affordable
            || (!below && self.depends(terms, gate))
            || (has_loads && !self.try_moving_load(gate, terms))
        {
            self.unused.clear();
            old.iter().for_each(|&operand| self.acquire(operand));
            terms.iter().for_each(|&term| self.release(term));
            return;
        }
        self.drop_unused();
        self.head_mut(gate).operands = match *terms {
            [_, _, c, d] => [self.adopt_sum(pair), self.adopt_sum([c, d])],
            [_, _, last] => [self.adopt_sum(pair), last],
            _ => pair,
        };
        self.note_operands(gate);
        if has_loads && terms.len() == 3 {
            self.load_new_operand(gate);
        }
    }

    /// Returns the gate for the sum of `pair`, with one more use. The caller has acquired both
    /// members, and those uses pass to the gate.
    #[inline]
    fn adopt_sum(&mut self, pair: [Vertex; 2]) -> Vertex {
        // The sum may exist by now, as an image of the one that was made just before it.
        if let Some(sum) = SYMMETRIC.then(|| self.find_sum(pair[0], pair[1])).flatten() {
            self.acquire(sum);
            pair.into_iter().for_each(|member| self.release(member));
            self.drop_unused();
            return sum;
        }
        let sum = self.insert(pair);
        self.head_mut(sum).uses = 1;
        sum
    }

    /// Replaces the outputs from `first` on with sums of themselves: bit c of `mix[r]` puts old
    /// output c into new output r. Does nothing, and returns false, if that adds more than
    /// `allowed` gates.
    pub fn mix_outputs(&mut self, first: usize, mix: &[u64], allowed: usize) -> bool {
        let before = self.live.len();
        let old: ShardOutputs = self.outputs[first..][..mix.len()].iter().copied().collect();
        let mixed = |&terms: &u64| bits::in_word(terms).fold(None, |sum, c| self.sum(sum, old[c]));
        let new: ShardOutputs = mix.iter().map(mixed).collect();
        let (made, limit) = (self.live.len(), before + allowed);
        self.move_uses(&old, &new);
        let spare = self.live[before..made].iter().filter(|&&gate| self.head(gate).uses == 0);
        let accepted = made - self.unused.len() - spare.count() <= limit;
        if accepted {
            self.outputs[first..][..mix.len()].copy_from_slice(&new);
        } else {
            self.move_uses(&new, &old);
            self.unused.clear();
        }
        let vertices = &self.vertices;
        self.unused
            .extend(self.live[before..].iter().filter(|&&gate| vertices[gate as usize].uses == 0));
        self.drop_unused();
        accepted
    }

    fn move_uses(&mut self, old: &[Option<Vertex>], new: &[Option<Vertex>]) {
        new.iter().flatten().for_each(|&vertex| self.acquire(vertex));
        old.iter().flatten().for_each(|&vertex| self.release(vertex));
    }
}
