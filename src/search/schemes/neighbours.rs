//! The shapes whose schemes are good starts for the search of another, and how a scheme gets from
//! one shape to the other.

use itertools::Itertools;

use super::context::TaskContext;
use super::origin::MatrixOrigin;
use crate::field::{Matrix, Shape, Side};
use crate::rng::Rng;
use crate::schedule::{Schedule, can_choose_line, lengthened, shortened, transposed};
use crate::table::Scheme;

/// The most lines that are tried for the one to leave out, or to add.
const TRIES: usize = 16;

/// The other shapes that `shape` can start from: its transpose, and the shapes with one shard more or
/// one fewer than either. Some of them may have no code.
pub(super) fn neighbours(shape: Shape) -> impl Iterator<Item = Shape> {
    let Shape { k, m, .. } = shape;
    let longer = [Shape { k: k + 1, ..shape }, Shape { m: m + 1, ..shape }];
    let shorter =
        [(Shape { k: k - 1, ..shape }, Side::Columns), (Shape { m: m - 1, ..shape }, Side::Rows)];
    let shorter =
        shorter.into_iter().filter(|&(it, side)| can_choose_line(it, side)).map(|it| it.0);
    let all = [shape].into_iter().chain(longer).chain(shorter).flat_map(|it| [it, it.transposed()]);
    all.unique().skip(1)
}

/// A code of the task's shape with its schedule and the name of its origin, made from `parent`. That
/// must be of the same shape, or of one of its [`neighbours`].
pub(super) fn adapted<'a>(
    context: &mut TaskContext,
    parent: &'a Scheme,
) -> Option<(Matrix, Schedule, &'a str)> {
    let TaskContext { shape, rng, budget, .. } = context;
    let (mut matrix, mut schedule) = (parent.matrix().clone(), parent.schedule().clone());
    if parent.shape() == *shape {
        return Some((matrix, schedule, parent.heuristics()[0]));
    }
    let distance = |it: Shape| it.k.abs_diff(shape.k) + it.m.abs_diff(shape.m);
    if distance(parent.shape().transposed()) < distance(parent.shape()) {
        (matrix, schedule) = transposed(&matrix, &schedule);
    }
    for (side, wanted) in [(Side::Rows, shape.m), (Side::Columns, shape.k)] {
        let (code, lines) = ((&matrix, &schedule), matrix.lines(side));
        let choices = if lines > wanted {
            let mut indices = (0..lines).collect_vec();
            rng.shuffle(&mut indices);
            budget.spend(lines.min(TRIES) * 10 * shape.bits());
            indices.into_iter().take(TRIES).map(|index| shortened(code, side, index)).collect_vec()
        } else if lines < wanted {
            (0..TRIES / 4).filter_map(|_| lengthened(code, side, rng, budget)).collect()
        } else {
            continue;
        };
        // The choice that is shortest now does not always anneal to the shortest.
        let mut noise = Rng::new(rng.next());
        (matrix, schedule) =
            rng.least(choices, |(_, schedule)| schedule.xors() + noise.below(2))?;
    }
    (matrix.shape() == *shape).then_some((matrix, schedule, MatrixOrigin::Neighbour.name()))
}
