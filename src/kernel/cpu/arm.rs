//! Lanes and a multiplier for NEON, and the functions that switch their instructions on.

use std::arch::aarch64::*;

use super::lanes::{
    Lane, Multiplier, MultiplyLoop, NIBBLE_PRODUCTS, XorLoop, entry_points, forward,
};

/// A NEON register. Where SHA3 is switched on, the compiler joins two XORs into one instruction.
#[derive(Clone, Copy)]
pub(super) struct Neon(uint8x16_t);

impl Lane for Neon {
    const BYTES: usize = 16;
    const REGISTERS: usize = 32;

    forward! {
        fn zero() -> Self { Self(vdupq_n_u8(0)) }
        fn load(from: *const u8) -> Self { Self(vld1q_u8(from)) }
        fn store(self, to: *mut u8) -> () { vst1q_u8(to, self.0) }
        fn xor(self, other: Self) -> Self { Self(veorq_u8(self.0, other.0)) }
    }
}

impl Multiplier for Neon {
    type Lane = Self;
    type Prepared = [uint8x16_t; 2];
    type Factor = [uint8x16_t; 2];

    forward! {
        fn prepare(lane: Self) -> Self::Prepared {
            [vandq_u8(lane.0, vdupq_n_u8(15)), vshrq_n_u8::<4>(lane.0)]
        }
        fn factor(element: u8) -> Self::Factor {
            let products = NIBBLE_PRODUCTS[usize::from(element)].as_ptr();
            [vld1q_u8(products), vld1q_u8(products.add(16))]
        }
        fn multiply(nibbles: Self::Prepared, tables: Self::Factor) -> Self {
            Self(veorq_u8(vqtbl1q_u8(tables[0], nibbles[0]), vqtbl1q_u8(tables[1], nibbles[1])))
        }
    }
}

entry_points! {
    xor_neon: XorLoop on Neon, "neon";
    xor_sha3: XorLoop on Neon, "neon,sha3";
    multiply_neon: MultiplyLoop on Neon, "neon";
    multiply_sha3: MultiplyLoop on Neon, "neon,sha3";
}
