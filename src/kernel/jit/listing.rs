//! The body of a loop, in two forms: operations on values, and a listing of instructions on
//! registers.

use arrayvec::ArrayVec;

use crate::schedule::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Opcode {
    /// The XOR of up to three terms.
    Xor,
    /// The term times this element of GF(2^8).
    Times(u8),
    /// The constant with 0x0F in each byte.
    Mask,
    And,
    /// The term with each byte's high nibble moved down. On x86, the high nibbles of the result are
    /// undefined.
    Shift,
    /// The 16 products at this offset in [`NIBBLE_PRODUCTS`](crate::kernel::cpu::lanes::NIBBLE_PRODUCTS).
    Table(u16),
    /// The entries of the first term, a table, at the indices in the second term.
    LookUp,
}

#[derive(Debug)]
pub(super) struct Op {
    pub result: Value,
    pub opcode: Opcode,
    pub terms: ArrayVec<Value, 3>,
}

/// The inputs are the first values, as in a program, but the operations need not define the others
/// in order.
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
    /// Estimates the time of a listing of XORs. A CPU can do the fewest stores in a cycle, and more
    /// loads.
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
