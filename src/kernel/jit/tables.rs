//! The constants of compiled code. Each is a *table*, which a load repeats across a register. With
//! GFNI it is an element's bit block, and without GFNI it is one of [`TABLES`].

use crate::field::POLYNOMIALS;
use crate::kernel::cpu::lanes::NIBBLE_PRODUCTS;

/// What doubling a byte adds to it when its top bit falls out.
pub(super) const REDUCTION: u8 = POLYNOMIALS[7] as u8;

const FIRST_SPLAT: usize = 2 * 256;
const COUNT: usize = FIRST_SPLAT + 256 + 1;

/// The number of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Table(u16);

impl Table {
    /// For each high nibble, what doubling a byte with that nibble adds to it.
    pub const REDUCTIONS: Self = Self(COUNT as u16 - 1);

    /// The products of `factor` with each low nibble, and with each high nibble.
    pub fn products(factor: u8) -> [Self; 2] {
        [0, 1].map(|half| Self(2 * u16::from(factor) + half))
    }

    /// The table that has `byte` throughout.
    pub fn splat(byte: u8) -> Self {
        Self(FIRST_SPLAT as u16 + u16::from(byte))
    }

    /// The 8 × 8 bit matrix that multiplies by `factor`. Code with GFNI has no other kind of table.
    pub fn bit_block(factor: u8) -> Self {
        Self(factor.into())
    }

    /// The bytes from the first table to this one, if each has `len` bytes.
    pub fn offset(self, len: usize) -> usize {
        len * usize::from(self.0)
    }
}

#[repr(align(64))]
pub(super) struct Tables(pub [[u8; 16]; COUNT]);

pub(super) static TABLES: Tables = {
    let (mut tables, mut index) = ([[0; 16]; COUNT], 0);
    while index < COUNT * 16 {
        let (table, at) = (index / 16, index % 16);
        tables[table][at] = match table {
            ..FIRST_SPLAT => NIBBLE_PRODUCTS[table / 2][index % 32],
            _ if table < COUNT - 1 => (table - FIRST_SPLAT) as u8,
            _ => REDUCTION * (at / 8) as u8,
        };
        index += 1;
    }
    Tables(tables)
};
