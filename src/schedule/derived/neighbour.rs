//! Makes a code and its schedule from those of a neighbouring shape: its transpose, or a shape with
//! one shard more.

use itertools::Itertools;

use crate::field::{BitMatrix, Element, Field, Matrix, Side};
use crate::schedule::restarts::quick;
use crate::schedule::steps::{Schedule, Steps, Value};

/// The transpose of `matrix`, with a schedule that has (m − k)·w more XORs than `schedule`. In a
/// field whose polynomial has more than three terms, each shard takes a few XORs besides.
///
/// Reversing the edges of `schedule` transposes each w × w block too, which makes it multiply in the
/// dual basis. So each shard is changed to that basis on the way in, and back on the way out.
pub(crate) fn transposed(matrix: &Matrix, schedule: &Schedule) -> (Matrix, Schedule) {
    let (field, w) = (matrix.field(), matrix.field().w());
    let result = Matrix::from_fn(field, matrix.columns(), matrix.rows(), |i, j| matrix[(j, i)]);
    let reversed = schedule.unchecked().transposed(schedule.columns());
    let reversed = Schedule::verified(reversed, &matrix.to_bits().transposed());
    let to_dual = to_dual_basis(field);
    let from_dual = to_dual.inverse().expect("a change of basis has an inverse");
    let (columns, mut steps) = (reversed.columns(), Steps::default());
    let each_shard = |steps: &mut Steps, change: &BitMatrix, values: Vec<Option<Value>>| {
        let change = quick(change);
        values.chunks(w).flat_map(|shard| steps.append(columns, &change, shard.to_vec())).collect()
    };
    let inputs = each_shard(&mut steps, &to_dual, (0..columns as Value).map(Some).collect());
    let outputs = steps.append(columns, &reversed, inputs);
    steps.outputs = each_shard(&mut steps, &from_dual, outputs);
    let schedule = Schedule::verified(steps, &result.to_bits());
    (result, schedule)
}

/// The sparsest change to a dual basis. Entry (r, c) is the lowest bit of s·x^(r + c), for some s. If
/// the field's polynomial has three terms, that is a permutation.
fn to_dual_basis(field: &Field) -> BitMatrix {
    let w = field.w();
    let powers = (0..2 * w - 1).map(|exponent| field.power(2, exponent)).collect_vec();
    let bit = |scale: Element, exponent: usize| field.mul(scale, powers[exponent]) & 1 == 1;
    let ones = |&scale: &Element| -> usize {
        (0..2 * w - 1).filter(|&it| bit(scale, it)).map(|it| w - it.abs_diff(w - 1)).sum()
    };
    let scale = field.elements().skip(1).min_by_key(ones).unwrap_or(1);
    BitMatrix::from_fn(w, w, |row, column| bit(scale, row + column))
}

/// `matrix` without line `index` of `side`, and what is left of its `schedule`.
pub(crate) fn shortened(
    (matrix, schedule): (&Matrix, &Schedule),
    side: Side,
    index: usize,
) -> (Matrix, Schedule) {
    let kept = (0..matrix.lines(side)).filter(|&line| line != index).collect_vec();
    let (w, mut steps) = (matrix.field().w(), Steps::default());
    let result = match side {
        Side::Rows => {
            steps = schedule.unchecked();
            steps.outputs.drain(index * w..(index + 1) * w);
            matrix.select_rows(&kept)
        }
        Side::Columns => {
            let columns = kept.len() * w;
            let mut inputs = (0..columns as Value).map(Some).collect_vec();
            inputs.splice(index * w..index * w, vec![None; w]);
            steps.outputs = steps.append(columns, schedule, inputs);
            matrix.select_columns(&kept)
        }
    };
    let schedule = Schedule::verified(steps, &result.to_bits());
    (result, schedule)
}
