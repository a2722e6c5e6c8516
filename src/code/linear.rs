//! The type that every family builds: a linear code, given by its parity-check matrix.

use std::ops::Range;

use super::family::Family;
use crate::field::{Field, Matrix};
use crate::kernel::Layout;

/// A linear code on k + m shards. Shards `0..k` are the data and the m after them are parity,
/// except in TIP, whose shards have both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Code {
    pub family: Family,
    pub k: usize,
    pub m: usize,
    pub layout: Layout,
    /// The parity-check matrix, whose product with the shards is zero. Each shard has the same
    /// number of columns, and the equations that read the fewest shards come first. The matrix of a
    /// staged code would be too large, so Clay has that of one plane here, and TIP has none.
    pub check: Matrix,
    /// The number of equal parts that a shard is cut into, each a region for the kernel.
    pub regions: usize,
}

impl Code {
    /// The code in which `parity` makes the parity shards' regions from the data shards' regions.
    pub(super) fn systematic(
        family: Family,
        parity: &Matrix,
        layout: Layout,
        regions: usize,
    ) -> Self {
        let (k, m) = (parity.columns() / regions, parity.rows() / regions);
        Self { family, k, m, layout, check: parity.parity_check(), regions }
    }

    /// The number of shards.
    #[inline]
    pub fn n(&self) -> usize {
        self.k + self.m
    }

    #[inline]
    pub fn field(&self) -> &'static Field {
        self.check.field()
    }

    /// How many columns of the check matrix stand for one region.
    #[inline]
    pub fn depth(&self) -> usize {
        self.layout.depth(self.field())
    }

    /// The columns of the check matrix that stand for `shard`.
    #[inline]
    pub fn columns(&self, shard: usize) -> Range<usize> {
        let width = self.regions * self.depth();
        shard * width..(shard + 1) * width
    }

    /// The number that the length of a shard must be a multiple of, to hold only whole elements.
    pub fn len_multiple(&self) -> usize {
        self.regions * self.layout.len_multiple(self.field())
    }

    /// The m × k matrix that makes the parity, for a code with one column to a shard.
    pub fn parity_matrix(&self) -> Matrix {
        Matrix::from_fn(self.field(), self.m, self.k, |i, j| self.check[(i, j)])
    }

    /// The word size w that users know the code by.
    pub fn w(&self) -> usize {
        self.field().w() * self.depth()
    }
}
