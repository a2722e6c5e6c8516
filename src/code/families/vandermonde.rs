//! Other libraries' Vandermonde codes, and the code of any matrix. All are on plain bytes.

use crate::Result;
use crate::code::{Code, Family};
use crate::field::{Element, Field, Matrix, Shape};
use crate::kernel::Layout;

impl Code {
    /// The code of any m × k matrix, whose `coefficients` are given row by row.
    pub fn from_coefficients(k: usize, m: usize, coefficients: Vec<Element>) -> Result<Self> {
        Shape::check_counts(k, m)?;
        Shape::check_coefficients(k, m, coefficients.len())?;
        Self::of_formula(k, m, |_, i, j| coefficients[i * k + j])
    }

    /// The parity rows of ISA-L's `gf_gen_rs_matrix`.
    pub fn isal_vandermonde(k: usize, m: usize) -> Result<Self> {
        Self::of_formula(k, m, |field, i, j| field.power(2, i * j % 255))
    }

    /// Jerasure's `reed_sol_vandermonde_coding_matrix`: a Cauchy matrix whose last row is that of
    /// the point at infinity, scaled so that its first row and first column are ones.
    pub fn jerasure_vandermonde(k: usize, m: usize) -> Result<Self> {
        let denominator =
            |i: usize, j: usize| if i + 1 == m { 1 } else { ((k + i) ^ j) as Element };
        Self::of_formula(k, m, |field, i, j| {
            field.div(
                field.mul(denominator(0, j), denominator(i, 0)),
                field.mul(denominator(i, j), denominator(0, 0)),
            )
        })
    }

    pub fn backblaze(k: usize, m: usize) -> Result<Self> {
        Self::evaluating(k, m, |shard| shard as Element)
    }

    pub fn zfec(k: usize, m: usize) -> Result<Self> {
        Self::evaluating(k, m, |shard| shard.checked_sub(1).map_or(0, |i| Field::of(8).power(2, i)))
    }

    /// The code whose shards are the values that a polynomial of degree below k takes at their
    /// `point`s.
    fn evaluating(k: usize, m: usize, point: impl Fn(usize) -> Element) -> Result<Self> {
        Shape::check_counts(k, m)?;
        let (field, points): (_, Vec<Element>) = (Field::of(8), (0..k + m).map(point).collect());
        // The product of a point's differences from the other points of the data.
        let product = |&at: &Element| -> Element {
            let others = points[..k].iter().filter(|&&other| other != at);
            field.product(others.map(|other| at ^ other))
        };
        let products: Vec<Element> = points.iter().map(product).collect();
        Self::of_formula(k, m, |field, i, j| {
            field.div(products[k + i], field.mul(products[j], points[k + i] ^ points[j]))
        })
    }

    /// The code of the matrix whose entries `element` gives. It counts as Reed-Solomon only if that
    /// is a generalised Cauchy matrix.
    fn of_formula(
        k: usize,
        m: usize,
        element: impl Fn(&Field, usize, usize) -> Element,
    ) -> Result<Self> {
        Shape::check_counts(k, m)?;
        let field = Field::of(8);
        let matrix = Matrix::from_fn(field, m, k, |i, j| element(field, i, j));
        let is_cauchy = matrix.is_generalised_cauchy();
        let family = if is_cauchy { Family::ReedSolomon } else { Family::Arbitrary };
        Ok(Self::systematic(family, &matrix, Layout::Bytes, 1))
    }
}
