//! Arithmetic on single elements of GF(2^8), by a table of products that CaCo computes.

use std::sync::LazyLock;

use caco::{Kernel, MatrixCoder};

use crate::stack::on_own_stack;

/// `PRODUCTS[a][b]` is a·b.
pub(crate) static PRODUCTS: LazyLock<Vec<[u8; 256]>> = LazyLock::new(|| on_own_stack(products));

#[inline(never)]
fn products() -> Vec<[u8; 256]> {
    let coder = MatrixCoder::new(Kernel::available().next().expect("every CPU has a kernel"));
    let elements: [u8; 256] = std::array::from_fn(|element| element as u8);
    let row = |&a: &u8| {
        let mut products = [[0; 256]];
        coder.multiply(&[a], &[elements], &mut products).expect("the lengths agree");
        products[0]
    };
    elements.iter().map(row).collect()
}

pub(crate) fn times(a: u8, b: u8) -> u8 {
    PRODUCTS[usize::from(a)][usize::from(b)]
}

/// The multiplicative inverse of `a`. As in ISA-L, the inverse of zero is zero.
pub(crate) fn inverse(a: u8) -> u8 {
    static INVERSES: LazyLock<[u8; 256]> = LazyLock::new(|| {
        std::array::from_fn(|a| {
            PRODUCTS[a].iter().position(|&product| product == 1).unwrap_or(0) as u8
        })
    });
    INVERSES[usize::from(a)]
}

#[unsafe(no_mangle)]
pub extern "C" fn gf_mul(a: u8, b: u8) -> u8 {
    times(a, b)
}

#[unsafe(no_mangle)]
pub extern "C" fn gf_inv(a: u8) -> u8 {
    inverse(a)
}
