//! The back end for AVX2 and AVX-512, in System V's registers.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use iced_x86::{Code, Encoder, IcedError, Instruction as X86, MemoryOperand, Register as Reg};
use itertools::Itertools;

use super::listing::{Instruction, Listing, Opcode, Operand, Register};
use super::parameters::LoopParameters;
use super::tables::TABLES;
use crate::fork_safe::FirstUser;
use crate::kernel::cpu::lanes::LINE;
use crate::kernel::cpu::x86::{BIT_BLOCKS, WIDE_BIT_BLOCKS};

const TABLE: Reg = Reg::RDI;
const OFFSET: Reg = Reg::RSI;
const LAST: Reg = Reg::RDX;
/// Three uses share RCX. A loop needs a stride, a count of lanes, or a table of factors, but never
/// two of those. The address of the frames arrives in it too, and is moved at once.
const FRAMES: Reg = Reg::RCX;
const STRIDE: Reg = Reg::RCX;
const LANES: Reg = Reg::RCX;
const FACTORS: Reg = Reg::RCX;
/// The function saves this register if it spills. It holds the frame of a segment's iteration, and in any
/// other loop the caller's stack pointer.
const FRAME: Reg = Reg::RBP;
/// This register holds the pointer of a region that has no register of its own.
const SPARE: Reg = Reg::RAX;
/// These registers hold the offsets of a narrow loop's packets, and then the pointers of regions. A
/// function must save all but the first four.
const POOL: [Reg; 9] =
    [Reg::R8, Reg::R9, Reg::R10, Reg::R11, Reg::RBX, Reg::R12, Reg::R13, Reg::R14, Reg::R15];
const UNSAVED: usize = 4;
/// This register has a bit for each byte that a masked loop loads and stores.
const MASK: Reg = Reg::K1;

/// The truth table of a ^ b ^ c.
const XOR3: u32 = 0x96;
const PAGE: usize = 4096;

/// The encodings of one instruction: for AVX2's 16 and 32 bytes, and for AVX-512's 16, 32 and 64.
type Forms = [Code; 5];

#[rustfmt::skip]
mod forms {
    use iced_x86::Code::*;

    use super::Forms;

