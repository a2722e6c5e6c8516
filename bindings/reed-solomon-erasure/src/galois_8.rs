//! GF(2^8) with the polynomial 0x11D, and the codes over it.

use crate::code::MATRIX_CODER;

/// A Reed-Solomon code on bytes.
pub type ReedSolomon = crate::ReedSolomon<Field>;

/// An encoder of bytes that takes one data shard at a time.
pub type ShardByShard<'a> = crate::ShardByShard<'a, Field>;

/// The powers of 2, twice over, so that the sum of two logarithms is an index.
pub static EXP_TABLE: [u8; 510] = {
    let (mut table, mut power) = ([1_u8; 510], 1);
    while power < table.len() {
        let previous = table[power - 1];
        table[power] = previous << 1 ^ if previous < 0x80 { 0 } else { 0x1D };
        power += 1;
    }
    table
};

/// The logarithms to the base 2. The entry for 0 is 0.
pub static LOG_TABLE: [u8; 256] = {
    let (mut table, mut power) = ([0; 256], 0);
    while power < 255 {
        table[EXP_TABLE[power] as usize] = power as u8;
        power += 1;
    }
    table
};

/// The product of every two elements.
pub static MUL_TABLE: [[u8; 256]; 256] = {
    let (mut table, mut pair) = ([[0; 256]; 256], 0);
    while pair < 255 * 255 {
        let (a, b) = (pair / 255, pair % 255);
        table[EXP_TABLE[a] as usize][EXP_TABLE[b] as usize] = EXP_TABLE[a + b];
        pair += 1;
    }
    table
};

/// Below this many bytes, looking up each product is faster than setting up a kernel.
const LEAST_FOR_A_KERNEL: usize = 256;

fn log(a: u8) -> usize {
    LOG_TABLE[usize::from(a)].into()
}

/// The sum of `a` and `b`.
pub fn add(a: u8, b: u8) -> u8 {
    a ^ b
}

/// The product of `a` and `b`.
pub fn mul(a: u8, b: u8) -> u8 {
    MUL_TABLE[usize::from(a)][usize::from(b)]
}

/// `a` divided by `b`. It panics if only `b` is zero.
pub fn div(a: u8, b: u8) -> u8 {
    assert!(a == 0 || b != 0, "cannot divide {a} by zero");
    if a == 0 { 0 } else { EXP_TABLE[log(a) + 255 - log(b)] }
}

/// `a` to the power `n`.
pub fn exp(a: u8, n: usize) -> u8 {
    if a == 0 && n > 0 { 0 } else { EXP_TABLE[log(a) * (n % 255) % 255] }
}

/// Writes `c` times `input` to `out`. It panics if their lengths differ.
pub fn mul_slice(c: u8, input: &[u8], out: &mut [u8]) {
    assert_eq!(input.len(), out.len(), "the slices differ in length");
    if input.len() < LEAST_FOR_A_KERNEL {
        out.iter_mut().zip(input).for_each(|(out, &byte)| *out = mul(c, byte));
    } else {
        MATRIX_CODER.multiply(&[c], &[input], &mut [out]).expect("the lengths agree");
    }
}

/// Adds `c` times `input` to `out`. It panics if their lengths differ.
pub fn mul_slice_xor(c: u8, input: &[u8], out: &mut [u8]) {
    assert_eq!(input.len(), out.len(), "the slices differ in length");
    if input.len() < LEAST_FOR_A_KERNEL {
        out.iter_mut().zip(input).for_each(|(out, &byte)| *out ^= mul(c, byte));
    } else {
        MATRIX_CODER.multiply_add(&[c], &[input], &mut [out]).expect("the lengths agree");
    }
}

/// The field whose elements are bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Field;

impl crate::field::Sealed for Field {}

impl crate::field::Field for Field {
    const ORDER: usize = 256;
    type Elem = u8;

    fn add(a: u8, b: u8) -> u8 {
        add(a, b)
    }

    fn mul(a: u8, b: u8) -> u8 {
        mul(a, b)
    }

    fn div(a: u8, b: u8) -> u8 {
        div(a, b)
    }

    fn exp(a: u8, n: usize) -> u8 {
        exp(a, n)
    }

    fn zero() -> u8 {
        0
    }

    fn one() -> u8 {
        1
    }

    fn nth_internal(n: usize) -> u8 {
        n as u8
    }

    fn mul_slice(elem: u8, input: &[u8], out: &mut [u8]) {
        mul_slice(elem, input, out);
    }

    fn mul_slice_add(elem: u8, input: &[u8], out: &mut [u8]) {
        mul_slice_xor(elem, input, out);
    }

    #[inline]
    fn as_bytes(elements: &[u8]) -> &[u8] {
        elements
    }

    #[inline]
    fn as_bytes_mut(elements: &mut [u8]) -> &mut [u8] {
        elements
    }
}
