//! A row of coefficients, written in the basis that makes it cheapest.

use itertools::Itertools;

use crate::field::{Element, Matrix};

/// The operations of a doubling and of a product on AVX2, each with the XOR that adds it. Rows are
/// planned by these on every target, so that one shipped schedule serves all.
const DOUBLING: usize = 4;
const PRODUCT: usize = 7;
/// Any subset of this many rows before a row may be added to it.
const EARLIER_ROWS: usize = 5;

/// How one output is made. Its *basis* is the first powers of two, and then its factors.
pub(super) struct Row {
    /// The earlier outputs that are added to it.
    pub earlier: Vec<usize>,
    pub doublings: usize,
    pub factors: Vec<Element>,
    /// For each input, the members of the basis that add up to what is left of its coefficient, as bits.
    pub coordinates: Vec<u8>,
}

/// The number of doublings that makes a row of these `coefficients` cheapest, and that cost.
fn cheapest_doublings(coefficients: impl Iterator<Item = Element>) -> (usize, usize) {
    // The span of the coefficients has a basis with at most one member for each leading bit.
    let mut leading: [Element; 8] = [0; 8];
    for mut rest in coefficients {
        while let Some(bit) = rest.checked_ilog2() {
            let member = &mut leading[bit as usize];
            *member = if *member == 0 { rest } else { *member };
            rest ^= *member;
        }
    }
    let products =
        |doublings: usize| leading[doublings + 1..].iter().filter(|&&it| it != 0).count();
    let costs =
        (0..8).map(|doublings| (doublings, DOUBLING * doublings + PRODUCT * products(doublings)));
    costs.min_by_key(|it| it.1).unwrap_or_default()
}

impl Row {
    pub fn of(matrix: &Matrix, row: usize) -> Self {
        let rest = |earlier: &[usize], j: usize| {
            earlier.iter().fold(matrix[(row, j)], |rest, &other| rest ^ matrix[(other, j)])
        };
        let choices = (row.saturating_sub(EARLIER_ROWS)..row).powerset().map(|earlier| {
            let (doublings, cost) =
                cheapest_doublings((0..matrix.columns()).map(|j| rest(&earlier, j)));
            (cost + earlier.len(), doublings, earlier)
        });
        let (_, doublings, earlier) = choices.min().unwrap_or_default();
        // The element at each index of the span has that index as its coordinates.
        let (mut span, mut factors) = ((0..2 << doublings).collect_vec(), Vec::new());
        let mut coordinates = |element: Element| {
            span.iter().position(|&it| it == element).unwrap_or_else(|| {
                factors.push(element);
                span.extend(span.iter().map(|it| it ^ element).collect_vec());
                span.len() / 2
            }) as u8
        };
        let coordinates = (0..matrix.columns()).map(|j| coordinates(rest(&earlier, j))).collect();
        Self { earlier, doublings, factors, coordinates }
    }

    /// The number of members of the basis.
    pub fn dimensions(&self) -> usize {
        self.doublings + 1 + self.factors.len()
    }
}
