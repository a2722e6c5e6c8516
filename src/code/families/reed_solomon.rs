//! Cauchy Reed-Solomon codes: CaCo's own, and those of other libraries.

use crate::cauchy;
use crate::code::{Code, Family};
use crate::field::{Element, Field, Matrix, Shape};
use crate::kernel::Layout;
use crate::{Error, Result};

/// The most bytes in a group of packets, because Jerasure keeps that length in an `int`.
const MAX_GROUP_LEN: usize = i32::MAX as usize;

/// ISA-L's `gf_gen_cauchy1_matrix`.
fn isal_matrix(k: usize, m: usize) -> Matrix {
    let field = Field::of(8);
    Matrix::from_fn(field, m, k, |i, j| field.inverse(((k + i) ^ j) as Element))
}

/// ISA-L's Cauchy matrix, scaled so that its first row and first column are ones, which need no
/// multiplication.
pub(super) fn byte_matrix(k: usize, m: usize) -> Matrix {
    let (field, plain) = (Field::of(8), isal_matrix(k, m));
    Matrix::from_fn(field, m, k, |i, j| {
        field.div(field.mul(plain[(i, j)], plain[(0, 0)]), field.mul(plain[(i, 0)], plain[(0, j)]))
    })
}

impl Code {
    /// The code whose parity `matrix` makes. The matrix must be MDS.
    pub fn reed_solomon(matrix: &Matrix, layout: Layout) -> Self {
        Self::systematic(Family::ReedSolomon, matrix, layout, 1)
    }

    /// The m × k matrix, if this is a Reed-Solomon code.
    pub fn cauchy_matrix(&self) -> Option<Matrix> {
        (self.family == Family::ReedSolomon).then(|| self.parity_matrix())
    }

    /// The code of a scheme that has `matrix`.
    pub fn of_scheme_matrix(matrix: &Matrix) -> Self {
        Self::reed_solomon(matrix, Layout::native(matrix.field().w()))
    }

    /// The matrix, if this is a code that a scheme can have.
    pub fn scheme_matrix(&self) -> Option<Matrix> {
        (self.layout == Layout::native(self.w())).then(|| self.cauchy_matrix())?
    }

    /// The code of `elements`, if they are a generalised Cauchy matrix of that shape.
    pub fn checked_cauchy(shape: Shape, elements: Vec<Element>, layout: Layout) -> Result<Self> {
        let Shape { k, m, w } = shape;
        let matrix = Matrix::from_elements(Field::checked(w)?, m, k, elements);
        let matrix = matrix.filter(Matrix::is_generalised_cauchy).ok_or_else(|| {
            Error::parameters(format!(
                "the matrix is not a Cauchy matrix of {m} × {k} over GF(2^{w})"
            ))
        })?;
        Ok(Self::reed_solomon(&matrix, layout))
    }

    /// CaCo's own code on plain bytes.
    pub fn on_bytes(k: usize, m: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        Ok(Self::reed_solomon(&byte_matrix(k, m), Layout::Bytes))
    }

    /// The code for the bytes at the end of a shard that fill no packet, if this is a Reed-Solomon code of
    /// which a byte holds no whole number of elements.
    pub fn for_last_bytes(&self) -> Option<Self> {
        self.has_last_bytes()
            .then(|| Self::reed_solomon(&byte_matrix(self.k, self.m), Layout::Bytes))
    }

    /// Whether a shard may end in bytes that need the code of [`for_last_bytes`](Self::for_last_bytes).
    pub fn has_last_bytes(&self) -> bool {
        self.family == Family::ReedSolomon && self.len_multiple() > 1
    }

    /// The code of edition 2 on plain bytes. It interpolates on the shorter side, which an FFT does with no
    /// scalings, so with more data than parity its matrix is the transpose of Backblaze's.
    pub fn on_bytes_2(k: usize, m: usize) -> Result<Self> {
        let matrix = Self::backblaze(k.min(m), k.max(m))?.parity_matrix();
        Ok(Self::reed_solomon(&if k > m { matrix.transposed() } else { matrix }, Layout::Bytes))
    }

    pub fn isal_cauchy(k: usize, m: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        Ok(Self::reed_solomon(&isal_matrix(k, m), Layout::Bytes))
    }

    pub fn jerasure_good(shape: Shape, packet_len: usize) -> Result<Self> {
        let Shape { k, m, w } = shape;
        // Jerasure's lists for two parity shards have every non-zero element.
        let is_listed = m == 2 && w <= cauchy::LISTED_W && k < Field::checked(w)?.size();
        if is_listed { Shape::check_counts(k, m) } else { shape.check_fit(0) }?;
        Ok(Self::reed_solomon(&cauchy::good(shape), Self::packets(w, packet_len)?))
    }

    pub fn jerasure_original(shape: Shape, packet_len: usize) -> Result<Self> {
        shape.check_fit(0)?;
        Ok(Self::reed_solomon(&cauchy::original(shape), Self::packets(shape.w, packet_len)?))
    }

    /// The layout with groups of w packets of `len` bytes, or an error if either is out of range.
    pub fn packets(w: usize, len: usize) -> Result<Layout> {
        let most = MAX_GROUP_LEN / Field::checked(w)?.w();
        if !(1..=most).contains(&len) {
            return Err(Error::parameters(format!(
                "the packet length is {len}, but must be from 1 to {most} when w is {w}"
            )));
        }
        Ok(Layout::Packets { count: w, len })
    }
}
