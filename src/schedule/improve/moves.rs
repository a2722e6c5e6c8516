//! The annealer's moves, each a random rewiring of one gate.

use super::circuit::{Circuit, Vertex};
use crate::rng::Rng;

/// How often, out of 256, a gate is written as any of its splits and not as its own operands.
const ANY_SPLIT: u8 = 110;

/// The moves that may lengthen the circuit. Each entry is a number of gates that a move may add,
/// and the chance of that out of 2^32. The larger number comes first.
pub(super) type Uphill = [(usize, u32); 2];

/// The uphill moves, if `chance` is that of adding a whole orbit of `order` gates. Some orbits have half
/// as many, and so cost half as much.
pub(super) fn uphill(chance: f64, order: usize) -> Uphill {
    let uphill = [(order, chance), (order / 2, chance.sqrt())];
    uphill.map(|(gates, chance)| (gates, (chance * f64::from(u32::MAX)) as u32))
}

/// Writes a random gate as a + u, and u as b + c, and then computes the gate as (a + b) + c.
///
/// With the vertices' own operands this regroups a sum. With other splits, it brings in or takes
/// out bits that cancel.
#[inline]
pub(super) fn step<const SYMMETRIC: bool>(
    circuit: &mut Circuit<SYMMETRIC>,
    uphill: &Uphill,
    rng: &mut Rng,
) {
    circuit.work += if SYMMETRIC { 60 } else { 42 };
    let (draw, [gate_coin, term_coin, coins, first, second, other_coin, third, _]) =
        (rng.next(), rng.next().to_le_bytes());
    let gates = circuit.gates();
    let Some(&gate) = gates.get((((draw >> 32) * gates.len() as u64) >> 32) as usize) else {
        return;
    };
    let gate = circuit.head_of(gate);
    let allowed = uphill.iter().find(|step| (draw as u32) < step.1).map_or(0, |step| step.0);
    let is_own = |circuit: &Circuit<SYMMETRIC>, vertex: Vertex, split: [Vertex; 2]| -> bool {
        circuit.is_gate(vertex) && circuit.operands(vertex).contains(&split[0])
    };
    // Writes a vertex as a sum of two others, given two random bytes.
    let split = |circuit: &Circuit<SYMMETRIC>, vertex: Vertex, coin: u8, draw: u8| {
        let takes_any = coin < ANY_SPLIT || !circuit.is_gate(vertex);
        if takes_any { circuit.split(vertex, draw) } else { circuit.operands(vertex) }
    };

    let outer = split(circuit, gate, gate_coin, first);
    let own_outer = is_own(circuit, gate, outer);
    if !own_outer {
        if outer.iter().any(|&vertex| is_own(circuit, vertex, [gate, gate])) {
            return;
        }
        if coins & 1 == 0 {
            return circuit.rewire(gate, &outer, false, 0);
        }
    }
    let [a, u] = if coins & 2 == 0 { outer } else { [outer[1], outer[0]] };
    let inner = split(circuit, u, term_coin, second);
    if inner.contains(&gate) {
        return;
    }
    let [b, c] = if coins & 4 == 0 { inner } else { [inner[1], inner[0]] };
    if circuit.is_levelled && coins & 8 == 0 {
        let other = split(circuit, a, other_coin, third);
        return regroup_four(circuit, gate, [other[0], b, other[1], c], allowed);
    }
    match circuit.find_sum(a, b) {
        Some(sum) => circuit.rewire(gate, &[sum, c], false, 0),
        None => circuit.rewire(gate, &[a, b, c], own_outer && is_own(circuit, u, inner), allowed),
    }
}

/// Searches for three vertices that add up to a random gate, and computes the gate from those. That
/// takes a new gate, so it is tried only where an operand would lose its last use.
#[inline]
pub(super) fn step_to_three<const SYMMETRIC: bool>(
    circuit: &mut Circuit<SYMMETRIC>,
    rng: &mut Rng,
) {
    circuit.work += 25;
    if circuit.gates().is_empty() {
        return;
    }
    let (gate, term) = (*rng.pick(circuit.gates()), *rng.pick(&circuit.live));
    let is_freed = |operand: Vertex| circuit.is_gate(operand) && circuit.head(operand).uses == 1;
    // If the gate and the term add up to a vertex, they are a split, which `step` uses.
    if !circuit.operands(gate).into_iter().any(is_freed)
        || term == gate
        || circuit.find_sum(gate, term).is_some()
    {
        return;
    }
    let Some([a, b]) = circuit.two_more_terms(gate, term) else { return };
    let [a, b, c] = *rng.pick(&[[a, b, term], [a, term, b], [b, term, a]]);
    match circuit.find_sum(a, b) {
        Some(sum) => circuit.rewire(gate, &[sum, c], false, 0),
        None => circuit.rewire(gate, &[a, b, c], false, 0),
    }
}

/// Computes `gate` as (a + b) + (c + d). Two ordinary moves could do the same, but the circuit
/// between them would be deeper, and might break the bound on the depth.
fn regroup_four<const SYMMETRIC: bool>(
    circuit: &mut Circuit<SYMMETRIC>,
    gate: Vertex,
    [a, b, c, d]: [Vertex; 4],
    allowed: usize,
) {
    match (circuit.find_sum(a, b), circuit.find_sum(c, d)) {
        _ if a == b || c == d => {}
        (Some(left), Some(right)) => circuit.rewire(gate, &[left, right], false, 0),
        (Some(left), None) => circuit.rewire(gate, &[c, d, left], false, allowed),
        (None, Some(right)) => circuit.rewire(gate, &[a, b, right], false, allowed),
        (None, None) => circuit.rewire(gate, &[a, b, c, d], false, allowed),
    }
}
