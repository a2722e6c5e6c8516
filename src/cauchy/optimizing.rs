//! Plank and Xu's Optimizing Cauchy matrix GC(k, m, w), as in section 2.2 of the CaCo paper.

use itertools::Itertools;

use super::points::{MAX_TIES, PointSets, line_ones};
use crate::field::{Element, Field, Shape};
use crate::rng::Rng;

/// Doubles GC(2, 2, w) until it covers a square of side min(k, m), trims it to that square by
/// deleting a row and a column in turn, and adds the rows or columns that are still missing.
/// Returns the sets for each way of breaking the ties that it follows.
pub(super) fn choices(shape: Shape, rng: &mut Rng) -> Vec<PointSets> {
    let field = shape.field();
    let side = shape.k.min(shape.m);
    let covering = side.next_power_of_two().max(2);
    // In a large field a step weighs every element, so fewer ties are followed.
    let limit = MAX_TIES.min((1 << 19) / field.size());
    let mut tied = smallest_squares(field);
    let mut advance = |step: &dyn Fn(&PointSets) -> Vec<PointSets>| {
        tied = tied.iter().flat_map(step).map(sorted).sorted().dedup().collect();
        if tied.len() > limit {
            rng.shuffle(&mut tied);
            tied.truncate(limit);
        }
    };
    for _ in 1..covering.ilog2() {
        advance(&|points| doubled(field, points));
    }
    for _ in side..covering {
        advance(&|points| without_heaviest_row(field, points));
        advance(&|points| on_columns(without_heaviest_row, field, points));
    }
    for _ in side..shape.m {
        advance(&|points| with_lightest_row(field, points));
    }
    for _ in side..shape.k {
        advance(&|points| on_columns(with_lightest_row, field, points));
    }
    tied
}

/// The tied choices for GC(2, 2, w). The columns are {1, 2}, so rows x and x + 3 have as many ones
/// as each other, and are taken together.
fn smallest_squares(field: &Field) -> Vec<PointSets> {
    let y: Vec<Element> = vec![1, 2];
    let rows = field.elements().filter(|&x| x < x ^ 3 && !y.contains(&x));
    let lightest = rows.min_set_by_key(|&x| line_ones(field, x, &y));
    lightest.into_iter().map(|x| PointSets { x: vec![x, x ^ 3], y: y.clone() }).collect()
}

/// The lightest ways to join a square to a shifted copy of itself. The square's rows are a coset of
/// a subspace, and so are its columns, so only the first new row has to be weighed.
fn doubled(field: &Field, points: &PointSets) -> Vec<PointSets> {
    let lightest = points.unused(field).min_set_by_key(|&x| line_ones(field, x, &points.y));
    let shifted = |x: Element| -> PointSets {
        let shift = x ^ points.x[0];
        let both = |set: &[Element]| set.iter().flat_map(|&point| [point, point ^ shift]).collect();
        PointSets { x: both(&points.x), y: both(&points.y) }
    };
    lightest.into_iter().map(shifted).collect()
}

fn without_heaviest_row(field: &Field, points: &PointSets) -> Vec<PointSets> {
    let heaviest = points.x.iter().max_set_by_key(|&&x| line_ones(field, x, &points.y));
    let without = |gone: &Element| points.x.iter().filter(|&x| x != gone).copied().collect();
    heaviest.into_iter().map(|x| PointSets { x: without(x), y: points.y.clone() }).collect()
}

fn with_lightest_row(field: &Field, points: &PointSets) -> Vec<PointSets> {
    let lightest = points.unused(field).min_set_by_key(|&x| line_ones(field, x, &points.y));
    let with = |x: Element| PointSets { x: [&points.x[..], &[x]].concat(), y: points.y.clone() };
    lightest.into_iter().map(with).collect()
}

/// Applies `step`, which changes the rows, to the columns instead.
fn on_columns(
    step: fn(&Field, &PointSets) -> Vec<PointSets>,
    field: &Field,
    of: &PointSets,
) -> Vec<PointSets> {
    let transposed = |points: PointSets| PointSets { x: points.y, y: points.x };
    step(field, &transposed(of.clone())).into_iter().map(transposed).collect()
}

fn sorted(mut points: PointSets) -> PointSets {
    points.x.sort_unstable();
    points.y.sort_unstable();
    points
}
