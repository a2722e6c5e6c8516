//! The body of a loop: as a block of operations on values, and as a listing with its registers.

use arrayvec::ArrayVec;

use crate::schedule::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Opcode {
    /// Of up to three terms.
    Xor,
    /// Its term times this element of GF(2^8).
    Times(u8),
    /// Has 15 in each byte.
    Mask,
    And,
    /// Moves each byte's high nibble down. On x86 that leaves junk in its place.
    Shift,
    /// The 16 products at this offset in [`NIBBLE_PRODUCTS`](crate::kernel::cpu::lanes::NIBBLE_PRODUCTS).
    Table(u16),
    /// The entries of its first term that the second's bytes name.
    LookUp,
}

#[derive(Debug)]
pub(super) struct Op {
    pub result: Value,
    pub opcode: Opcode,
    pub terms: ArrayVec<Value, 3>,
}

/// Its values are numbered as a program's are, though its ops need not define them in order.
#[derive(Debug)]
pub(super) struct LoopBody {
    pub inputs: usize,
    pub values: usize,
    pub ops: Vec<Op>,
    pub outputs: Vec<Value>,
}

pub(super) type Register = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(Register),
    /// Input packets are numbered first, and then output packets.
    Packet(usize),
    Spill(usize),
}

#[derive(Clone, Debug)]
pub(super) enum Instruction {
    Load(Register, Operand),
    Store(Operand, Register),
    /// An XOR has two terms or three. On x86 the last may be in memory, and the first of three is
    /// the result's register. All other terms are registers.
    Compute(Opcode, Register, ArrayVec<Operand, 3>),
}

#[derive(Debug, Default)]
pub(super) struct Listing {
    pub instructions: Vec<Instruction>,
    pub spills: usize,
    /// The number of output packets.
    pub outputs: usize,
}

impl Listing {
    /// For XORs alone, stores are the scarcest, and then loads.
    pub fn cost(&self) -> usize {
        let cost = |instruction: &Instruction| match instruction {
            Instruction::Store(..) => 4,
            Instruction::Load(_, Operand::Register(_)) => 1,
            Instruction::Load(..) => 2,
            Instruction::Compute(.., terms) => match terms.last() {
                Some(Operand::Packet(_) | Operand::Spill(_)) => 3,
                _ => 1,
            },
        };
        self.instructions.iter().map(cost).sum()
    }
}
