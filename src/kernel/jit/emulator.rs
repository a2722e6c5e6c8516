//! Runs the x86 back end's code in software, so that every CPU tests it for AVX-512 and GFNI too.
//!
//! The emulator follows Intel's manual, and runs what an independent decoder makes of the bytes.

use std::collections::HashMap;
use std::ops::Range;

use iced_x86::{Decoder, Instruction, Mnemonic, OpKind, Register};

use super::tables::TABLES;
use crate::kernel::cpu::x86::{BIT_BLOCKS, WIDE_BIT_BLOCKS};

type VectorRegister = [u8; 64];

const STACK: u64 = 1 << 20;
const TABLE: u64 = 2 << 20;

/// The address of a region.
pub(super) fn start_of(region: usize) -> u64 {
    (region as u64 + 1) << 24
}

struct Machine {
    general: [u64; 16],
    vectors: [VectorRegister; 32],
    /// The one mask register that the back end uses.
    mask: u64,
    /// What the last comparison, or decrement, had on each side.
    compared: (u64, u64),
    /// Each area's start, its bytes, and whether it may be written.
    memory: Vec<(u64, Vec<u8>, bool)>,
}

/// Calls `code`. Panics if it does not start with `endbr64`, reaches past a region, writes an input, or
/// spoils a saved register.
pub(super) fn run(code: &[u8], inputs: &[Vec<u8>], outputs: &mut [Vec<u8>], arguments: [usize; 3]) {
    let starts = (0..inputs.len() + outputs.len()).map(start_of);
    let regions = starts.clone().zip(inputs.iter().chain(&*outputs)).enumerate();
    let mut memory: Vec<_> =
        regions.map(|(nth, (at, bytes))| (at, bytes.clone(), nth >= inputs.len())).collect();
    let blocks = |copies: usize| {
        BIT_BLOCKS.iter().flat_map(|block| block.to_le_bytes().repeat(copies)).collect()
    };
    memory.extend([
        (STACK - (80 << 10), vec![0xEE; 80 << 10], true),
        (TABLE, starts.flat_map(u64::to_le_bytes).collect(), false),
        (TABLES.0.as_ptr().addr() as u64, TABLES.0.concat(), false),
        (BIT_BLOCKS.as_ptr().addr() as u64, blocks(1), false),
        (WIDE_BIT_BLOCKS.as_ptr().addr() as u64, blocks(4), false),
    ]);
    let mut general: [u64; 16] = std::array::from_fn(|nth| 0xBAD0 + nth as u64);
    let [first, last, stride] = arguments.map(|argument| argument as u64);
    (general[7], general[6], general[2], general[1], general[4]) =
        (TABLE, first, last, stride, STACK - 8);
    let mut machine =
        Machine { general, vectors: [[0xDD; 64]; 32], mask: 0xBAD, compared: (0, 0), memory };
    let decoded: HashMap<u64, Instruction> =
        Decoder::new(64, code, 0).into_iter().map(|it| (it.ip(), it)).collect();
    let mut at = 0;
    assert_eq!(decoded[&at].mnemonic(), Mnemonic::Endbr64);
    while let Some(next) = machine.step(&decoded[&at]) {
        at = next;
    }
    assert!(
        [3, 4, 5, 12, 13, 14, 15].iter().all(|&saved| machine.general[saved] == general[saved])
    );
    outputs
        .iter_mut()
        .zip(machine.memory.drain(inputs.len()..))
        .for_each(|(own, area)| *own = area.1);
}

impl Machine {
    fn bytes(&mut self, Range { start, end }: Range<u64>, is_written: bool) -> &mut [u8] {
        let holds = |area: &&mut (u64, Vec<u8>, bool)| {
            area.0 <= start && end <= area.0 + area.1.len() as u64
        };
        let (base, bytes, is_writable) = self.memory.iter_mut().find(holds).expect("out of bounds");
        assert!(*is_writable || !is_written);
        &mut bytes[(start - *base) as usize..(end - *base) as usize]
    }

    fn address_range(&self, it: &Instruction) -> Range<u64> {
        let value = |register: Register, _, _| {
            Some(if register.is_gpr64() { self.general[register.number()] } else { 0 })
        };
        let operand = (0..it.op_count()).find(|&nth| it.op_kind(nth) == OpKind::Memory).unwrap();
        let start = it.virtual_address(operand, 0, value).unwrap();
        start..start + it.memory_size().size() as u64
    }

    /// Reads operand `nth`. Bytes from memory are repeated to fill the vector.
    fn get(&mut self, it: &Instruction, nth: u32) -> VectorRegister {
        let bytes = match (it.op_kind(nth), it.op_register(nth)) {
            (OpKind::Register, register) if register.is_gpr64() => {
                self.general[register.number()].to_le_bytes().into()
            }
            (OpKind::Register, register) => return self.vectors[register.number()],
            (OpKind::Memory, _) => self.bytes(self.address_range(it), false).to_vec(),
            _ => Vec::from(it.immediate(nth).to_le_bytes()),
        };
        std::array::from_fn(|at| bytes[at % bytes.len()])
    }

    fn number(&mut self, it: &Instruction, nth: u32) -> u64 {
        u64::from_le_bytes(*self.get(it, nth).first_chunk().unwrap())
    }

    fn put(&mut self, it: &Instruction, byte: impl Fn(usize) -> u8) {
        let register = it.op0_register();
        if it.op0_kind() == OpKind::Memory {
            let bytes = self.bytes(self.address_range(it), true);
            bytes.iter_mut().enumerate().for_each(|(at, own)| *own = byte(at));
        } else if register.is_gpr64() {
            self.general[register.number()] = u64::from_le_bytes(std::array::from_fn(byte));
        } else {
            let own = |at: usize| if at < register.size() { byte(at) } else { 0 };
            self.vectors[register.number()] = std::array::from_fn(own);
        }
    }

