//! Turns a program over GF(2^8) into a target's operations, in the program's own order.

use arrayvec::ArrayVec;

use super::listing::{LoopBody, Op, Opcode};
use crate::kernel::cpu::target::{MOST_LANES, Target};
use crate::kernel::program::{Program, Term};
use crate::schedule::Value;

/// One value of the loop body for each lane.
type Lanes = ArrayVec<Value, MOST_LANES>;

struct Lowering {
    target: Target,
    body: LoopBody,
    mask: Option<Value>,
    /// The lanes of each value of the program.
    values: Vec<Lanes>,
    /// The low and the high nibbles of each value of the program that has been split.
    nibbles: Vec<Option<[Lanes; 2]>>,
    /// For each lane, the terms of the sum under way that are not yet added.
    pending: Vec<ArrayVec<Value, 3>>,
}

pub(super) fn lower(program: &Program, target: Target, lanes: usize) -> LoopBody {
    let inputs = program.inputs() * lanes;
    let of_input = |input: usize| (0..lanes).map(|lane| (input * lanes + lane) as Value).collect();
    let mut lowering = Lowering {
        target,
        body: LoopBody { inputs, values: inputs, ops: Vec::new(), outputs: Vec::new() },
        mask: None,
        values: (0..program.inputs()).map(of_input).collect(),
        nibbles: vec![None; program.values()],
        pending: vec![ArrayVec::new(); lanes],
    };
    for (terms, &is_needed) in program.sums().iter().zip(&program.needed()[program.inputs()..]) {
        let sum = if is_needed { lowering.sum(terms) } else { Lanes::new() };
        lowering.values.push(sum);
    }
    let outputs = program.outputs.iter().flat_map(|&value| lowering.values[value as usize].clone());
    LoopBody { outputs: outputs.collect(), ..lowering.body }
}

impl Lowering {
    fn op(&mut self, opcode: Opcode, terms: &[Value]) -> Value {
        let result = self.body.values as Value;
        self.body.values += 1;
        self.body.ops.push(Op { result, opcode, terms: terms.iter().copied().collect() });
        result
    }

    fn sum(&mut self, terms: &[Term]) -> Lanes {
        terms.iter().for_each(|&term| self.add(term));
        let lanes = self.pending.len();
        let finish = |lane: usize| match self.pending[lane].take()[..] {
            [only] => only,
            ref terms => self.op(Opcode::Xor, terms),
        };
        (0..lanes).map(finish).collect()
    }

    fn add(&mut self, Term { value, factor }: Term) {
        if factor > 1 && !self.target.has_gfni {
            for (half, nibbles) in (0..).zip(self.split(value as usize)) {
                let table = self.op(Opcode::Table(32 * factor + 16 * half), &[]);
                for (lane, nibble) in nibbles.into_iter().enumerate() {
                    let product = self.op(Opcode::LookUp, &[table, nibble]);
                    self.push(lane, product);
                }
            }
        } else if factor > 0 {
            for (lane, own) in self.values[value as usize].clone().into_iter().enumerate() {
                let product =
                    if factor > 1 { self.op(Opcode::Times(factor as u8), &[own]) } else { own };
                self.push(lane, product);
            }
        }
    }

    fn push(&mut self, lane: usize, term: Value) {
        // Two values of the program may be the same value of the loop body, and then they cancel.
        if let Some(twin) = self.pending[lane].iter().position(|&other| other == term) {
            self.pending[lane].remove(twin);
            return;
        }
        self.pending[lane].push(term);
        if self.pending[lane].len() == self.target.arity {
            let terms = self.pending[lane].take();
            let sum = self.op(Opcode::Xor, &terms);
            self.pending[lane].push(sum);
        }
    }

    /// Returns the low nibbles of `value`, and the high ones.
    fn split(&mut self, value: usize) -> [Lanes; 2] {
        if let Some(nibbles) = &self.nibbles[value] {
            return nibbles.clone();
        }
        let mask = self.mask.unwrap_or_else(|| self.op(Opcode::Mask, &[]));
        let [mut low, mut high] = [Lanes::new(), Lanes::new()];
        for own in self.values[value].clone() {
            low.push(self.op(Opcode::And, &[own, mask]));
            let shifted = self.op(Opcode::Shift, &[own]);
            high.push(if self.target.is_x86 {
                self.op(Opcode::And, &[shifted, mask])
            } else {
                shifted
            });
        }
        self.mask = Some(mask);
        self.nibbles[value].insert([low, high]).clone()
    }
}
