//! The precompiled loop for GF(2^8) on plain bytes.
//!
//! A *pass* reads the inputs once, and sums a few outputs in registers. A dense matrix multiplies
//! by every element. A sparse one skips its zeros, and only XORs for its ones.

use std::ops::Range;

use itertools::Itertools;

use crate::field::{Element, Matrix};
use crate::kernel::cpu::kernel::Kernel;
use crate::kernel::cpu::lanes::{LINE, Lane, Multiplier, MultiplyLoop, prefetch};
use crate::kernel::extent::{Extent, PREFETCH_AHEAD};
use crate::kernel::memory::heap_size;
use crate::kernel::regions::Regions;

/// The most outputs of one pass.
const MOST_OUTPUTS: usize = 6;
/// With several passes over the inputs, together they cover about this many bytes at a time.
const CACHED_BYTES: usize = 128 << 10;

/// An input that a pass reads, and its coefficient for each of the pass's outputs.
#[derive(Clone, Copy, Debug)]
struct PassInput {
    region: u16,
    coefficients: [u8; MOST_OUTPUTS],
}

/// A pass of a sparse matrix: the regions that it writes, and its part of the list of inputs.
#[derive(Debug)]
struct Pass {
    outputs: arrayvec::ArrayVec<u16, MOST_OUTPUTS>,
    inputs_read: Range<usize>,
}

/// The passes of a sparse matrix. For a dense matrix the lists are empty, and its rows go into
/// passes in their order.
#[derive(Debug, Default)]
pub(in crate::kernel) struct Passes {
    passes: Vec<Pass>,
    inputs_read: Vec<PassInput>,
}

/// Returns the rows in the order to compute them, and how many go in each pass, which is at most
/// `most`.
pub(in crate::kernel) fn rows_by_pass(matrix: &Matrix, most: usize) -> (Vec<usize>, usize) {
    let mut rows = (0..matrix.rows()).collect_vec();
    if matrix.rows() > most {
        // Rows that read the same inputs go together.
        let pattern = |row: usize| matrix.row(row).iter().map(|&element| element == 0);
        rows.sort_by(|&a, &b| pattern(a).cmp(pattern(b)));
    }
    (rows, even_share(matrix.rows(), most))
}

/// Returns how many rows each pass takes, if there are as few passes as can be and they are about
/// equal.
pub(in crate::kernel) fn even_share(rows: usize, most: usize) -> usize {
    if rows <= most { rows.max(1) } else { rows.div_ceil(rows.div_ceil(most)) }
}

impl Passes {
    pub fn new(matrix: &Matrix, kernel: Kernel) -> Self {
        assert!(matrix.field().w() == 8 && matrix.rows() + matrix.columns() <= u16::MAX.into());
        let products = matrix.elements().iter().filter(|&&element| element > 1).count();
        if 4 * products >= 3 * matrix.elements().len() {
            return Self::default();
        }
        let (rows, each) = rows_by_pass(matrix, kernel.outputs_in_a_pass());
        let mut inputs_read: Vec<PassInput> =
            Vec::with_capacity(rows.chunks(each).len() * matrix.columns());
        let pass = |rows: &[usize]| -> Pass {
            let first = inputs_read.len();
            for column in 0..matrix.columns() {
                let mut read = PassInput { region: column as u16, coefficients: [0; MOST_OUTPUTS] };
                for (coefficient, &row) in read.coefficients.iter_mut().zip(rows) {
                    *coefficient = matrix[(row, column)] as u8;
                }
                inputs_read
                    .extend(Some(read).filter(|read| read.coefficients != [0; MOST_OUTPUTS]));
            }
            let outputs = rows.iter().map(|row| (matrix.columns() + row) as u16).collect();
            Pass { outputs, inputs_read: first..inputs_read.len() }
        };
        let passes = rows.chunks(each).map(pass).collect();
        Self { passes, inputs_read }
    }

    pub fn memory_size(&self) -> usize {
        heap_size(&self.passes) + heap_size(&self.inputs_read)
    }

    /// # Safety
    /// The passes must have been made from `matrix`. `regions` must be that matrix's, and valid
    /// over `extent`, whose packets must be cache lines.
    #[inline]
    pub unsafe fn run(
        &self,
        (matrix, kernel): (&Matrix, Kernel),
        regions: Regions<'_>,
        extent: Extent,
    ) {
        let each = even_share(matrix.rows(), kernel.outputs_in_a_pass());
        let lines = match matrix.rows() <= each {
            true => usize::MAX,
            false => (CACHED_BYTES / LINE / regions.0.len()).next_multiple_of(16),
        };
        for extent in extent.pieces(lines) {
            // SAFETY: a piece lies within the extent, and the rows and terms are the matrix's.
            let run =
                |rows: Rows<'_>| unsafe { kernel.multiply(PassLoop { rows, regions, extent }) };
            let mut first = if self.passes.is_empty() { 0 } else { matrix.rows() };
            while first < matrix.rows() {
                run(Rows::Dense { matrix, first, count: each.min(matrix.rows() - first) });
                first += each;
            }
            for Pass { outputs, inputs_read } in &self.passes {
                run(Rows::Sparse { outputs, inputs_read: &self.inputs_read[inputs_read.clone()] });
            }
        }
    }
}

