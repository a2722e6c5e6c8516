//! The two disjoint sets of field elements that define a Cauchy matrix.

use crate::field::{Element, Field, Matrix};

/// The most tied choices that a heuristic follows. Of more, it takes a random sample.
pub(super) const MAX_TIES: usize = 128;

/// The papers' sets X and Y. Entry (i, j) of their matrix is 1/(xᵢ + yⱼ).
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PointSets {
    pub x: Vec<Element>,
    pub y: Vec<Element>,
}

impl PointSets {
    pub fn matrix(&self, field: &'static Field) -> Matrix {
        let entry = |i: usize, j: usize| field.inverse(self.x[i] ^ self.y[j]);
        Matrix::from_fn(field, self.x.len(), self.y.len(), entry)
    }

    /// The elements that are in neither set.
    pub fn unused(&self, field: &Field) -> impl Iterator<Item = Element> {
        field.elements().filter(|point| !self.x.contains(point) && !self.y.contains(point))
    }
}

/// The ones in the row or column of `point`, given the points of the `opposite` set. This sums the
/// papers' matrix ONES, which is never built because an entry depends only on x + y.
pub(super) fn line_ones(field: &Field, point: Element, opposite: &[Element]) -> usize {
    opposite.iter().map(|other| field.ones(field.inverse(point ^ other))).sum()
}
