//! A matrix over GF(2), with packed rows.

use std::fmt;

use super::bits;

/// A matrix of 0s and 1s. Each row says which inputs, the columns, are XORed into one output.
///
/// It displays as a line of digits for each row.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BitMatrix {
    rows: usize,
    columns: usize,
    words: Vec<u64>,
}

impl BitMatrix {
    /// The most rows, and the most columns, in the bit matrix of a code.
    pub(crate) const MAX_SIDE: usize = 512;
    /// The most rows, and the most columns, of a matrix that is read or scheduled.
    pub(crate) const MAX_SCHEDULED_SIDE: usize = 4096;

    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, words: vec![0; rows * bits::words_for(columns)] }
    }

    /// Asks `bit` for each entry by its row and its column, row by row.
    pub fn from_fn(rows: usize, columns: usize, mut bit: impl FnMut(usize, usize) -> bool) -> Self {
        let stride = bits::words_for(columns);
        let mut words = vec![0; rows * stride];
        for row in 0..rows {
            for column in (0..columns).filter(|&column| bit(row, column)) {
                bits::flip(&mut words[row * stride..], column);
            }
        }
        Self { rows, columns, words }
    }

    /// The number of outputs.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of inputs.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The entries of `row`, packed as [`bits`] has them.
    pub(crate) fn row(&self, row: usize) -> &[u64] {
        let stride = bits::words_for(self.columns);
        &self.words[row * stride..][..stride]
    }

    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [u64] {
        let stride = bits::words_for(self.columns);
        &mut self.words[row * stride..][..stride]
    }

    /// Puts a 1 at this place, and returns whether there was a 0.
    pub(crate) fn set(&mut self, row: usize, column: usize) -> bool {
        let is_new = !self.get(row, column);
        if is_new {
            bits::flip(self.row_mut(row), column);
        }
        is_new
    }

    /// Whether there is a 1 at this place. Outside of the matrix there is none.
    pub fn get(&self, row: usize, column: usize) -> bool {
        row < self.rows && column < self.columns && bits::has(self.row(row), column)
    }

    pub(crate) fn transposed(&self) -> Self {
        let mut transposed = Self::zeros(self.columns, self.rows);
        for row in 0..self.rows {
            bits::members(self.row(row)).for_each(|it| bits::flip(transposed.row_mut(it), row));
        }
        transposed
    }

    /// The inverse, by Gauss-Jordan elimination. `None` if the matrix is singular or not square.
    pub(crate) fn inverse(&self) -> Option<Self> {
        let side = Some(self.rows).filter(|&rows| rows == self.columns)?;
        let entry = |i: usize, j: usize| self.get(i, j) || j == side + i;
        let augmented = Self::from_fn(side, 2 * side, entry);
        let mut rows: Vec<Vec<u64>> = (0..side).map(|row| augmented.row(row).to_vec()).collect();
        for column in 0..side {
            let found = (column..side).find(|&row| bits::has(&rows[row], column))?;
            rows.swap(column, found);
            let pivot = rows[column].clone();
            rows.iter_mut()
                .filter(|row| bits::has(row, column))
                .for_each(|row| bits::xor_into(row, &pivot));
            rows[column] = pivot;
        }
        Some(Self::from_fn(side, side, |i, j| bits::has(&rows[i], side + j)))
    }

    /// The number of 1s.
    pub fn ones(&self) -> usize {
        bits::count(&self.words)
    }
}

impl fmt::Display for BitMatrix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for row in 0..self.rows {
            for column in 0..self.columns {
                write!(f, "{}", u8::from(self.get(row, column)))?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
