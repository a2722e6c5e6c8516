//! The body of a loop, in two forms: operations on values, and a listing of instructions on
//! registers.

use arrayvec::ArrayVec;

use super::tables::Table;
use crate::schedule::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Opcode {
    /// The XOR of up to three terms.
    Xor,
    /// The first term times the element of GF(2^8) whose [bit block](Table::bit_block) is the second.
    Times,
    /// The term with each byte added to itself as an integer, which drops its top bit.
    ShiftUp,
    And,
    /// The term with each byte's high nibble moved down. On x86, the high nibbles of the result are
    /// undefined.
    ShiftDown,
    /// The entries of the first term, a table, at the indices in the second term. On x86, an index
    /// gives zero if its top bit is set, and otherwise only its low nibble counts.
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
    /// The values that are constants. No operation defines them.
    pub tables: Vec<(Table, Value)>,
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
    /// Only a load or a product can read this.
    Table(Table),
}

#[derive(Clone, Debug)]
pub(super) enum Instruction {
    Load(Register, Operand),
    Store(Operand, Register),
    /// An XOR has two terms or three. On x86 the last may be in memory, and the first of three is
    /// the result's register. A product's bit block may be in memory too. All other terms are registers.
    Compute(Opcode, Register, ArrayVec<Operand, 3>),
}

impl Instruction {
    /// What the instruction reads, and what it writes.
    pub fn operands(&self) -> (ArrayVec<Operand, 3>, Operand) {
        let one = |operand: Operand| [operand].into_iter().collect();
        match *self {
            Self::Load(to, from) => (one(from), Operand::Register(to)),
            Self::Store(to, from) => (one(Operand::Register(from)), to),
            Self::Compute(_, to, ref terms) => (terms.clone(), Operand::Register(to)),
        }
    }

    /// The same instruction, with `moved` applied to each operand that may be in memory.
    pub fn map(&self, moved: impl Fn(Operand) -> Operand) -> Self {
        match *self {
            Self::Load(to, from) => Self::Load(to, moved(from)),
            Self::Store(to, from) => Self::Store(moved(to), from),
            Self::Compute(opcode, to, ref terms) => {
                Self::Compute(opcode, to, terms.iter().copied().map(moved).collect())
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Listing {
    pub instructions: Vec<Instruction>,
    /// The number of instructions at the start that run only once, before the loop.
    pub before_loop: usize,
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