    pub const LOAD: Forms = [VEX_Vmovdqu_xmm_xmmm128, VEX_Vmovdqu_ymm_ymmm256, EVEX_Vmovdqu64_xmm_k1z_xmmm128,
        EVEX_Vmovdqu64_ymm_k1z_ymmm256, EVEX_Vmovdqu64_zmm_k1z_zmmm512];
    pub const LOAD_8: Forms = [VEX_Vmovq_xmm_xmmm64, INVALID, EVEX_Vmovq_xmm_xmmm64, INVALID, INVALID];
    pub const LOAD_4: Forms = [VEX_Vmovd_xmm_rm32, INVALID, EVEX_Vmovd_xmm_rm32, INVALID, INVALID];
    pub const STORE: Forms = [VEX_Vmovdqu_xmmm128_xmm, VEX_Vmovdqu_ymmm256_ymm, EVEX_Vmovdqu64_xmmm128_k1z_xmm,
        EVEX_Vmovdqu64_ymmm256_k1z_ymm, EVEX_Vmovdqu64_zmmm512_k1z_zmm];
    pub const STORE_8: Forms = [VEX_Vmovq_xmmm64_xmm, INVALID, EVEX_Vmovq_xmmm64_xmm, INVALID, INVALID];
    pub const STORE_4: Forms = [VEX_Vmovd_rm32_xmm, INVALID, EVEX_Vmovd_rm32_xmm, INVALID, INVALID];
    pub const MASKED_LOAD: Forms = [INVALID, INVALID, EVEX_Vmovdqu8_xmm_k1z_xmmm128, EVEX_Vmovdqu8_ymm_k1z_ymmm256,
        EVEX_Vmovdqu8_zmm_k1z_zmmm512];
    pub const MASKED_STORE: Forms = [INVALID, INVALID, EVEX_Vmovdqu8_xmmm128_k1z_xmm, EVEX_Vmovdqu8_ymmm256_k1z_ymm,
        EVEX_Vmovdqu8_zmmm512_k1z_zmm];
    pub const STREAM: Forms = [INVALID, VEX_Vmovntdq_m256_ymm, INVALID, INVALID, EVEX_Vmovntdq_m512_zmm];
    pub const XOR: Forms = [VEX_Vpxor_xmm_xmm_xmmm128, VEX_Vpxor_ymm_ymm_ymmm256, EVEX_Vpxorq_xmm_k1z_xmm_xmmm128b64,
        EVEX_Vpxorq_ymm_k1z_ymm_ymmm256b64, EVEX_Vpxorq_zmm_k1z_zmm_zmmm512b64];
    pub const TERNARY: Forms = [INVALID, INVALID, EVEX_Vpternlogq_xmm_k1z_xmm_xmmm128b64_imm8,
        EVEX_Vpternlogq_ymm_k1z_ymm_ymmm256b64_imm8, EVEX_Vpternlogq_zmm_k1z_zmm_zmmm512b64_imm8];
    pub const AFFINE: Forms = [VEX_Vgf2p8affineqb_xmm_xmm_xmmm128_imm8, VEX_Vgf2p8affineqb_ymm_ymm_ymmm256_imm8,
        EVEX_Vgf2p8affineqb_xmm_k1z_xmm_xmmm128b64_imm8, EVEX_Vgf2p8affineqb_ymm_k1z_ymm_ymmm256b64_imm8,
        EVEX_Vgf2p8affineqb_zmm_k1z_zmm_zmmm512b64_imm8];
    pub const ADD: Forms = [VEX_Vpaddb_xmm_xmm_xmmm128, VEX_Vpaddb_ymm_ymm_ymmm256, EVEX_Vpaddb_xmm_k1z_xmm_xmmm128,
        EVEX_Vpaddb_ymm_k1z_ymm_ymmm256, EVEX_Vpaddb_zmm_k1z_zmm_zmmm512];
    pub const AND: Forms = [VEX_Vpand_xmm_xmm_xmmm128, VEX_Vpand_ymm_ymm_ymmm256, EVEX_Vpandq_xmm_k1z_xmm_xmmm128b64,
        EVEX_Vpandq_ymm_k1z_ymm_ymmm256b64, EVEX_Vpandq_zmm_k1z_zmm_zmmm512b64];
    pub const SHIFT: Forms = [VEX_Vpsrlq_xmm_xmm_imm8, VEX_Vpsrlq_ymm_ymm_imm8, EVEX_Vpsrlq_xmm_k1z_xmmm128b64_imm8,
        EVEX_Vpsrlq_ymm_k1z_ymmm256b64_imm8, EVEX_Vpsrlq_zmm_k1z_zmmm512b64_imm8];
    pub const TABLE: Forms = [VEX_Vmovdqu_xmm_xmmm128, VEX_Vbroadcasti128_ymm_m128, EVEX_Vmovdqu64_xmm_k1z_xmmm128,
        EVEX_Vbroadcasti32x4_ymm_k1z_m128, EVEX_Vbroadcasti32x4_zmm_k1z_m128];
    pub const BIT_BLOCK: Forms = [VEX_Vpbroadcastq_xmm_xmmm64, VEX_Vpbroadcastq_ymm_xmmm64, EVEX_Vpbroadcastq_xmm_k1z_xmmm64,
        EVEX_Vpbroadcastq_ymm_k1z_xmmm64, EVEX_Vpbroadcastq_zmm_k1z_xmmm64];
    pub const SHUFFLE: Forms = [VEX_Vpshufb_xmm_xmm_xmmm128, VEX_Vpshufb_ymm_ymm_ymmm256, EVEX_Vpshufb_xmm_k1z_xmm_xmmm128,
        EVEX_Vpshufb_ymm_k1z_ymm_ymmm256, EVEX_Vpshufb_zmm_k1z_zmm_zmmm512];
}

struct Assembler {
    encoder: Encoder,
    position: u64,
    parameters: LoopParameters,
    /// The registers that hold the offsets of a narrow loop's packets, from the second packet on.
    offsets: &'static [Reg],
    /// The registers that hold the pointers of the first regions.
    pointers: &'static [Reg],
    /// The region whose pointer is in `SPARE`.
    spare: Option<usize>,
    /// Whether each packet has been prefetched.
    prefetched: Vec<bool>,
}

/// iced-x86 builds its tables under a lock, for the first encoder. A child that was forked meanwhile would
/// wait for that lock for ever, so it gets no encoder, and keeps to the precompiled loops.
fn new_encoder() -> Option<Encoder> {
    static FIRST_USER: FirstUser = FirstUser::new();
    static HAS_TABLES: AtomicBool = AtomicBool::new(false);
    FIRST_USER.claim();
    let encoder =
        (HAS_TABLES.load(SeqCst) || FIRST_USER.is_this_process()).then(|| Encoder::new(64))?;
    HAS_TABLES.store(true, SeqCst);
    Some(encoder)
}

