//! The few bytes after the last group. Each holds 8/w elements of its matrix's field.

use itertools::iproduct;

use crate::field::Matrix;
use crate::kernel::cpu::lanes::{PRODUCTS, packed_products};
use crate::kernel::extent::Extent;
use crate::kernel::memory::{heap_size, note_growth};
use crate::kernel::regions::Regions;

/// The rows whose products one word of a table holds.
const ROWS: usize = size_of::<u32>();

/// For each element of the field of `matrix`, its product with each byte.
fn products(matrix: &Matrix) -> &'static [[u8; 256]] {
    static PAIRS: [[u8; 256]; 4] = packed_products();
    static NIBBLES: [[u8; 256]; 16] = packed_products();
    match matrix.field().w() {
        2 => &PAIRS,
        4 => &NIBBLES,
        8 => &PRODUCTS,
        _ => panic!("the length does not suit the layout"),
    }
}

/// Looks up the product of each element and each byte.
///
/// # Safety
/// There must be a region for each column and row of `matrix`. Over `extent`, the regions must be valid
/// for reads, and the outputs for writes too.
#[inline(never)]
pub(in crate::kernel) unsafe fn by_elements(
    matrix: &Matrix,
    regions: Regions<'_>,
    extent: &Extent,
) {
    let products = products(matrix);
    let times = |factor: u16, byte: u8| products[usize::from(factor)][usize::from(byte)];
    let (inputs, outputs) = regions.0.split_at(matrix.columns());
    for at in extent.range() {
        for (row, output) in outputs.iter().enumerate() {
            // SAFETY: `at` is in the range that the caller vouches for.
            unsafe {
                let first = if extent.accumulate { *output.add(at) } else { 0 };
                let terms = matrix.row(row).iter().zip(inputs);
                *output.add(at) =
                    terms.fold(first, |sum, (&factor, input)| sum ^ times(factor, *input.add(at)));
            }
        }
    }
}

/// A matrix as tables that give the products of a byte with several rows at once.
#[derive(Debug)]
pub(in crate::kernel) struct ColumnTables {
    columns: usize,
    /// For each few rows and then each column, the products with each byte.
    tables: Vec<[u32; 256]>,
}

impl ColumnTables {
    pub fn new(matrix: &Matrix) -> Self {
        let (products, columns) = (products(matrix), matrix.columns());
        let table = |(first, column): (usize, usize)| {
            let mut words = [0; 256];
            for row in (first..matrix.rows().min(first + ROWS)).rev() {
                let products = &products[usize::from(matrix[(row, column)])];
                for (word, &product) in words.iter_mut().zip(products) {
                    *word = *word << 8 | u32::from(product);
                }
            }
            words
        };
        note_growth();
        Self {
            columns,
            tables: iproduct!((0..matrix.rows()).step_by(ROWS), 0..columns).map(table).collect(),
        }
    }

    pub fn memory_size(&self) -> usize {
        heap_size(&self.tables)
    }

    /// Overwrites `range` of the outputs.
    ///
    /// # Safety
    /// There must be a region for each column and row of the matrix. Over `range`, the regions must be
    /// valid for reads, and the outputs for writes too.
    #[cfg_attr(not(unoptimised), inline(always))]
    pub unsafe fn run(&self, regions: Regions<'_>, range: std::ops::Range<usize>) {
        let ((inputs, outputs), mut rest) = (regions.0.split_at(self.columns), &self.tables[..]);
        for outputs in outputs.chunks(ROWS) {
            let (tables, later) = rest.split_at(inputs.len());
            rest = later;
            for at in range.clone() {
                let mut sums = 0;
                for (table, input) in tables.iter().zip(inputs) {
                    // SAFETY: `at` is in the range that the caller vouches for.
                    sums ^= table[usize::from(unsafe { *input.add(at) })];
                }
                for output in outputs {
                    // SAFETY: `at` is in the range that the caller vouches for.
                    unsafe { *output.add(at) = sums as u8 };
                    sums >>= 8;
                }
            }
        }
    }
}
