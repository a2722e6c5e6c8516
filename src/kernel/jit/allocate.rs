//! Register allocation for a loop body.
//!
//! The body is straight-line code, so every future read of a value is known. That allows Belady's
//! rule in one forward pass: when no register is free, evict the value whose next read is furthest
//! off. The distance counts double for a value that is in memory already, as an input, a table or a spill,
//! because evicting that needs no store. An output is stored as soon as it is computed, and a
//! value's register and spill slot are freed at its last read.
//!
//! x86 is the special case. Its XOR can take one term from memory, and its product the bit block, so
//! a value that is not needed again soon is never loaded. Its three-way XOR overwrites a term, so the
//! result takes the register of a term that dies there, if any does.
//!
//! Graph colouring would keep each value in one place for its whole life. A wide code has far more
//! live values than registers, so it matters more when each moves in and out. The allocator must
//! also be quick, since it runs in the course of a call.

use arrayvec::ArrayVec;

use super::listing::{Instruction, Listing, LoopBody, Op, Opcode, Operand, Register};
use crate::kernel::cpu::target::Target;
use crate::schedule::Value;

/// A bit block gets a register only if it is read again within this many operations, as it is by the
/// next lane. Otherwise the load would add an instruction and save little.
const BIT_BLOCK_REACH: usize = 2;

#[derive(Clone, Default)]
struct ValueState {
    register: Option<Register>,
    memory: Option<Operand>,
    /// The operations that will still read the value, with the next one last.
    reads: Vec<usize>,
    /// The output packets that the value must be stored to.
    outputs: Vec<usize>,
}

struct Allocator {
    values: Vec<ValueState>,
    registers: Vec<Option<Value>>,
    free_spills: Vec<Operand>,
    listing: Listing,
    now: usize,
    is_x86: bool,
    reads_memory: bool,
}

/// Gives the values of `body` their registers. An XOR may take a term from memory only if
/// `reads_memory`.
pub(super) fn allocate(body: &LoopBody, target: Target, reads_memory: bool) -> Listing {
    let mut values = vec![ValueState::default(); body.values];
    for (packet, input) in values[..body.inputs].iter_mut().enumerate() {
        input.memory = Some(Operand::Packet(packet));
    }
    for &(table, value) in &body.tables {
        values[value as usize].memory = Some(Operand::Table(table));
    }
    for (time, op) in body.ops.iter().enumerate().rev() {
        op.terms.iter().for_each(|&term| values[term as usize].reads.push(time));
    }
    for (packet, &value) in (body.inputs..).zip(&body.outputs) {
        values[value as usize].outputs.push(packet);
    }
    let mut allocator = Allocator {
        values,
        registers: vec![None; target.registers],
        free_spills: Vec::new(),
        listing: Listing { outputs: body.outputs.len(), ..Listing::default() },
        now: 0,
        is_x86: target.is_x86,
        reads_memory: reads_memory && target.is_x86,
    };
    for input in 0..body.inputs {
        if !allocator.values[input].outputs.is_empty() {
            allocator.emit(Instruction::Load(0, Operand::Packet(input)));
            allocator.store_outputs(input as Value, 0);
        }
    }
    for op in &body.ops {
        allocator.compute(op);
        allocator.now += 1;
    }
    allocator.listing
}

impl Allocator {
    fn value(&mut self, value: Value) -> &mut ValueState {
        &mut self.values[value as usize]
    }

    fn emit(&mut self, instruction: Instruction) {
        self.listing.instructions.push(instruction);
    }

    fn store_outputs(&mut self, value: Value, register: Register) {
        for packet in std::mem::take(&mut self.value(value).outputs) {
            self.emit(Instruction::Store(Operand::Packet(packet), register));
        }
    }

    /// Scores how well a value can do without a register. The score is higher if its next read is
    /// far off, and if it is in memory already.
    fn eviction_score(&self, value: Value) -> usize {
        let value = &self.values[value as usize];
        let wait = value.reads.last().map_or(usize::MAX / 4, |time| time - self.now);
        wait * if value.memory.is_some() { 2 } else { 1 }
    }

    /// Returns the highest eviction score of a register that is not `busy`, and that register.
    fn best_to_evict(&self, busy: &[Register]) -> (usize, Register) {
        if let Some(free) = self.registers.iter().position(Option::is_none) {
            return (usize::MAX, free);
        }
        let eviction_score =
            |held: Option<Value>| held.map_or(usize::MAX, |value| self.eviction_score(value));
        let candidates = (0..self.registers.len()).filter(|register| !busy.contains(register));
        candidates
            .map(|register| (eviction_score(self.registers[register]), register))
            .max()
            .unwrap_or_default()
    }