pub(super) fn assemble(listing: &Listing, parameters: LoopParameters) -> Option<Vec<u8>> {
    let regions = parameters.regions(listing);
    // A narrow loop is short, so it saves no register that it can do without.
    let (offsets, pool) = match parameters.packet_len {
        None => (parameters.packets - 1, UNSAVED.max(parameters.packets - 1)),
        Some(_) => (0, POOL.len()),
    };
    let mut assembler = Assembler {
        encoder: new_encoder()?,
        position: 0,
        parameters,
        offsets: &POOL[..offsets],
        pointers: &POOL[offsets..pool.min(offsets + regions)],
        spare: None,
        prefetched: vec![false; regions * parameters.packets],
    };
    assembler.function(listing).ok()?;
    Some(assembler.encoder.take_buffer())
}

/// Limits `instruction` to the bytes in the mask. If it `zeroes` the others, it does not wait for the
/// register's old value.
fn masked(mut instruction: X86, zeroes: bool) -> X86 {
    instruction.set_op_mask(MASK);
    instruction.set_zeroing_masking(zeroes);
    instruction
}

type Emitted = Result<(), IcedError>;

impl Assembler {
    fn emit(&mut self, instruction: Result<X86, IcedError>) -> Emitted {
        self.position += self.encoder.encode(&instruction?, self.position)? as u64;
        Ok(())
    }

    fn function(&mut self, listing: &Listing) -> Emitted {
        // Where indirect branches are tracked, a call through a pointer faults unless it lands on this.
        self.emit(Ok(X86::with(Code::Endbr64)))?;
        let used = POOL[..self.offsets.len() + self.pointers.len()].iter().skip(UNSAVED).copied();
        let saved = used.chain((listing.spills > 0).then_some(FRAME)).collect_vec();
        saved.iter().try_for_each(|&register| self.emit(X86::with1(Code::Push_r64, register)))?;
        self.prologue(listing)?;
        let (once, repeated) = listing.instructions.split_at(listing.before_loop);
        once.iter().try_for_each(|instruction| self.instruction(instruction))?;
        self.spare = None;

        let (iteration, lanes, width) =
            (self.position, self.parameters.lanes(), self.parameters.width);
        for (&before, &offset) in [OFFSET].iter().chain(self.offsets).tuple_windows() {
            let next = MemoryOperand::with_base_index(before, STRIDE);
            self.emit(X86::with2(Code::Lea_r64_m, offset, next))?;
        }
        if lanes > 1 {
            self.emit(X86::with2(Code::Mov_rm64_imm32, LANES, lanes as i32))?;
        }
        let lane = self.position;
        repeated.iter().try_for_each(|instruction| self.instruction(instruction))?;
        if lanes > 1 {
            self.emit(X86::with2(Code::Add_rm64_imm32, OFFSET, width as i32))?;
            self.emit(X86::with1(Code::Dec_rm64, LANES))?;
            self.emit(X86::with_branch(Code::Jne_rel32_64, lane))?;
            self.emit(X86::with2(Code::Sub_rm64_imm32, OFFSET, (lanes * width) as i32))?;
        }
        if self.parameters.has_frames {
            self.emit(X86::with2(Code::Add_rm64_imm32, FRAME, (listing.spills * width) as i32))?;
        }
        if !self.parameters.is_masked {
            self.repeat_from(iteration)?;
        }

        if listing.spills > 0 && !self.parameters.has_frames {
            self.emit(X86::with2(Code::Mov_r64_rm64, Reg::RSP, FRAME))?;
        }
        for &register in saved.iter().rev() {
            self.emit(X86::with1(Code::Pop_r64, register))?;
        }
        self.emit(Ok(X86::with(Code::VEX_Vzeroupper)))?;
        self.emit(Ok(X86::with(Code::Retnq)))
    }

    /// Moves on to the next offset, and jumps back to `iteration` unless that has been the last.
    fn repeat_from(&mut self, iteration: u64) -> Emitted {
        self.emit(X86::with2(Code::Mov_r64_rm64, SPARE, OFFSET))?;
        self.emit(X86::with2(Code::Add_rm64_imm32, OFFSET, self.parameters.step() as i32))?;
        self.emit(X86::with2(Code::Cmp_r64_rm64, OFFSET, LAST))?;
        self.emit(X86::with2(Code::Cmovae_r64_rm64, OFFSET, LAST))?;
        self.emit(X86::with2(Code::Cmp_r64_rm64, SPARE, LAST))?;
        self.emit(X86::with_branch(Code::Jb_rel32_64, iteration))
    }

