//! A matrix over GF(2), with packed rows.

use std::fmt;

use super::bits;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct BitMatrix {
    rows: usize,
    columns: usize,
    words: Vec<u64>,
}

impl BitMatrix {
    /// The most rows, and the most columns, that the schedule heuristics take.
    pub const MAX_SIDE: usize = 512;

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

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn row(&self, row: usize) -> &[u64] {
        let stride = bits::words_for(self.columns);
        &self.words[row * stride..][..stride]
    }

    pub fn get(&self, row: usize, column: usize) -> bool {
        bits::has(self.row(row), column)
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self.get(column, row))
    }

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
