//! Turns a program over GF(2^8) into a target's operations, in the program's own order.
//!
//! Without GFNI, a product looks up each nibble of its value in a table. A doubling is cheaper: it
//! shifts each byte up, and adds the field's reduction to those whose top bit was set. x86's look-up
//! gives zero for just those bytes, so it adds the reduction to the others instead. That leaves the
//! double plus a constant in every byte, which is the value's *bias*. Biases pass through sums and
//! products as the values do, so each is known here, and one XOR takes it off an output.

use arrayvec::ArrayVec;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::listing::{LoopBody, Op, Opcode};
use super::tables::{REDUCTION, Table};
use crate::kernel::cpu::lanes::PRODUCTS;
use crate::kernel::cpu::target::{MOST_LANES, Target};
use crate::kernel::program::{Program, Term};
use crate::schedule::Value;

/// One value of the loop body for each lane.
type Lanes = ArrayVec<Value, MOST_LANES>;

struct Lowering {
    target: Target,
    body: LoopBody,
    tables: FxHashMap<Table, Value>,
    /// The lanes of each value of the program, and their bias.
    values: Vec<(Lanes, u8)>,
    /// The low and the high nibbles of each value of the program that has been split.
    nibbles: Vec<Option<[Lanes; 2]>>,
    /// For each lane, the terms of the sum under way that are not yet added.
    pending: Vec<ArrayVec<Value, 3>>,
    /// The bias of the sum under way.
    bias: u8,
}

pub(super) fn lower(program: &Program, target: Target, lanes: usize) -> LoopBody {
    let inputs = program.inputs() * lanes;
    let of_input = |input: usize| (0..lanes).map(|lane| (input * lanes + lane) as Value).collect();
    let (tables, ops, outputs) = Default::default();
    let mut lowering = Lowering {
        target,
        body: LoopBody { inputs, values: inputs, tables, ops, outputs },
        tables: FxHashMap::default(),
        values: (0..program.inputs()).map(|input| (of_input(input), 0)).collect(),
        nibbles: vec![None; program.values()],
        pending: vec![ArrayVec::new(); lanes],
        bias: 0,
    };
    // With few doublings, it costs less to take each bias off at once than off every output.
    let doublings = program.sums().iter().flatten().filter(|term| term.factor == 2).count();
    let keeps_biases = doublings > program.outputs.len();
    let (needed, readers) = (program.needed(), program.readers());
    for (value, terms) in (program.inputs()..).zip(program.sums()) {
        let is_exact = !keeps_biases || readers[value] == 0;
        let sum = if needed[value] { lowering.sum(terms, is_exact) } else { (Lanes::new(), 0) };
        lowering.values.push(sum);
    }
    let output = |&value: &Value| lowering.sum(&[Term::plain(value)], true).0;
    let outputs = program.outputs.iter().flat_map(output).collect();
    LoopBody { outputs, tables: lowering.tables.into_iter().collect_vec(), ..lowering.body }
}

impl Lowering {
    fn new_value(&mut self) -> Value {
        self.body.values += 1;
        (self.body.values - 1) as Value
    }

    fn op(&mut self, opcode: Opcode, terms: &[Value]) -> Value {
        let result = self.new_value();
        self.body.ops.push(Op { result, opcode, terms: terms.iter().copied().collect() });
        result
    }

    fn table(&mut self, table: Table) -> Value {
        let value = self.tables.get(&table).copied().unwrap_or_else(|| self.new_value());
        self.tables.insert(table, value);
        value
    }

    /// Adds `terms` up. If `is_exact`, the result has no bias.
    fn sum(&mut self, terms: &[Term], is_exact: bool) -> (Lanes, u8) {
        terms.iter().for_each(|&term| self.add(term));
        let lanes = self.pending.len();
        if is_exact && self.bias != 0 {
            let bias = Table::splat(std::mem::take(&mut self.bias));
            let bias = self.table(bias);
            (0..lanes).for_each(|lane| self.push(lane, bias));
        }
        let finish = |lane: usize| match self.pending[lane].take()[..] {
            [only] => only,
            ref terms => self.op(Opcode::Xor, terms),
        };
        ((0..lanes).map(finish).collect(), std::mem::take(&mut self.bias))
    }

    fn add(&mut self, Term { value, factor }: Term) {
        let ((lanes, bias), factor) = (self.values[value as usize].clone(), factor as u8);
        self.bias ^= PRODUCTS[usize::from(factor)][usize::from(bias)];
        let lanes = lanes.into_iter().enumerate();
        match factor {
            0 => {}
            1 => lanes.for_each(|(lane, own)| self.push(lane, own)),
            _ if self.target.has_gfni => lanes.for_each(|(lane, own)| {
                let block = self.table(Table::bit_block(factor));
                let product = self.op(Opcode::Times, &[own, block]);
                self.push(lane, product);
            }),
            2 if self.nibbles[value as usize].is_none() => {
                lanes.for_each(|(lane, own)| self.add_double(lane, own));
                self.bias ^= if self.target.is_x86 { REDUCTION } else { 0 };
            }
            _ => {
                let halves = Table::products(factor).into_iter().zip(self.split(value as usize));
                for (table, nibbles) in halves {
                    let table = self.table(table);
                    for (lane, nibble) in nibbles.into_iter().enumerate() {
                        let product = self.op(Opcode::LookUp, &[table, nibble]);
                        self.push(lane, product);
                    }
                }
            }
        }
    }

    fn add_double(&mut self, lane: usize, own: Value) {
        let operands = match self.target.is_x86 {
            true => [self.table(Table::splat(REDUCTION)), own],
            false => [self.table(Table::REDUCTIONS), self.op(Opcode::ShiftDown, &[own])],
        };
        let reduction = self.op(Opcode::LookUp, &operands);
        let shifted = self.op(Opcode::ShiftUp, &[own]);
        self.push(lane, shifted);
        self.push(lane, reduction);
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
        let mask = self.table(Table::splat(0x0F));
        let [mut low, mut high] = [Lanes::new(), Lanes::new()];
        for own in self.values[value].0.clone() {
            low.push(self.op(Opcode::And, &[own, mask]));
            let shifted = self.op(Opcode::ShiftDown, &[own]);
            high.push(if self.target.is_x86 {
                self.op(Opcode::And, &[shifted, mask])
            } else {
                shifted
            });
        }
        self.nibbles[value].insert([low, high]).clone()
    }
}