    fn take_register(&mut self, busy: &[Register]) -> Register {
        let (_, register) = self.best_to_evict(busy);
        if let Some(evicted) = self.registers[register].take() {
            self.value(evicted).register = None;
            if self.value(evicted).memory.is_none() {
                let spill = self.free_spills.pop().unwrap_or_else(|| {
                    self.listing.spills += 1;
                    Operand::Spill(self.listing.spills - 1)
                });
                self.value(evicted).memory = Some(spill);
                self.emit(Instruction::Store(spill, register));
            }
        }
        register
    }

    fn hold(&mut self, value: Value, register: Register) {
        self.registers[register] = Some(value);
        self.value(value).register = Some(register);
    }

    /// Loads those terms of `op` that need or deserve a register, and returns where each term is.
    fn fetch(&mut self, op: &Op, busy: &mut ArrayVec<Register, 4>) -> ArrayVec<Operand, 3> {
        busy.extend(op.terms.iter().filter_map(|&term| self.values[term as usize].register));
        op.terms.iter().for_each(|&term| _ = self.value(term).reads.pop());
        let mut operands: ArrayVec<Operand, 3> = ArrayVec::new();
        for &term in &op.terms {
            if let ValueState { register: None, memory: Some(memory), ref reads, .. } =
                self.values[term as usize]
            {
                // One term can be read straight from memory, and one loaded where the result goes.
                let in_memory = operands
                    .iter()
                    .filter(|operand| !matches!(operand, Operand::Register(_)))
                    .count();
                let (can_stay, reach) = match memory {
                    Operand::Table(_) => (op.opcode == Opcode::Times, BIT_BLOCK_REACH),
                    _ => (op.opcode == Opcode::Xor && self.reads_memory, usize::MAX),
                };
                let is_needed_soon = reads.last().is_some_and(|&next| next - self.now <= reach)
                    && self.eviction_score(term) < self.best_to_evict(busy).0;
                if can_stay && !is_needed_soon && in_memory < 2 {
                    operands.push(memory);
                    continue;
                }
                let register = self.take_register(busy);
                self.emit(Instruction::Load(register, memory));
                self.hold(term, register);
                busy.push(register);
            }
            operands.extend(self.value(term).register.map(Operand::Register));
        }
        operands
    }

    fn compute(&mut self, op: &Op) {
        let mut busy = ArrayVec::new();
        let operands = self.fetch(op, &mut busy);
        let result = if op.opcode == Opcode::Xor && (self.is_x86 || operands.len() < 2) {
            self.xor_in_place(operands, &busy)
        } else {
            op.terms.iter().for_each(|&term| self.release_if_dead(term));
            let result = self.take_register(&busy);
            self.emit(Instruction::Compute(op.opcode, result, operands));
            result
        };
        op.terms.iter().for_each(|&term| self.release_if_dead(term));
        self.hold(op.result, result);
        self.store_outputs(op.result, result);
        self.release_if_dead(op.result);
    }

    /// Emits an XOR in x86's form. Returns the result's register, which is that of a dead term
    /// where that saves a move.
    fn xor_in_place(&mut self, mut operands: ArrayVec<Operand, 3>, busy: &[Register]) -> Register {
        let is_dead = |operand: &Operand| match *operand {
            Operand::Register(register) => {
                self.registers[register].is_some_and(|v| self.values[v as usize].reads.is_empty())
            }
            _ => false,
        };
        // The order is memory first, then a register that is read for the last time, and then the
        // others.
        operands
            .sort_by_key(|operand| (matches!(operand, Operand::Register(_)), !is_dead(operand)));
        let in_memory =
            operands.iter().filter(|operand| !matches!(operand, Operand::Register(_))).count();
        let dead = operands.iter().position(is_dead).filter(|_| in_memory < 2);

        // The result starts as one term, unless a two-way XOR can write a third register.
        let (result, mut first) = match dead.map(|index| operands.remove(index)) {
            Some(Operand::Register(register)) => (register, register),
            _ => (self.take_register(busy), 0),
        };
        if dead.is_none() {
            first = result;
            match operands[..] {
                [] => operands.push(Operand::Register(result)),
                [_, Operand::Register(register)] => (first, _) = (register, operands.pop()),
                _ => self.emit(Instruction::Load(result, operands.remove(0))),
            }
        }
        if !operands.is_empty() {
            let terms = [Operand::Register(first)].into_iter().chain(operands.into_iter().rev());
            self.emit(Instruction::Compute(Opcode::Xor, result, terms.collect()));
        }
        result
    }

    fn release_if_dead(&mut self, value: Value) {
        let value = &mut self.values[value as usize];
        if value.reads.is_empty() {
            value.register.take().into_iter().for_each(|register| self.registers[register] = None);
            self.free_spills
                .extend(value.memory.take().filter(|operand| matches!(operand, Operand::Spill(_))));
        }
    }
}
