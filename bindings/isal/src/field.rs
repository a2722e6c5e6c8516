//! Arithmetic on single elements of GF(2^8), by a table of products that CaCo computes.

use caco::{Kernel, MatrixCoder};
use once_cell::race::OnceBox;

use crate::stack::on_own_stack;

/// `products()[a][b]` is a·b.
pub(crate) fn products() -> &'static [[u8; 256]] {
    static PRODUCTS: OnceBox<Vec<[u8; 256]>> = OnceBox::new();
    PRODUCTS.get_or_init(|| Box::new(on_own_stack(multiply_all)))
}

#[inline(never)]
fn multiply_all() -> Vec<[u8; 256]> {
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
    products()[usize::from(a)][usize::from(b)]
}

/// The multiplicative inverse of `a`. As in ISA-L, the inverse of zero is zero.
pub(crate) fn inverse(a: u8) -> u8 {
    static INVERSES: OnceBox<[u8; 256]> = OnceBox::new();
    let invert =
        |a: usize| products()[a].iter().position(|&product| product == 1).unwrap_or(0) as u8;
    INVERSES.get_or_init(|| Box::new(std::array::from_fn(invert)))[usize::from(a)]
}

#[unsafe(no_mangle)]
pub extern "C" fn gf_mul(a: u8, b: u8) -> u8 {
    times(a, b)
}

#[unsafe(no_mangle)]
pub extern "C" fn gf_inv(a: u8) -> u8 {
    inverse(a)
}