    /// Sets as many low bits of the mask as the range has bytes.
    fn set_mask(&mut self) -> Emitted {
        self.emit(X86::with2(Code::Sub_r64_rm64, LAST, OFFSET))?;
        self.emit(X86::with2(Code::Mov_rm64_imm32, SPARE, 0))?;
        self.emit(X86::with2(Code::Bts_rm64_r64, SPARE, LAST))?;
        self.emit(X86::with1(Code::Dec_rm64, SPARE))?;
        self.emit(X86::with2(Code::VEX_Kmovq_kr_r64, MASK, SPARE))
    }

    fn prologue(&mut self, listing: &Listing) -> Emitted {
        if self.parameters.is_masked {
            self.set_mask()?;
        }
        let on_stack = if self.parameters.has_frames { 0 } else { listing.spills };
        if self.parameters.has_frames {
            self.emit(X86::with2(Code::Mov_r64_rm64, FRAME, FRAMES))?;
        } else if on_stack > 0 {
            self.emit(X86::with2(Code::Mov_r64_rm64, FRAME, Reg::RSP))?;
            self.emit(X86::with2(Code::And_rm64_imm32, Reg::RSP, -(LINE as i32)))?;
        }
        // The frame grows by less than a page at a time, so that it cannot jump a guard page.
        let mut frame = on_stack * self.parameters.width.max(16);
        while frame > 0 {
            let step = frame.min(PAGE / 2);
            self.emit(X86::with2(Code::Sub_rm64_imm32, Reg::RSP, step as i32))?;
            self.emit(X86::with2(Code::Mov_rm64_r64, MemoryOperand::with_base(Reg::RSP), SPARE))?;
            frame -= step;
        }
        for (region, &register) in self.pointers.iter().enumerate() {
            self.load_pointer(register, region)?;
        }
        let is_table = |operand: &Operand| matches!(operand, Operand::Table(_));
        if !listing.instructions.iter().any(|it| it.operands().0.iter().any(is_table)) {
            return Ok(());
        }
        self.emit(X86::with2(Code::Mov_r64_imm64, FACTORS, self.tables().0 as u64))
    }

    /// The address of the first table, and the bytes of each.
    fn tables(&self) -> (usize, usize) {
        match (self.parameters.target.has_gfni, self.is_evex()) {
            (true, true) => (BIT_BLOCKS.as_ptr().expose_provenance(), 8),
            (true, false) => (WIDE_BIT_BLOCKS.as_ptr().expose_provenance(), 32),
            (false, _) => (TABLES.0.as_ptr().expose_provenance(), 16),
        }
    }

    fn is_evex(&self) -> bool {
        self.parameters.target.width == 64
    }

    fn form(&self, forms: Forms) -> Code {
        forms[2 * usize::from(self.is_evex()) + self.parameters.width / 32]
    }

    fn vector(&self, register: Register) -> Reg {
        [Reg::XMM0, Reg::YMM0, Reg::ZMM0][self.parameters.width / 32] + register as u32
    }

    fn load_pointer(&mut self, register: Reg, region: usize) -> Emitted {
        let entry = MemoryOperand::with_base_displ(TABLE, 8 * region as i64);
        self.emit(X86::with2(Code::Mov_r64_rm64, register, entry))
    }

    /// Returns the address of `operand`, which must be in memory. It first emits any load of a
    /// pointer or prefetch that the operand needs.
    fn address(&mut self, operand: Operand) -> Result<MemoryOperand, IcedError> {
        let LoopParameters { width, packets, packet_len, .. } = self.parameters;
        let packet = match operand {
            Operand::Packet(packet) => packet,
            Operand::Table(table) => {
                let offset = table.offset(self.tables().1);
                return Ok(MemoryOperand::with_base_displ(FACTORS, offset as i64));
            }
            Operand::Spill(slot) | Operand::Register(slot) => {
                let base = if self.parameters.has_frames { FRAME } else { Reg::RSP };
                return Ok(MemoryOperand::with_base_displ(base, (slot * width.max(16)) as i64));
            }
        };
        let (region, nth) = (packet / packets, packet % packets);
        let base = self.pointers.get(region).copied().unwrap_or(SPARE);
        if base == SPARE && self.spare.replace(region) != Some(region) {
            self.load_pointer(SPARE, region)?;
        }
        let index =
            nth.checked_sub(1).and_then(|nth| self.offsets.get(nth)).copied().unwrap_or(OFFSET);
        let at = |ahead: usize| {
            let displacement = (nth * packet_len.unwrap_or(0) + ahead) as i64;
            MemoryOperand::with_base_index_scale_displ_size(base, index, 1, displacement, 1)
        };
        let is_first = !std::mem::replace(&mut self.prefetched[packet], true);
        let regions = self.prefetched.len() / packets;
        if let Some(ahead) = self.parameters.ahead(packet, regions).filter(|_| is_first) {
            let is_near = self.parameters.prefetches_to_first_level();
            let prefetch = if is_near { Code::Prefetcht0_m8 } else { Code::Prefetcht1_m8 };
            self.emit(X86::with1(prefetch, at(ahead)))?;
        }
        Ok(at(0))
    }

