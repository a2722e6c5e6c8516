//! The product-matrix MSR code (Rashmi, Shah and Kumar, 2011, section V).
//!
//! The message is two symmetric α × α matrices, and node i holds φᵢS₁ + λᵢφᵢS₂. That has
//! d = 2k − 2. For a larger d the code is shortened: its first nodes hold zeros, and do not exist.

use itertools::Itertools;

use super::{Code, Family, Shards};
use crate::field::{Element, Field, Matrix, Shape, solve};
use crate::kernel::Layout;
use crate::{Error, Result};

/// The most rows of the generator before it is shortened, which takes about a second to solve.
const MAX_ROWS: usize = 1024;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ProductMatrix {
    /// Φ, with a row for each node. λᵢ is the element i.
    phi: Matrix,
    /// The nodes that shortening removes.
    hidden: usize,
}

/// α, and the number of nodes before shortening.
fn dimensions(k: usize, m: usize, d: usize) -> (usize, usize) {
    (d - k + 1, m + d + 2 - k)
}

fn fits(k: usize, m: usize, d: usize) -> bool {
    (k.max(2 * k - 2)..k + m).contains(&d) && k + m <= Shape::MAX_SHARDS && {
        let (alpha, nodes) = dimensions(k, m, d);
        nodes <= Field::of(8).size() && nodes * alpha <= MAX_ROWS
    }
}

fn refusal(k: usize, m: usize, d: usize) -> Error {
    let rule = if (k.max(2 * k - 2)..k + m).contains(&d) {
        format!(
            "an MSR code needs (d − k + 1)·(m + d − k + 2) ≤ {MAX_ROWS} and m + d − k + 2 ≤ 256"
        )
    } else {
        "an MSR code needs 2k − 2 ≤ d ≤ k + m − 1 and d ≥ k".into()
    };
    let counts = 1..Shape::MAX_SHARDS;
    let least_d = |k: usize| k.max(2 * k - 2);
    let shapes =
        counts.clone().cartesian_product(counts.clone()).filter(|&(k, m)| fits(k, m, least_d(k)));
    let distance =
        |&(near_k, near_m): &(usize, usize)| (near_k.abs_diff(k) + near_m.abs_diff(m), near_k != k);
    let (near_k, near_m) = shapes.min_by_key(distance).unwrap_or((1, 1));
    let near_d =
        counts.filter(|&near| fits(near_k, near_m, near)).min_by_key(|near| near.abs_diff(d));
    Error::parameters(format!(
        "{rule}, but k is {k}, m is {m} and d is {d}; the nearest that works is -k {near_k} -m {near_m} -d {}",
        near_d.unwrap_or(1)
    ))
}

impl Code {
    pub fn msr(k: usize, m: usize, d: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        if !fits(k, m, d) {
            return Err(refusal(k, m, d));
        }
        let (alpha, nodes) = dimensions(k, m, d);
        let product = ProductMatrix { phi: phi(nodes, alpha), hidden: nodes - k - m };
        let parity = product.parity(k);
        Ok(Self::systematic(Family::Msr(product), &parity, Layout::Bytes, alpha))
    }
}

/// Row i has the Lagrange polynomials of the first α squares, at i². So [Φ ΛΦ] spans the
/// polynomials in i of degree below 2α, and any 2α of its rows are independent. That the top of Φ
/// is the identity makes the code sparse.
fn phi(nodes: usize, alpha: usize) -> Matrix {
    let field = Field::of(8);
    let square = |node: usize| field.power(node as Element, 2);
    Matrix::from_fn(field, nodes, alpha, |node, j| {
        let factor = |other: usize| field.div(square(node ^ other), square(j ^ other));
        (0..alpha)
            .filter(|&other| other != j)
            .fold(1, |product, other| field.mul(product, factor(other)))
    })
}

impl ProductMatrix {
    /// The number of helpers.
    pub fn d(&self) -> usize {
        2 * self.alpha() - self.hidden
    }

    fn alpha(&self) -> usize {
        self.phi.columns()
    }

    /// Entry `column` of ψ = [φ λφ].
    fn psi(&self, node: usize, column: usize) -> Element {
        let scale = if column < self.alpha() { 1 } else { node as Element };
        self.phi.field().mul(scale, self.phi[(node, column % self.alpha())])
    }

    /// The matrix that makes the parity nodes from the k data nodes.
    fn parity(&self, k: usize) -> Matrix {
        let (alpha, rows) = (self.alpha(), self.phi.rows() * self.alpha());
        let half = alpha * (alpha + 1) / 2;
        let mut generator = Matrix::from_fn(self.phi.field(), rows, 2 * half, |_, _| 0);
        for (row, column) in (0..rows).cartesian_product(0..2 * alpha) {
            let (a, b) = (row % alpha, column % alpha);
            let symbol = column / alpha * half + a.max(b) * (a.max(b) + 1) / 2 + a.min(b);
            generator[(row, symbol)] = self.psi(row / alpha, column);
        }
        let first = |node: usize| 2 * half + (self.hidden + node) * alpha;
        let parity = (first(k)..2 * half + rows).collect_vec();
        let unknown = (0..2 * half).chain(parity.iter().copied()).collect_vec();
        let solved = solve(&generator.parity_check(), &unknown, &parity);
        solved.expect("the code is MDS").select_columns(&(first(0)..first(k)).collect_vec())
    }

    /// The row that any helper multiplies its shard by, to help rebuild `lost`.
    pub fn help(&self, lost: usize) -> Matrix {
        self.phi.select_rows(&[self.hidden + lost])
    }

    /// The matrix that makes `lost` from the messages of d `helpers`.
    pub fn combine(&self, lost: usize, helpers: Shards) -> Option<Matrix> {
        let (alpha, hidden) = (self.alpha(), self.hidden);
        let nodes = (0..hidden).chain(helpers.iter().map(|helper| hidden + helper)).collect_vec();
        // Over the 2α entries of [S₁φ S₂φ]: each node's message, and by symmetry the lost node.
        let equations =
            Matrix::from_fn(self.phi.field(), nodes.len() + alpha, 2 * alpha, |row, column| {
                match row.checked_sub(nodes.len()) {
                    None => self.psi(nodes[row], column),
                    Some(part) if column == alpha + part => (hidden + lost) as Element,
                    Some(part) => (column == part).into(),
                }
            });
        let messages = 2 * alpha + hidden..2 * alpha + nodes.len();
        let wanted = (messages.end..messages.end + alpha).collect_vec();
        let unknown = (0..2 * alpha).chain(wanted.iter().copied()).collect_vec();
        Some(
            solve(&equations.parity_check(), &unknown, &wanted)?
                .select_columns(&messages.collect_vec()),
        )
    }
}
