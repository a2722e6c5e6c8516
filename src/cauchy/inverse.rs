//! The matrix that rebuilds a Cauchy code's shards, in closed form.

use itertools::Itertools;

use super::generalised::{Generalised, ScaledPoint, denominator};
use crate::field::{Element, Matrix};

/// The matrix that makes the `wanted` shards from k `sources`. The sources must be in ascending
/// order, and none of them may be wanted.
///
/// Up to a scale, each shard is the value of one polynomial at the shard's point. So any k shards
/// give the others through a Cauchy matrix on the same points, and only the scales have to be
/// found.
pub(crate) fn rebuilding(code: &Generalised, sources: &[usize], wanted: &[usize]) -> Matrix {
    let (field, k, m) = (code.shape.field(), code.shape.k, code.shape.m);
    let line = |shard: usize| code.lines[if shard < k { m + shard } else { shard - k }];
    // The sources are the data shards, with some parity shards added and as many data shards
    // removed.
    let added = sources.iter().copied().filter(|&shard| shard >= k).collect_vec();
    let removed = (0..k).filter(|shard| sources.binary_search(shard).is_err()).collect_vec();
    let product = |shard: usize, others: &[usize]| -> Element {
        let others = others.iter().filter(|&&other| other != shard);
        field.product(others.map(|&other| denominator(line(shard).point, line(other).point)))
    };
    let scaled = |&shard: &usize| {
        let ScaledPoint { point, scale } = line(shard);
        let own = if shard < k { field.inverse(scale) } else { scale };
        let change = field.div(product(shard, &added), product(shard, &removed));
        ScaledPoint { point, scale: field.mul(own, change) }
    };
    let [rows, columns] = [wanted, sources].map(|shards| shards.iter().map(scaled).collect_vec());
    Matrix::from_fn(field, rows.len(), k, |i, j| {
        field.div(
            rows[i].scale,
            field.mul(columns[j].scale, denominator(rows[i].point, columns[j].point)),
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::Shape;
    use crate::rng::Rng;

    #[test]
    fn the_closed_form_is_what_elimination_gives() {
        let mut rng = Rng::new(81);
        for (k, m, w) in [(3, 2, 2), (10, 7, 4), (2, 15, 4), (29, 51, 8), (6, 6, 16)] {
            for _ in 0..20 {
                let code = Generalised::random(Shape { k, m, w }, &mut rng);
                let mut lost = (0..k + m).collect_vec();
                rng.shuffle(&mut lost);
                lost.truncate(1 + rng.below(m));
                let sources =
                    (0..k + m).filter(|shard| !lost.contains(shard)).take(k).collect_vec();
                assert_eq!(Some(rebuilding(&code, &sources, &lost)), code.matrix().decoding(&lost));
            }
        }
    }
}
