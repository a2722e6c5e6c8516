//! A matrix over GF(2^w).

use std::ops::{Index, IndexMut};

use itertools::Itertools;

use super::{BitMatrix, Element, Field, Shape};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Matrix {
    field: &'static Field,
    rows: usize,
    columns: usize,
    elements: Vec<Element>,
}

/// The rows of a matrix, or its columns. A *line* is one of either.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Rows,
    Columns,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Rows, Self::Columns];

    pub fn other(self) -> Self {
        if self == Self::Rows { Self::Columns } else { Self::Rows }
    }

    /// The row and the column of entry `at` of the `line` on this side.
    pub fn position(self, line: usize, at: usize) -> (usize, usize) {
        if self == Self::Rows { (line, at) } else { (at, line) }
    }
}

impl Matrix {
    pub fn from_fn(
        field: &'static Field,
        rows: usize,
        columns: usize,
        mut element: impl FnMut(usize, usize) -> Element,
    ) -> Self {
        let mut elements = Vec::with_capacity(rows * columns);
        for row in 0..rows {
            elements.extend((0..columns).map(|column| element(row, column)));
        }
        Self { field, rows, columns, elements }
    }

    /// Takes `elements` row by row; `None` unless they fill the matrix and are all in `field`.
    pub fn from_elements(
        field: &'static Field,
        rows: usize,
        columns: usize,
        elements: Vec<Element>,
    ) -> Option<Self> {
        let fits = rows.checked_mul(columns) == Some(elements.len())
            && usize::from(elements.iter().fold(0, |bits, element| bits | element)) < field.size();
        fits.then_some(Self { field, rows, columns, elements })
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.field, self.columns, self.rows, |row, column| self[(column, row)])
    }

    #[inline]
    pub fn field(&self) -> &'static Field {
        self.field
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline]
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The shape of the code whose parity this matrix makes.
    pub fn shape(&self) -> Shape {
        Shape { k: self.columns, m: self.rows, w: self.field.w() }
    }

    /// All the elements, row by row.
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[Element] {
        &self.elements[row * self.columns..][..self.columns]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [Element] {
        &mut self.elements[row * self.columns..][..self.columns]
    }

    /// The number of lines on `side`.
    pub fn lines(&self, side: Side) -> usize {
        if side == Side::Rows { self.rows } else { self.columns }
    }

    pub fn line(&self, side: Side, index: usize) -> Vec<Element> {
        (0..self.lines(side.other())).map(|at| self[side.position(index, at)]).collect()
    }

    pub fn set_line(&mut self, side: Side, index: usize, entries: &[Element]) {
        (0..).zip(entries).for_each(|(at, &entry)| self[side.position(index, at)] = entry);
    }

    /// This matrix with one more line at the end of `side`.
    pub fn with_line(&self, side: Side, entries: &[Element]) -> Self {
        let (rows, columns) = side.position(self.lines(side) + 1, entries.len());
        Self::from_fn(self.field, rows, columns, |i, j| match (i < self.rows, j < self.columns) {
            (true, true) => self[(i, j)],
            (true, false) => entries[i],
            (false, _) => entries[j],
        })
    }

    pub fn select_columns(&self, columns: &[usize]) -> Self {
        let mut elements = Vec::with_capacity(self.rows * columns.len());
        for row in (0..self.rows).map(|row| self.row(row)) {
            elements.extend(columns.iter().map(|&column| row[column]));
        }
        Self { columns: columns.len(), elements, ..*self }
    }

    pub fn select_rows(&self, rows: &[usize]) -> Self {
        Self::from_fn(self.field, rows.len(), self.columns, |i, j| self[(rows[i], j)])
    }

    #[inline]
    pub fn is_zero_column(&self, column: usize) -> bool {
        (0..self.rows).all(|row| self[(row, column)] == 0)
    }

    /// The number of ones in the bit matrix.
    pub fn ones(&self) -> usize {
        self.elements.iter().map(|&element| self.field.ones(element)).sum()
    }

    /// The bit matrix, in which each element e is the w × w block whose column c holds the bits of
    /// e·2^c.
    pub fn to_bits(&self) -> BitMatrix {
        let w = self.field.w();
        BitMatrix::from_fn(self.rows * w, self.columns * w, |row, column| {
            let product = self.field.mul(self[(row / w, column / w)], 1 << (column % w));
            product >> (row % w) & 1 == 1
        })
    }

    /// Whether this is a generalised Cauchy matrix, which proves that every square submatrix is
    /// invertible, so that the code is MDS.
    ///
    /// The reciprocals of such a matrix are (xᵢ + yⱼ)/(rᵢcⱼ), a matrix of rank at most 2. Conversely,
    /// reciprocals of rank 2 are determinants of pairs of points on the projective line, and those
    /// points are distinct when no two rows and no two columns are proportional.
    pub fn is_generalised_cauchy(&self) -> bool {
        if self.elements.contains(&0) {
            return false;
        }
        if self.rows < 2 || self.columns < 2 {
            return true;
        }
        let field = self.field;
        // Scale the reciprocals so that row 0 and column 0 are all ones, and subtract 1 from each.
        // The reciprocals have rank 2 exactly when this excess has rank 1.
        let excess = |row: usize, column: usize| -> Element {
            let corners = field.mul(self[(row, 0)], self[(0, column)]);
            field.div(corners, field.mul(self[(row, column)], self[(0, 0)])) ^ 1
        };
        let rank_one = |(row, column): (usize, usize)| -> bool {
            field.mul(excess(row, column), excess(1, 1))
                == field.mul(excess(row, 1), excess(1, column))
        };
        (0..self.rows).map(|row| excess(row, 1)).all_unique()
            && (0..self.columns).map(|column| excess(1, column)).all_unique()
            && (2..self.rows).cartesian_product(2..self.columns).all(rank_one)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Element;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &Element {
        &self.elements[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Element {
        &mut self.elements[row * self.columns + column]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference;
    use crate::rng::Rng;

    #[test]
    fn c40_is_the_matrix_in_the_scheduling_paper() {
        let bits = Matrix::from_fn(Field::of(6), 1, 1, |_, _| 40).to_bits();
        assert_eq!(bits.to_string(), "010100\n011110\n001111\n100111\n010011\n101001\n");
    }

    #[test]
    fn what_passes_as_cauchy_has_no_singular_minor() {
        let mut rng = Rng::new(2);
        let mut passed = 0;
        for _ in 0..60_000 {
            let (rows, columns) = (1 + rng.below(3), 1 + rng.below(4));
            let matrix = Matrix::from_fn(Field::of(3), rows, columns, |_, _| rng.below(8) as u16);
            if matrix.is_generalised_cauchy() {
                passed += usize::from(rows == 3 && columns >= 3);
                assert!(reference::is_mds(&matrix), "{matrix:?}");
            } else if rows < 3 {
                assert!(!reference::is_mds(&matrix), "{matrix:?}");
            }
        }
        assert!(passed > 0);
    }
}