    /// Runs one instruction. Returns the address of the next, or `None` if the function returns.
    fn step(&mut self, it: &Instruction) -> Option<u64> {
        let (left, right) = self.compared;
        let result = match it.mnemonic() {
            Mnemonic::Ret => return None,
            Mnemonic::Jb if left < right => return Some(it.near_branch_target()),
            Mnemonic::Jne if left != right => return Some(it.near_branch_target()),
            Mnemonic::Jb | Mnemonic::Jne | Mnemonic::Vzeroupper | Mnemonic::Endbr64 => None,
            Mnemonic::Prefetcht0 | Mnemonic::Prefetcht1 => None,
            Mnemonic::Mov => Some(self.number(it, 1)),
            Mnemonic::Cmovae => Some(self.number(it, (left >= right).into())),
            Mnemonic::Lea => Some(self.address_range(it).start),
            Mnemonic::Add => Some(self.number(it, 0) + self.number(it, 1)),
            Mnemonic::Sub => Some(self.number(it, 0) - self.number(it, 1)),
            Mnemonic::And => Some(self.number(it, 0) & self.number(it, 1)),
            Mnemonic::Bts => Some(self.number(it, 0) | 1 << (self.number(it, 1) % 64)),
            Mnemonic::Kmovq => {
                self.mask = self.number(it, 1);
                None
            }
            Mnemonic::Vmovdqu8 => {
                self.masked_move(it);
                None
            }
            Mnemonic::Dec => {
                self.compared = (self.number(it, 0), 1);
                Some(self.compared.0 - 1)
            }
            Mnemonic::Cmp => {
                self.compared = (self.number(it, 0), self.number(it, 1));
                None
            }
            Mnemonic::Push => {
                let (value, top) = (self.number(it, 0), self.general[4]);
                self.bytes(top - 8..top, true).copy_from_slice(&value.to_le_bytes());
                self.general[4] -= 8;
                None
            }
            Mnemonic::Pop => {
                self.general[4] += 8;
                let top = self.general[4];
                Some(u64::from_le_bytes(*self.bytes(top - 8..top, false).first_chunk().unwrap()))
            }
            _ => {
                self.vector_step(it);
                None
            }
        };
        result.into_iter().for_each(|result| self.put(it, |at| result.to_le_bytes()[at]));
        Some(it.next_ip())
    }

    /// A load or a store, which touches only the bytes in the mask.
    fn masked_move(&mut self, it: &Instruction) {
        let (addresses, is_store) = (self.address_range(it), it.op0_kind() == OpKind::Memory);
        assert!(it.op_mask() == Register::K1 && it.zeroing_masking() != is_store);
        let mut vector = if is_store { self.get(it, 1) } else { [0; 64] };
        let mask = self.mask;
        for (at, address) in addresses.enumerate().filter(|(at, _)| mask >> at & 1 == 1) {
            let byte = &mut self.bytes(address..address + 1, is_store)[0];
            if is_store { *byte = vector[at] } else { vector[at] = *byte }
        }
        if !is_store {
            self.put(it, |at| vector[at]);
        }
    }

    fn vector_step(&mut self, it: &Instruction) {
        let is_read =
            |nth: u32| nth < it.op_count() && (nth > 0 || it.op0_kind() == OpKind::Register);
        let [own, a, b, c] =
            [0, 1, 2, 3].map(|nth| if is_read(nth) { self.get(it, nth) } else { [0; 64] });
        let word = |vector: &VectorRegister, at: usize| {
            u64::from_le_bytes(*vector[at & !7..].first_chunk().unwrap())
        };
        let bits =
            |bit: &dyn Fn(usize) -> u8| (0..8).fold(0, |byte, nth| byte | (bit(nth) & 1) << nth);
        match it.mnemonic() {
            Mnemonic::Vmovntdq => {
                assert!(
                    self.address_range(it).start.is_multiple_of(it.op1_register().size() as u64)
                );
                self.put(it, |at| a[at]);
            }
            Mnemonic::Vmovdqu | Mnemonic::Vmovdqu64 => self.put(it, |at| a[at]),
            Mnemonic::Vbroadcasti128 | Mnemonic::Vbroadcasti32x4 | Mnemonic::Vpbroadcastq => {
                self.put(it, |at| a[at])
            }
            Mnemonic::Vmovd | Mnemonic::Vmovq => {
                self.put(it, |at| if at < it.memory_size().size() { a[at] } else { 0 })
            }
            Mnemonic::Vpxor | Mnemonic::Vpxorq => self.put(it, |at| a[at] ^ b[at]),
            Mnemonic::Vpaddb => self.put(it, |at| a[at].wrapping_add(b[at])),
            Mnemonic::Vpand | Mnemonic::Vpandq => self.put(it, |at| a[at] & b[at]),
            Mnemonic::Vpsrlq => self.put(it, |at| (word(&a, at) >> b[0]).to_le_bytes()[at % 8]),
            Mnemonic::Vpshufb => self
                .put(it, |at| if b[at] > 127 { 0 } else { a[at & !15 | usize::from(b[at] & 15)] }),
            Mnemonic::Vpternlogq => self.put(it, |at| {
                bits(&|nth| {
                    c[0] >> [own, a, b].iter().fold(0, |row, term| row << 1 | term[at] >> nth & 1)
                })
            }),
            Mnemonic::Vgf2p8affineqb => self
                .put(it, |at| c[0] ^ bits(&|nth| (b[(at | 7) - nth] & a[at]).count_ones() as u8)),
            other => panic!("{other:?} is not emulated"),
        }
    }
}
