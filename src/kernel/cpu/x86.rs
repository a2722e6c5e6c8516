//! Lanes and multipliers for x86-64, and the functions that switch their instructions on.

use std::arch::x86_64::*;
use std::marker::PhantomData;

use super::lanes::{
    Lane, Multiplier, MultiplyLoop, NIBBLE_PRODUCTS, PRODUCTS, XorLoop, entry_points, forward,
};

/// For each element, its 8 × 8 bit block as `gf2p8affineqb` takes it: row r in byte 7 - r.
pub(in crate::kernel) static BIT_BLOCKS: [i64; 256] = {
    let mut table = [0; 256];
    let mut index = 0;
    while index < 256 * 64 {
        let (element, row, column) = (index / 64, index / 8 % 8, index % 8);
        let bit = (PRODUCTS[element][1 << column] >> row & 1) as i64;
        table[element] |= bit << (8 * (7 - row) + column);
        index += 1;
    }
    table
};

/// Each entry of [`BIT_BLOCKS`] four times, since AVX2 cannot broadcast an operand.
pub(in crate::kernel) static WIDE_BIT_BLOCKS: [Wide; 256] = {
    let mut table = [Wide([0; 4]); 256];
    let mut element = 0;
    while element < 256 {
        table[element] = Wide([BIT_BLOCKS[element]; 4]);
        element += 1;
    }
    table
};

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub(in crate::kernel) struct Wide([i64; 4]);

/// Multiplies by looking each nibble up with `pshufb`.
struct Shuffle<V>(PhantomData<V>);
/// Multiplies with GFNI's affine transform, which works for any polynomial.
struct Affine<V>(PhantomData<V>);

macro_rules! lane {
    ($vector:ty, $registers:literal, $zero:ident, $load:ident, $store:ident, $stream:ident,
     $xor:ident, $and:ident, $shift:ident, $splat:ident, $shuffle:ident, $widen:expr $(, $ternary:ident)?) => {
        impl Lane for $vector {
            const BYTES: usize = size_of::<Self>();
            const REGISTERS: usize = $registers;

            forward! {
                fn zero() -> Self { $zero() }
                fn load(from: *const u8) -> Self { $load(from.cast()) }
                fn store(self, to: *mut u8) -> () { $store(to.cast(), self) }
                fn stream(self, to: *mut u8) -> () { $stream(to.cast(), self) }
                fn xor(self, other: Self) -> Self { $xor(self, other) }
                $(fn xor3(self, b: Self, c: Self) -> Self { $ternary::<0x96>(self, b, c) })?
            }
        }

        impl Multiplier for Shuffle<$vector> {
            type Lane = $vector;
            type Prepared = [$vector; 2];
            type Factor = [$vector; 2];

            forward! {
                fn prepare(lane: $vector) -> [$vector; 2] {
                    [$and(lane, $splat(15)), $and($shift::<4>(lane), $splat(15))]
                }
                fn factor(element: u8) -> [$vector; 2] {
                    let products = NIBBLE_PRODUCTS[usize::from(element)].as_ptr();
                    [$widen(__m128i::load(products)), $widen(__m128i::load(products.add(16)))]
                }
                fn multiply(nibbles: [$vector; 2], tables: [$vector; 2]) -> $vector {
                    $xor($shuffle(tables[0], nibbles[0]), $shuffle(tables[1], nibbles[1]))
                }
            }
        }
    };
}

macro_rules! affine {
    ($vector:ty, $splat:ident, $transform:ident) => {
        impl Multiplier for Affine<$vector> {
            type Lane = $vector;
            type Prepared = $vector;
            type Factor = $vector;

            #[cfg_attr(not(unoptimised), inline(always))]
            unsafe fn prepare(lane: $vector) -> $vector {
                lane
            }

            forward! {
                fn factor(element: u8) -> $vector { $splat(BIT_BLOCKS[usize::from(element)]) }
                fn multiply(lane: $vector, block: $vector) -> $vector { $transform::<0>(lane, block) }
            }
        }
    };
}

lane! {
    __m128i, 16, _mm_setzero_si128, _mm_loadu_si128, _mm_storeu_si128, _mm_stream_si128,
    _mm_xor_si128, _mm_and_si128, _mm_srli_epi64, _mm_set1_epi8, _mm_shuffle_epi8,
    std::convert::identity
}
lane! {
    __m256i, 16, _mm256_setzero_si256, _mm256_loadu_si256, _mm256_storeu_si256, _mm256_stream_si256,
    _mm256_xor_si256, _mm256_and_si256, _mm256_srli_epi64, _mm256_set1_epi8, _mm256_shuffle_epi8,
    _mm256_broadcastsi128_si256
}
lane! {
    __m512i, 32, _mm512_setzero_si512, _mm512_loadu_si512, _mm512_storeu_si512, _mm512_stream_si512,
    _mm512_xor_si512, _mm512_and_si512, _mm512_srli_epi64, _mm512_set1_epi8, _mm512_shuffle_epi8,
    _mm512_broadcast_i32x4, _mm512_ternarylogic_epi64
}
affine!(__m256i, _mm256_set1_epi64x, _mm256_gf2p8affine_epi64_epi8);
affine!(__m512i, _mm512_set1_epi64, _mm512_gf2p8affine_epi64_epi8);

entry_points! {
    xor_avx2: XorLoop on __m256i, "avx2";
    xor_avx512: XorLoop on __m512i, "avx512f,avx512bw";
    multiply_ssse3: MultiplyLoop on Shuffle<__m128i>, "ssse3";
    multiply_avx2: MultiplyLoop on Shuffle<__m256i>, "avx2";
    multiply_avx2_gfni: MultiplyLoop on Affine<__m256i>, "avx2,gfni";
    multiply_avx512: MultiplyLoop on Shuffle<__m512i>, "avx512f,avx512bw";
    multiply_avx512_gfni: MultiplyLoop on Affine<__m512i>, "avx512f,avx512bw,gfni";
}