/// `sums += coefficient · lanes`.
#[cfg_attr(not(unoptimised), inline(always))]
unsafe fn add_products<M: Multiplier, const U: usize>(
    sums: &mut [M::Lane; U],
    lanes: &[M::Prepared; U],
    coefficient: u8,
) {
    // SAFETY: the caller vouches for the instruction set.
    unsafe {
        let factor = M::factor(coefficient);
        for u in 0..U {
            sums[u] = sums[u].xor(M::multiply(lanes[u], factor));
        }
    }
}

#[derive(Clone, Copy)]
enum Rows<'a> {
    Dense { matrix: &'a Matrix, first: usize, count: usize },
    Sparse { outputs: &'a [u16], inputs_read: &'a [PassInput] },
}

/// One pass over one extent.
struct PassLoop<'a> {
    rows: Rows<'a>,
    regions: Regions<'a>,
    extent: Extent,
}

impl PassLoop<'_> {
    /// Loads the `U` lanes at `input`, and returns them both plain and prepared for multiplying.
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn load<M: Multiplier, const U: usize>(
        &self,
        input: *const u8,
    ) -> ([M::Lane; U], [M::Prepared; U]) {
        // SAFETY: the caller vouches for the instruction set, and for these lanes.
        unsafe {
            let mut lanes = [M::Lane::zero(); U];
            let mut prepared = [M::prepare(M::Lane::zero()); U];
            for u in 0..U {
                lanes[u] = M::Lane::load(input.add(u * M::Lane::BYTES));
                prepared[u] = M::prepare(lanes[u]);
            }
            if self.extent.policy.prefetch {
                for line in (0..U * M::Lane::BYTES).step_by(LINE) {
                    prefetch(input.wrapping_add(PREFETCH_AHEAD + line));
                }
            }
            (lanes, prepared)
        }
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn store<V: Lane, const N: usize, const U: usize>(
        &self,
        sums: [[V; U]; N],
        (outputs, offset): ([*mut u8; N], usize),
    ) {
        for (sums, output) in sums.iter().zip(outputs) {
            for (u, &sum) in sums.iter().enumerate() {
                // SAFETY: the caller vouches for these lanes, and `CachePolicy` for their alignment.
                unsafe { self.extent.put(sum, output.add(offset + u * V::BYTES)) };
            }
        }
    }

    /// Computes `N` outputs, `U` lanes at a time, over as much of `range` as that divides. Returns
    /// where it stopped.
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn lanes<M: Multiplier, const N: usize, const U: usize>(
        &self,
        range: Range<usize>,
    ) -> usize {
        let (regions, step, mut offset) = (self.regions.0, U * M::Lane::BYTES, range.start);
        // SAFETY: the lanes are within the extent, in regions that the caller vouches for.
        unsafe {
            match self.rows {
                Rows::Dense { matrix, first, .. } => {
                    let (inputs, outputs) = regions.split_at(matrix.columns());
                    let outputs: [*mut u8; N] = std::array::from_fn(|i| outputs[first + i]);
                    let rows: [&[Element]; N] =
                        std::array::from_fn(|i| &matrix.row(first + i)[..inputs.len()]);
                    while offset + step <= range.end {
                        let mut sums = [[M::Lane::zero(); U]; N];
                        for (j, input) in inputs.iter().enumerate() {
                            let (_, prepared) = self.load::<M, U>(input.add(offset));
                            for (sums, row) in sums.iter_mut().zip(rows) {
                                add_products::<M, U>(sums, &prepared, *row.get_unchecked(j) as u8);
                            }
                        }
                        self.store(sums, (outputs, offset));
                        offset += step;
                    }
                }
                Rows::Sparse { outputs, inputs_read } => {
                    let outputs: [*mut u8; N] =
                        std::array::from_fn(|i| regions[usize::from(outputs[i])]);
                    while offset + step <= range.end {
                        let mut sums = [[M::Lane::zero(); U]; N];
                        for read in inputs_read {
                            let input = regions.get_unchecked(usize::from(read.region));
                            let (lanes, prepared) = self.load::<M, U>(input.add(offset));
                            for (sums, &coefficient) in sums.iter_mut().zip(&read.coefficients) {
                                if coefficient > 1 {
                                    add_products::<M, U>(sums, &prepared, coefficient);
                                } else if coefficient == 1 {
                                    for u in 0..U {
                                        sums[u] = sums[u].xor(lanes[u]);
                                    }
                                }
                            }
                        }
                        self.store(sums, (outputs, offset));
                        offset += step;
                    }
                }
            }
        }
        offset
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn outputs<M: Multiplier, const N: usize>(&self) {
        let Range { start, end } = self.extent.start..self.extent.start + self.extent.groups * LINE;
        // SAFETY: the ranges lie within the extent.
        unsafe {
            // A cache line is a whole number of pairs of the narrower lanes.
            if const { M::Lane::REGISTERS == 32 } {
                let done = self.lanes::<M, N, 4>(start..end);
                self.lanes::<M, N, 1>(done..end);
            } else {
                self.lanes::<M, N, 2>(start..end);
            }
        }
    }
}

impl MultiplyLoop for PassLoop<'_> {
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn run<M: Multiplier>(self) {
        let count = match self.rows {
            Rows::Dense { count, .. } => count,
            Rows::Sparse { outputs, .. } => outputs.len(),
        };
        // SAFETY: the caller's promises are the same.
        unsafe {
            match count {
                1 => self.outputs::<M, 1>(),
                2 => self.outputs::<M, 2>(),
                3 => self.outputs::<M, 3>(),
                4 => self.outputs::<M, 4>(),
                5 => self.outputs::<M, 5>(),
                _ => self.outputs::<M, MOST_OUTPUTS>(),
            }
        }
    }
}
