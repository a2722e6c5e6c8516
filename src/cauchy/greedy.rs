//! The Greedy heuristic of the CaCo paper, section 3.1.1.

use itertools::Itertools;

use super::points::{MAX_TIES, PointSets, line_ones};
use crate::field::{Element, Shape};
use crate::rng::Rng;

/// Takes the lightest entry of the paper's matrix ONES, the k lightest columns in its row, and then
/// the m − 1 other rows that are lightest in those columns. Returns the sets for each way to break
/// the ties, up to about [`MAX_TIES`] of them.
pub(super) fn choices(shape: Shape, rng: &mut Rng) -> Vec<PointSets> {
    let field = shape.field();
    // Each row of ONES is a permutation of the others, and adding a constant to every point leaves
    // the matrix as it is. So the tie for the first row is no real choice: take row 0.
    let columns = field.elements().skip(1).map(|y| (line_ones(field, y, &[0]), y));
    let column_choices = lightest(columns.collect(), shape.k, MAX_TIES, rng);
    let limit = MAX_TIES.div_ceil(column_choices.len());
    let mut choices = Vec::new();
    for y in column_choices {
        let first_row = PointSets { x: vec![0], y };
        let rows = first_row.unused(field).map(|x| (line_ones(field, x, &first_row.y), x));
        for others in lightest(rows.collect(), shape.m - 1, limit, rng) {
            choices.push(PointSets { x: [vec![0], others].concat(), y: first_row.y.clone() });
        }
    }
    choices
}

/// Up to `limit` of the ways to take the `count` lightest points. Each of `weighed` is a count of
/// ones and a point.
fn lightest(
    mut weighed: Vec<(usize, Element)>,
    count: usize,
    limit: usize,
    rng: &mut Rng,
) -> Vec<Vec<Element>> {
    let Some(last) = count.checked_sub(1) else { return vec![vec![]] };
    let cut = weighed.select_nth_unstable(last).1.0;
    let points_where = |keep: fn(&usize, &usize) -> bool| -> Vec<Element> {
        weighed.iter().filter(|point| keep(&point.0, &cut)).map(|point| point.1).sorted().collect()
    };
    let (certain, mut tied) = (points_where(usize::lt), points_where(usize::eq));
    let open = count - certain.len();
    let mut ways = tied.iter().copied().combinations(open).take(limit + 1).collect_vec();
    if ways.len() > limit {
        let sample = |_| {
            rng.shuffle(&mut tied);
            tied[..open].iter().copied().sorted().collect_vec()
        };
        ways = (0..limit).map(sample).unique().collect();
    }
    ways.into_iter().map(|way| [&certain[..], &way].concat()).collect()
}
