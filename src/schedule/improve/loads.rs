//! Keeps a schedule within a depth while its *transpose* is being rewired.
//!
//! Each vertex of the transpose is a sum in the schedule, with a term for each of the vertex's readers.
//! Terms of depths dᵢ can be added up within depth d exactly when the sum of 2^dᵢ is at most 2^d. So
//! each vertex has a *load*, which is that sum, and it passes the next power of two on to both of its
//! operands. An output of the transpose puts a load of 1 on its vertex. The schedule is within depth d
//! if no input of the transpose has a load above 2^d.

use super::circuit::{Circuit, Load, Loads, Vertex};

/// The greatest depth that loads can stand for. It leaves room in a `u64` for many readers.
pub(super) const MAX_LOADED_DEPTH: usize = 44;

impl<const SYMMETRIC: bool> Circuit<SYMMETRIC> {
    /// From now on, no move raises the load by which the inputs exceed that of `depth`.
    pub fn limit_loads(&mut self, depth: usize) {
        let by_head = vec![Load::default(); self.vertices.len()];
        self.loads = Loads { by_head, limit: Some(1 << depth), ..Loads::default() };
        self.outputs.clone().into_iter().flatten().for_each(|output| self.add_load(output, 1));
        self.pass_loads_on();
    }

    /// Moves the load of `gate` from its operands to `terms`. Does nothing, and returns false, if that
    /// would raise the excess, or fail to lower it when it must fall.
    pub fn try_moving_load(&mut self, gate: Vertex, terms: &[Vertex]) -> bool {
        let (before, load) = (self.loads.excess, self.loads.by_head[gate as usize].passed);
        self.move_load(gate, terms, load);
        let is_allowed = self.loads.excess < before + u64::from(!self.loads.must_fall);
        if !is_allowed {
            self.move_load(gate, terms, load.wrapping_neg());
        }
        is_allowed
    }

    /// Records that the first operand of `gate` is a new gate, whose own operands have its load already.
    pub fn load_new_operand(&mut self, gate: Vertex) {
        let (sum, passed) = (self.head(gate).operands[0], self.loads.by_head[gate as usize].passed);
        self.loads.by_head.resize(self.vertices.len(), Load::default());
        self.loads.by_head[sum as usize] = Load { taken: passed, passed };
    }

    fn move_load(&mut self, gate: Vertex, terms: &[Vertex], load: u64) {
        // The old operands are added last and so settled first. What they give back then mostly cancels
        // what the terms have taken, before either goes any further.
        terms.iter().for_each(|&term| self.add_load(term, load));
        self.head(gate).operands.into_iter().for_each(|it| self.add_load(it, load.wrapping_neg()));
        self.pass_loads_on();
    }

    /// Adds `change`, which wraps around if it is negative.
    fn add_load(&mut self, vertex: Vertex, change: u64) {
        let head = self.head_of(vertex);
        let taken = &mut self.loads.by_head[head as usize].taken;
        *taken = taken.wrapping_add(change);
        self.stack.push(head);
    }

    /// Passes the changes in the loads of the vertices on the stack on, as far as they reach.
    fn pass_loads_on(&mut self) {
        let limit = self.loads.limit.unwrap_or_default();
        while let Some(head) = self.stack.pop() {
            self.work += 5;
            let size = if SYMMETRIC { self.head(head).size.into() } else { 1 };
            let is_gate = self.is_gate(head);
            let Load { taken, passed } = &mut self.loads.by_head[head as usize];
            let due = match (is_gate, *taken) {
                (_, 0) => 0,
                (true, all) => {
                    all.div_ceil(size).min(4 << MAX_LOADED_DEPTH).next_power_of_two() * size
                }
                (false, all) => all.saturating_sub(limit * size),
            };
            let change = due.wrapping_sub(std::mem::replace(passed, due));
            if !is_gate {
                self.loads.excess = self.loads.excess.wrapping_add(change);
            } else if change != 0 {
                self.head(head).operands.into_iter().for_each(|it| self.add_load(it, change));
            }
        }
    }
}
