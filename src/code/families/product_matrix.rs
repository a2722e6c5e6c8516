//! The product-matrix MSR code (Rashmi, Shah and Kumar, 2011, section V).
//!
//! The message is two symmetric α × α matrices, and node i holds φᵢS₁ + λᵢφᵢS₂. That has
//! d = 2k − 2. For a larger d the code is shortened: its first nodes hold zeros, and do not exist.

use itertools::Itertools;

use crate::code::Shards;
use crate::field::{Element, Field, Matrix, solve};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ProductMatrix {
    /// The matrix Φ, with a row φᵢ for each node. λᵢ is the field element i.
    phi: Matrix,
    /// The number of nodes that shortening removes.
    removed: usize,
}

/// Builds Φ. Row i has the Lagrange polynomials of the first α squares, at i². So [Φ ΛΦ] spans the
/// polynomials in i of degree below 2α, and any 2α of its rows are independent. The top of Φ is the
/// identity, which makes the code sparse.
fn phi(nodes: usize, alpha: usize) -> Matrix {
    let field = Field::of(8);
    let square = |node: usize| field.power(node as Element, 2);
    Matrix::from_fn(field, nodes, alpha, |node, j| {
        field.lagrange((0..alpha).map(square), square(j), square(node))
    })
}

impl ProductMatrix {
    /// The code on `nodes` nodes of `alpha` symbols each, shortened by `removed` of them .
    pub(super) fn new(nodes: usize, alpha: usize, removed: usize) -> Self {
        Self { phi: phi(nodes, alpha), removed }
    }

    /// The number of helpers.
    pub fn d(&self) -> usize {
        2 * self.alpha() - self.removed
    }

    fn alpha(&self) -> usize {
        self.phi.columns()
    }

    /// Entry `column` of the row ψ = [φ λφ] of `node`.
    fn psi(&self, node: usize, column: usize) -> Element {
        let scale = if column < self.alpha() { 1 } else { node as Element };
        self.phi.field().mul(scale, self.phi[(node, column % self.alpha())])
    }

    /// The matrix that makes the parity nodes from the k data nodes.
    pub(super) fn parity(&self, k: usize) -> Matrix {
        let (alpha, rows) = (self.alpha(), self.phi.rows() * self.alpha());
        let half = alpha * (alpha + 1) / 2;
        let mut generator = Matrix::from_fn(self.phi.field(), rows, 2 * half, |_, _| 0);
        for (row, column) in (0..rows).cartesian_product(0..2 * alpha) {
            let (a, b) = (row % alpha, column % alpha);
            let symbol = column / alpha * half + a.max(b) * (a.max(b) + 1) / 2 + a.min(b);
            generator[(row, symbol)] = self.psi(row / alpha, column);
        }
        let first = |node: usize| 2 * half + (self.removed + node) * alpha;
        let parity = (first(k)..2 * half + rows).collect_vec();
        let unknown = (0..2 * half).chain(parity.iter().copied()).collect_vec();
        let solved = solve(&generator.parity_check(), &unknown, &parity);
        solved.expect("the code is MDS").select_columns(&(first(0)..first(k)).collect_vec())
    }

    /// The row that any helper multiplies its shard by, to help rebuild `lost`.
    pub fn help(&self, lost: usize) -> Matrix {
        self.phi.select_rows(&[self.removed + lost])
    }

    /// The matrix that makes `lost` from the messages of d `helpers`.
    pub fn combine(&self, lost: usize, helpers: Shards) -> Option<Matrix> {
        let (alpha, removed) = (self.alpha(), self.removed);
        let nodes = (0..removed).chain(helpers.iter().map(|helper| removed + helper)).collect_vec();
        // The unknowns are the 2α entries of [S₁φ S₂φ], for the φ of the lost node. The first rows
        // give each node's message from them. S₁ and S₂ are symmetric, so the last α rows give the
        // lost node.
        let equations =
            Matrix::from_fn(self.phi.field(), nodes.len() + alpha, 2 * alpha, |row, column| {
                match row.checked_sub(nodes.len()) {
                    None => self.psi(nodes[row], column),
                    Some(part) if column == alpha + part => (removed + lost) as Element,
                    Some(part) => (column == part).into(),
                }
            });
        let messages = 2 * alpha + removed..2 * alpha + nodes.len();
        let wanted = (messages.end..messages.end + alpha).collect_vec();
        let unknown = (0..2 * alpha).chain(wanted.iter().copied()).collect_vec();
        Some(
            solve(&equations.parity_check(), &unknown, &wanted)?
                .select_columns(&messages.collect_vec()),
        )
    }
}
