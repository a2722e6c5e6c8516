//! The Original and Good matrices, element for element as Jerasure builds them.

use itertools::Itertools;

use super::points::PointSets;
use crate::field::{Element, Matrix, Shape};

/// For m = 2, Jerasure has a list of the lightest elements of each field up to this w.
pub(crate) const LISTED_W: usize = 11;
/// The length of the longest of Jerasure's lists.
const LISTED_K: usize = 1023;

/// The Original matrix of Blömer et al.: X is the first m elements, and Y the next k.
pub(crate) fn original(shape: Shape) -> Matrix {
    let points = |range: std::ops::Range<usize>| range.map(|point| point as Element).collect();
    PointSets { x: points(0..shape.m), y: points(shape.m..shape.m + shape.k) }.matrix(shape.field())
}

/// The Good matrix: the Original with its columns scaled so that the first row is ones, and each
/// other row divided by whichever of its elements leaves it lightest.
pub(crate) fn good(shape: Shape) -> Matrix {
    if shape.m == 2 && shape.w <= LISTED_W && shape.k <= LISTED_K {
        return lightest_raid6(shape);
    }
    let field = shape.field();
    let original = original(shape);
    let by_first_row = |i: usize, j: usize| field.div(original[(i, j)], original[(0, j)]);
    let mut matrix = Matrix::from_fn(field, shape.m, shape.k, by_first_row);
    for row in 1..shape.m {
        let row = matrix.row_mut(row);
        let ones_after = |&divisor: &Element| -> usize {
            row.iter().map(|&element| field.ones(field.div(element, divisor))).sum()
        };
        let divisor = [1].iter().chain(&*row).copied().min_by_key(ones_after).unwrap_or(1);
        row.iter_mut().for_each(|element| *element = field.div(*element, divisor));
    }
    matrix
}

/// A row of ones above the k lightest elements. With two rows, any distinct non-zero elements there
/// make an MDS code.
fn lightest_raid6(shape: Shape) -> Matrix {
    let field = shape.field();
    let sorted =
        field.elements().skip(1).sorted_by_key(|&element| field.ones(element)).collect_vec();
    Matrix::from_fn(field, 2, shape.k, |i, j| if i == 0 { 1 } else { sorted[j] })
}