    fn instruction(&mut self, instruction: &Instruction) -> Emitted {
        let (load, store) = match self.parameters.width {
            4 => (forms::LOAD_4, forms::STORE_4),
            8 => (forms::LOAD_8, forms::STORE_8),
            _ => (forms::LOAD, forms::STORE),
        };
        let encoded = match *instruction {
            Instruction::Load(to, Operand::Register(from)) => {
                X86::with2(self.form(forms::LOAD), self.vector(to), self.vector(from))
            }
            Instruction::Load(to, from @ Operand::Table(_)) => {
                let has_gfni = self.parameters.target.has_gfni;
                let forms = if has_gfni { forms::BIT_BLOCK } else { forms::TABLE };
                X86::with2(self.form(forms), self.vector(to), self.address(from)?)
            }
            Instruction::Load(to, from @ Operand::Packet(_)) if self.parameters.is_masked => {
                X86::with2(self.form(forms::MASKED_LOAD), self.vector(to), self.address(from)?)
                    .map(|load| masked(load, true))
            }
            Instruction::Store(to @ Operand::Packet(_), from) if self.parameters.is_masked => {
                X86::with2(self.form(forms::MASKED_STORE), self.address(to)?, self.vector(from))
                    .map(|store| masked(store, false))
            }
            Instruction::Load(to, from) => {
                X86::with2(self.form(load), self.vector(to), self.address(from)?)
            }
            Instruction::Store(to @ Operand::Packet(_), from) if self.parameters.policy.stream => {
                X86::with2(self.form(forms::STREAM), self.address(to)?, self.vector(from))
            }
            Instruction::Store(to, from) => {
                X86::with2(self.form(store), self.address(to)?, self.vector(from))
            }
            Instruction::Compute(opcode, to, ref terms) => {
                self.compute(opcode, self.vector(to), terms)
            }
        };
        self.emit(encoded)
    }

    fn compute(&mut self, opcode: Opcode, to: Reg, terms: &[Operand]) -> Result<X86, IcedError> {
        let [a, b, c] = [0, 1, 2].map(|nth| match terms.get(nth) {
            Some(&Operand::Register(register)) => self.vector(register),
            _ => Reg::None,
        });
        match (opcode, terms) {
            (Opcode::Xor, [_, Operand::Register(_)]) => X86::with3(self.form(forms::XOR), to, a, b),
            (Opcode::Xor, &[_, last]) => {
                X86::with3(self.form(forms::XOR), to, a, self.address(last)?)
            }
            (Opcode::Xor, &[_, _, last @ (Operand::Packet(_) | Operand::Spill(_))]) => {
                X86::with4(self.form(forms::TERNARY), to, b, self.address(last)?, XOR3)
            }
            (Opcode::Xor, _) => X86::with4(self.form(forms::TERNARY), to, b, c, XOR3),
            (Opcode::Times, &[_, block @ Operand::Table(_)]) => {
                let block = MemoryOperand { is_broadcast: self.is_evex(), ..self.address(block)? };
                X86::with4(self.form(forms::AFFINE), to, a, block, 0)
            }
            (Opcode::Times, _) => X86::with4(self.form(forms::AFFINE), to, a, b, 0),
            (Opcode::ShiftUp, _) => X86::with3(self.form(forms::ADD), to, a, a),
            (Opcode::And, _) => X86::with3(self.form(forms::AND), to, a, b),
            (Opcode::ShiftDown, _) => X86::with3(self.form(forms::SHIFT), to, a, 4_u32),
            (Opcode::LookUp, _) => X86::with3(self.form(forms::SHUFFLE), to, a, b),
        }
    }
}
