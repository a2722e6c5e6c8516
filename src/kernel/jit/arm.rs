//! The back end for NEON, with three-way XORs where the CPU has SHA3.

use std::arch::asm;
use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};

use super::listing::{Instruction, Listing, Opcode, Operand};
use super::parameters::LoopParameters;
use super::tables::TABLES;

const TABLE: u32 = 0;
const OFFSET: u32 = 1;
const LAST: u32 = 2;
/// Three uses share x3. A loop needs a stride, a count of lanes, or a table of factors, but never
/// two of those. In a narrow loop, x3 and the next registers hold the offsets of the packets, from
/// the second on.
const STRIDE: u32 = 3;
const LANES: u32 = 3;
const FACTORS: u32 = 3;
/// The last register that may hold a region's address. A function need not save those up to this
/// one.
const LAST_POINTER: u32 = 16;
const SCRATCH: u32 = 17;
/// Register 31 is the stack pointer as a base, and zero elsewhere.
const SP: u32 = 31;
const ZERO: u32 = 31;

/// The largest offset that an instruction holds, counted in what it loads.
const MOST_IMMEDIATE: usize = 4095;
const PAGE: usize = 4096;

const ADD: u32 = 0x8B00_0000;
const SUBS: u32 = 0xEB00_0000;
const ADD_IMMEDIATE: u32 = 0x9100_0000;
const SUB_IMMEDIATE: u32 = 0xD100_0000;
const SUBS_IMMEDIATE: u32 = 0xF100_0000;
const CSEL: u32 = 0x9A80_0000;
/// Where branch targets are checked, a call through a pointer faults unless it lands on `bti c`. A CPU
/// without that check takes it for a no-op.
const BTI_C: u32 = 0xD503_245F;
const NOT_EQUAL: u32 = 1;
const LOWER: u32 = 3;

struct Assembler {
    words: Vec<u32>,
    parameters: LoopParameters,
    /// The registers for addresses, each with the region that it holds. The most recently used is
    /// last.
    pointers: Vec<(u32, Option<usize>)>,
}

pub(super) fn assemble(listing: &Listing, parameters: LoopParameters) -> Option<Vec<u8>> {
    let strides = if parameters.packet_len.is_none() { parameters.packets as u32 - 1 } else { 0 };
    let pointers = (STRIDE + strides.max(1)..=LAST_POINTER).map(|register| (register, None));
    let mut assembler = Assembler { words: Vec::new(), parameters, pointers: pointers.collect() };
    assembler.function(listing, strides);
    // A conditional branch reaches only a mebibyte, which limits the length of the code.
    let regions = parameters.regions(listing);
    (assembler.words.len() < 1 << 18 && regions <= MOST_IMMEDIATE)
        .then(|| assembler.words.iter().flat_map(|word| word.to_le_bytes()).collect())
}

/// Code that any core can fetch, once that core has discarded what it fetched before.
///
/// Cleaning the caches reaches every core, but `isb` serves only the core that runs it. So each thread
/// runs one before it first calls code that is newer than its last. A thread that moves to another
/// core passes through the system, which has the same effect. Linux's `membarrier` could serve all cores
/// at once, but a filter of system calls may kill the process for it.
#[derive(Debug)]
pub(super) struct Publication(u64);

impl Publication {
    pub fn of(code: &[u8]) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        clean_caches(code);
        Self(COUNT.fetch_add(1, Ordering::AcqRel) + 1)
    }

    /// A thread must call this before each call of the code.
    #[inline]
    pub fn synchronise(&self) {
        thread_local!(static NEWEST: Cell<u64> = const { Cell::new(0) });
        if NEWEST.get() < self.0 {
            // SAFETY: a barrier changes no register and no memory.
            unsafe { asm!("isb", options(nostack)) };
            NEWEST.set(self.0);
        }
    }
}

/// Makes what was written to `code` the instructions that the caches of all cores hold.
fn clean_caches(code: &[u8]) {
    // No cache has shorter lines than this.
    let lines = || code.chunks(16).map(<[u8]>::as_ptr);
    // SAFETY: these only clean and invalidate the lines of memory that can be read.
    unsafe {
        lines().for_each(|line| asm!("dc cvau, {}", in(reg) line, options(nostack)));
        asm!("dsb ish", options(nostack));
        lines().for_each(|line| asm!("ic ivau, {}", in(reg) line, options(nostack)));
        asm!("dsb ish", options(nostack));
    }
}

impl Assembler {
    fn three(&mut self, code: u32, to: u32, a: u32, b: u32) {
        self.words.push(code | b << 16 | a << 5 | to);
    }

    fn immediate(&mut self, code: u32, to: u32, from: u32, value: usize) {
        self.words.push(code | (value as u32) << 10 | from << 5 | to);
    }

    /// Sets a register to `value`, with a `movz`, and a `movk` for each further 16 bits that are
    /// not zero.
    fn set(&mut self, to: u32, value: usize) {
        for part in (0..4).filter(|part| *part == 0 || value >> (16 * part) & 0xFFFF != 0) {
            let code = if part == 0 { 0xD280_0000 } else { 0xF280_0000 };
            self.words.push(code | part << 21 | ((value >> (16 * part)) as u32 & 0xFFFF) << 5 | to);
        }
    }

    fn branch(&mut self, condition: u32, to: usize) {
        let distance = to.wrapping_sub(self.words.len()) as u32 & 0x7_FFFF;
        self.words.push(0x5400_0000 | distance << 5 | condition);
    }

