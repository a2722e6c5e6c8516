//! Generator matrices, and inverses.

use std::ffi::c_int;

use crate::field::{inverse, products, times};
use crate::tables::{count, items_mut};

/// Fills the `rows` × `k` matrix with the identity on top. Each further row is filled by `parity`,
/// which is given the row's number.
unsafe fn generator(
    matrix: *mut u8,
    rows: c_int,
    k: c_int,
    mut parity: impl FnMut(usize, &mut [u8]),
) {
    // SAFETY: the caller vouches for the matrix.
    let matrix = unsafe { items_mut(matrix, count(rows) * count(k)) };
    for (i, row) in matrix.chunks_exact_mut(count(k).max(1)).enumerate() {
        row.fill(0);
        match row.get_mut(i) {
            Some(diagonal) => *diagonal = 1,
            None => parity(i, row),
        }
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn gf_gen_rs_matrix(matrix: *mut u8, rows: c_int, k: c_int) {
    let mut ratio = 1;
    let powers = |_, row: &mut [u8]| {
        let mut power = 1;
        row.fill_with(|| {
            let next = times(power, ratio);
            std::mem::replace(&mut power, next)
        });
        ratio = times(ratio, 2);
    };
    // SAFETY: by ISA-L's contract, `matrix` has `rows` × `k` bytes.
    unsafe { generator(matrix, rows, k, powers) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn gf_gen_cauchy1_matrix(matrix: *mut u8, rows: c_int, k: c_int) {
    let reciprocals = |i: usize, row: &mut [u8]| {
        row.iter_mut().enumerate().for_each(|(j, element)| *element = inverse((i ^ j) as u8));
    };
    // SAFETY: by ISA-L's contract, `matrix` has `rows` × `k` bytes.
    unsafe { generator(matrix, rows, k, reciprocals) }
}

/// Writes the inverse of `input` to `output` by Gauss-Jordan elimination, which turns `input` into
/// the identity. Returns -1 if `input` is singular, and otherwise 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn gf_invert_matrix(input: *mut u8, output: *mut u8, side: c_int) -> c_int {
    let n = count(side);
    // SAFETY: the caller vouches for two separate matrices of `side` × `side` bytes.
    let mut matrices = unsafe {
        generator(output, side, side, |_, _| {});
        [items_mut(input, n * n), items_mut(output, n * n)]
    };
    let products = products();
    for i in 0..n {
        let Some(found) = (i..n).find(|row| matrices[0][row * n + i] != 0) else { return -1 };
        let scale = &products[usize::from(inverse(matrices[0][found * n + i]))];
        for matrix in &mut matrices {
            (0..n).for_each(|column| matrix.swap(i * n + column, found * n + column));
            matrix[i * n..][..n]
                .iter_mut()
                .for_each(|element| *element = scale[usize::from(*element)]);
        }
        for row in 0..n {
            let factor = matrices[0][row * n + i];
            for matrix in matrices.iter_mut().filter(|_| factor != 0) {
                if let Ok([sums, pivot]) =
                    matrix.get_disjoint_mut([row, i].map(|at| at * n..at * n + n))
                {
                    let times = &products[usize::from(factor)];
                    sums.iter_mut()
                        .zip(pivot)
                        .for_each(|(sum, &mut term)| *sum ^= times[usize::from(term)]);
                }
            }
        }
    }
    0
}
