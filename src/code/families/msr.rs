//! MSR codes: which parameters work, and the code that their product matrix gives.

use itertools::Itertools;

use super::product_matrix::ProductMatrix;
use crate::code::{Code, Family};
use crate::field::{Field, Shape};
use crate::kernel::Layout;
use crate::{Error, Result};

/// The most rows of the generator matrix before it is shortened. That many take about a second to
/// solve.
const MAX_ROWS: usize = 1024;

/// The number α of symbols in a node, and the number of nodes before shortening.
fn dimensions(k: usize, m: usize, d: usize) -> (usize, usize) {
    (d - k + 1, m + d + 2 - k)
}

fn fits(k: usize, m: usize, d: usize) -> bool {
    (k.max(2 * k - 2)..k + m).contains(&d) && k + m <= Shape::MAX_SHARDS && {
        let (alpha, nodes) = dimensions(k, m, d);
        nodes <= Field::of(8).size() && nodes * alpha <= MAX_ROWS
    }
}

/// The error for parameters that do not fit, which names the nearest that do.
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
    Error::advising(|reader| {
        format!(
            "{rule}, but k is {k}, m is {m} and d is {d}; `{}` repairs as cheaply at any overhead, \
         and for msr the nearest that works is {}",
            reader.pick("clay", "--code clay"),
            reader.settings(&[("k", near_k), ("m", near_m), ("d", near_d.unwrap_or(1))])
        )
    })
}

impl Code {
    pub fn msr(k: usize, m: usize, d: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        if !fits(k, m, d) {
            return Err(refusal(k, m, d));
        }
        let (alpha, nodes) = dimensions(k, m, d);
        let product = ProductMatrix::new(nodes, alpha, nodes - k - m);
        let parity = product.parity(k);
        Ok(Self::systematic(Family::Msr(product), &parity, Layout::Bytes, alpha))
    }
}