    /// Stores or loads the low halves of v8 to v15, which the caller may be using.
    fn saved(&mut self, code: u32) {
        for pair in 0..4 {
            self.words
                .push(code | (2 * pair) << 15 | (9 + 2 * pair) << 10 | SP << 5 | (8 + 2 * pair));
        }
    }

    fn function(&mut self, listing: &Listing, strides: u32) {
        self.words.push(BTI_C);
        self.immediate(SUB_IMMEDIATE, SP, SP, 64);
        self.saved(0x6D00_0000);
        // The frame grows by less than a page at a time, so that it cannot jump a guard page.
        let frame = 16 * listing.spills;
        let steps = || (0..frame).step_by(PAGE / 2).map(|done| (frame - done).min(PAGE / 2));
        for step in steps() {
            self.immediate(SUB_IMMEDIATE, SP, SP, step);
            self.immediate(0xF900_0000, ZERO, SP, 0);
        }
        (1..strides).for_each(|nth| self.three(ADD, STRIDE + nth, STRIDE + nth - 1, STRIDE));
        if listing
            .instructions
            .iter()
            .any(|it| matches!(it, Instruction::Load(_, Operand::Table(_))))
        {
            self.set(FACTORS, TABLES.0.as_ptr().expose_provenance());
        }

        let (iteration, lanes, width) =
            (self.words.len(), self.parameters.lanes(), self.parameters.width);
        if lanes > 1 {
            self.set(LANES, lanes);
        }
        let lane = self.words.len();
        listing.instructions.iter().for_each(|instruction| self.instruction(instruction));
        if lanes > 1 {
            self.immediate(ADD_IMMEDIATE, OFFSET, OFFSET, width);
            self.immediate(SUBS_IMMEDIATE, LANES, LANES, 1);
            self.branch(NOT_EQUAL, lane);
            self.set(SCRATCH, lanes * width);
            self.three(SUBS, OFFSET, OFFSET, SCRATCH);
        }
        self.immediate(ADD_IMMEDIATE, LAST_POINTER, OFFSET, 0);
        self.set(SCRATCH, self.parameters.step());
        self.three(ADD, OFFSET, OFFSET, SCRATCH);
        self.three(SUBS, ZERO, OFFSET, LAST);
        self.three(CSEL | LOWER << 12, OFFSET, OFFSET, LAST);
        self.three(SUBS, ZERO, LAST_POINTER, LAST);
        self.branch(LOWER, iteration);

        steps().for_each(|step| self.immediate(ADD_IMMEDIATE, SP, SP, step));
        self.saved(0x6D40_0000);
        self.immediate(ADD_IMMEDIATE, SP, SP, 64);
        self.words.push(0xD65F_03C0);
    }

    /// Returns the register that holds the address of `region` in this iteration, and loads it if
    /// need be.
    fn pointer(&mut self, region: usize) -> u32 {
        let held = self.pointers.iter().position(|&(_, own)| own == Some(region));
        let (register, _) = self.pointers.remove(held.unwrap_or(0));
        self.pointers.push((register, Some(region)));
        if held.is_none() {
            self.immediate(0xF940_0000, register, TABLE, region);
            self.three(ADD, register, register, OFFSET);
        }
        register
    }

    fn transfer(&mut self, is_load: bool, vector: usize, operand: Operand) {
        let LoopParameters { width, packets, packet_len, .. } = self.parameters;
        let size = match width {
            4 => 0xBC00_0000,
            8 => 0xFC00_0000,
            _ => 0x3C80_0000,
        };
        let (code, vector) = (size | u32::from(is_load) << 22, vector as u32);
        let (base, offset) = match operand {
            Operand::Spill(slot) | Operand::Register(slot) => (SP, slot * width),
            Operand::Table(table) => {
                return self.immediate(0x3DC0_0000, vector, FACTORS, table.offset(16) / 16);
            }
            Operand::Packet(packet) => {
                let (base, nth) = (self.pointer(packet / packets), packet % packets);
                if packet_len.is_none() && nth > 0 {
                    return self.three(code | 0x0020_6800, vector, base, STRIDE + nth as u32 - 1);
                }
                (base, nth * packet_len.unwrap_or(0))
            }
        };
        if offset.is_multiple_of(width) && offset / width <= MOST_IMMEDIATE {
            self.immediate(code | 0x0100_0000, vector, base, offset / width);
        } else {
            self.set(SCRATCH, offset);
            self.three(code | 0x0020_6800, vector, base, SCRATCH);
        }
    }

    fn instruction(&mut self, instruction: &Instruction) {
        let (opcode, to, terms) = match *instruction {
            Instruction::Load(to, Operand::Register(from)) => {
                return self.three(0x4EA0_1C00, to as u32, from as u32, from as u32);
            }
            Instruction::Load(to, from) => return self.transfer(true, to, from),
            Instruction::Store(to, from) => return self.transfer(false, from, to),
            Instruction::Compute(opcode, to, ref terms) => (opcode, to as u32, terms),
        };
        let [a, b, c] = [0, 1, 2].map(|nth| match terms.get(nth) {
            Some(&Operand::Register(register)) => register as u32,
            _ => 0,
        });
        match opcode {
            Opcode::Xor if terms.len() == 3 => self.three(0xCE00_0000 | c << 10, to, a, b),
            Opcode::Xor => self.three(0x6E20_1C00, to, a, b),
            Opcode::ShiftUp => self.three(0x4E20_8400, to, a, a),
            Opcode::And => self.three(0x4E20_1C00, to, a, b),
            Opcode::ShiftDown => self.three(0x6F0C_0400, to, a, 0),
            Opcode::LookUp => self.three(0x4E00_0000, to, a, b),
            Opcode::Times => unreachable!("NEON has no GFNI"),
        }
    }
}
