//! The annealing loop and the moves for a schedule of words.

use super::circuit::WordCircuit;
use super::ring::Ring;
use super::sums::{Shifted, WordSchedule};
use crate::budget::Budget;
use crate::rng::Rng;

/// The chance to accept one more sum starts at this value divided by the number of sums.
const HEAT: f64 = 0.7;
/// The chance to accept one more sum falls, in a straight line, by this share over the cooling.
const COOLING: f64 = 0.8;
/// The moves for each sum between two transpositions of the circuit.
const SWEEPS: usize = 15;
/// How often, out of 256, a move only rescales a word.
const RESCALE_ODDS: u8 = 20;
/// How often, out of 256, a word is split by a search for any two terms that add up to it.
const SEARCH_ODDS: u8 = 4;
/// Below this draw out of 256, the inner word of a move is not split into its own operands. Unless
/// a search splits it, a gate that reads it does.
const READER_ODDS: u8 = 120;

/// One cooling that lasts the whole budget. Returns the cheapest schedule that it has seen. With
/// `free_scales`, each input and output of that may be scaled by a power of α.
pub(super) fn anneal(
    mut current: WordSchedule,
    ring: &Ring,
    free_scales: bool,
    rng: &mut Rng,
    budget: &mut Budget,
) -> WordSchedule {
    let (mut best, mut least) = (current.clone(), i64::MAX);
    // The transposed circuit has this many more XORs.
    let growth =
        (current.transposed().sums.len() as i64 - current.sums.len() as i64) * ring.w as i64;
    let mut is_transposed = false;
    while !budget.is_over() {
        let transposed = WordCircuit::new(&current.transposed(), ring, free_scales);
        is_transposed ^= transposed.is_some();
        let circuit = transposed.or_else(|| WordCircuit::new(&current, ring, free_scales));
        let Some(mut circuit) = circuit.filter(|circuit| !circuit.gates().is_empty()) else {
            break;
        };
        let gates = circuit.gates().len();
        let chance = HEAT * (1.0 - COOLING * budget.progress()) / (gates + 4) as f64;
        let temperature = ring.w as f64 / -chance.ln();
        // Each move draws from this table the number of XORs that it may add.
        let slack: [u32; 256] = std::array::from_fn(|_| (temperature * rng.exponential()) as u32);
        for iteration in (0..SWEEPS * gates).rev() {
            step(&mut circuit, &slack, rng);
            let xors = i64::from(circuit.xors) - growth * i64::from(is_transposed);
            if xors < least && (gates < 128 || iteration == 0) {
                let sums = circuit.to_sums();
                (least, best) = (xors, if is_transposed { sums.transposed() } else { sums });
                circuit.work += 100 * gates;
            }
        }
        budget.spend(circuit.work + 3000 + 100 * gates);
        current = circuit.to_sums();
    }
    best
}

/// Writes a random gate as a + u, and u as b + c, and then computes the gate as (a + b) + c. Some
/// moves rescale a word instead. The result is `Some(true)` if a gate was rewired.
#[inline]
fn step(circuit: &mut WordCircuit<'_>, slack: &[u32; 256], rng: &mut Rng) -> Option<bool> {
    circuit.work += 70;
    let [kind, outer_kind, inner_kind, coins, draw, ..] = rng.next().to_le_bytes();
    let allowed = slack[usize::from(draw)];
    if circuit.gates().is_empty() {
        return None;
    } else if kind < RESCALE_ODDS {
        let word = circuit.scalable(rng);
        circuit.rescale(word, if coins & 1 == 0 { 1 } else { -1 }, allowed);
        return None;
    }
    let gate = *rng.pick(circuit.gates());
    let by_search = outer_kind < SEARCH_ODDS;
    let outer =
        if by_search { circuit.split_by_search(gate, rng) } else { circuit.operands(gate) }?;
    if outer.iter().any(|term| term.word == gate) {
        return None;
    }
    if by_search && coins & 1 == 0 {
        return Some(circuit.rewire(gate, outer, allowed));
    }
    let [a, u] = if coins & 2 == 0 { outer } else { [outer[1], outer[0]] };
    let inner = match circuit.operands(u.word) {
        _ if inner_kind < SEARCH_ODDS => circuit.split_by_search(u.word, rng)?,
        Some(own) if inner_kind >= READER_ODDS => own,
        _ => circuit.split_by_reader(u.word, rng)?,
    };
    let inner = inner.map(|term| term.shifted(u.shift));
    if inner.iter().any(|term| term.word == gate) || !WordCircuit::shifts_fit(&inner) {
        return None;
    }
    let [b, c]: [Shifted; 2] = if coins & 4 == 0 { inner } else { [inner[1], inner[0]] };
    if let Some(sum) = circuit.find_sum(a, b) {
        return (sum.word != gate).then(|| circuit.rewire(gate, [sum, c], allowed));
    }
    // The sum needs a new gate, which may hold it under any of several shifts.
    let shift = [0, a.shift, b.shift, u.shift][usize::from(coins >> 6)];
    let terms = [a.shifted(-shift), b.shifted(-shift), c];
    if a == b || !WordCircuit::shifts_fit(&terms) {
        return None;
    }
    let word = circuit.spare_word([terms[0], terms[1]]);
    Some(circuit.rewire(gate, [Shifted { word, shift }, c], allowed))
}
