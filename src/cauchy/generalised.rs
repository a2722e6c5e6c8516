//! Generalised Cauchy matrices: entry (i, j) is rᵢ·cⱼ/(xᵢ + yⱼ), or rᵢ·cⱼ where a point is ∞.
//!
//! Every such matrix is MDS, and with the point at infinity they reach k + m = 2^w + 1.

use crate::field::{Element, Field, Matrix, Shape, Side, bits};
use crate::rng::Rng;

/// An element of the field, or `None` for ∞.
pub(super) type Point = Option<Element>;

/// The point and the scale that define one *line*: a row or a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ScaledPoint {
    pub point: Point,
    pub scale: Element,
}

/// A generalised Cauchy matrix as its lines: the m rows and then the k columns, at distinct points.
#[derive(Clone, Debug)]
pub(crate) struct Generalised {
    pub shape: Shape,
    pub lines: Vec<ScaledPoint>,
}

/// The denominator of the entry at points `x` and `y`: their sum, or 1 if either is ∞.
#[inline]
pub(super) fn denominator(x: Point, y: Point) -> Element {
    x.zip(y).map_or(1, |(x, y)| x ^ y)
}

pub(super) fn random_point(field: &Field, rng: &mut Rng) -> Point {
    let index = rng.below(field.size() + 1);
    (index < field.size()).then_some(index as Element)
}

pub(super) fn random_scale(field: &Field, rng: &mut Rng) -> Element {
    1 + rng.below(field.size() - 1) as Element
}

/// A random numbering of the field's elements in which the first 2^n are a subspace, for every n.
pub(super) fn subspace(field: &Field, rng: &mut Rng) -> impl Fn(usize) -> Element + use<> {
    // Adding one basis vector to another keeps them a basis.
    let mut basis: Vec<Element> = (0..field.w()).map(|bit| 1 << bit).collect();
    for _ in 0..rng.below(3) * field.w() {
        let (a, b) = (rng.below(basis.len()), rng.below(basis.len()));
        basis[a] ^= if a == b { 0 } else { basis[b] };
    }
    move |index| bits::in_word(index as u64).fold(0, |sum, bit| sum ^ basis[bit])
}

impl ScaledPoint {
    /// The only line that crosses two given lines, whose points differ, in the given non-zero
    /// entries.
    pub(super) fn through(field: &Field, crossings: [(Self, Element); 2]) -> Self {
        // Each crossing gives an equation: scale = (entry / line.scale)·(point + line.point).
        let [a, b] = crossings.map(|(line, entry)| field.div(entry, line.scale));
        let (point, scale) = match crossings.map(|(line, _)| line.point) {
            [Some(_), Some(_)] if a == b => (None, a),
            [Some(x), Some(y)] => {
                let point = field.div(field.mul(a, x) ^ field.mul(b, y), a ^ b);
                (Some(point), field.mul(a, point ^ x))
            }
            [None, y] => (y.map(|y| y ^ field.div(a, b)), a),
            [x, None] => (x.map(|x| x ^ field.div(b, a)), b),
        };
        Self { point, scale }
    }
}

impl Generalised {
    /// A matrix with random points and scales. The shape must pass [`Shape::check`].
    pub fn random(shape: Shape, rng: &mut Rng) -> Self {
        let mut lines: Vec<ScaledPoint> = Vec::new();
        while lines.len() < shape.k + shape.m {
            let point = random_point(shape.field(), rng);
            if lines.iter().all(|line| line.point != point) {
                lines.push(ScaledPoint { point, scale: random_scale(shape.field(), rng) });
            }
        }
        Self { shape, lines }
    }

    /// Points and scales that give `matrix`, which must be generalised Cauchy and at least 2 × 2.
    pub fn of(matrix: &Matrix) -> Self {
        let field = matrix.field();
        // Put row 0 at ∞ and row 1 at 0, both with scale 1. Those two rows determine the columns.
        let point = |j: usize| Some(field.div(matrix[(0, j)], matrix[(1, j)]));
        let column = |j: usize| ScaledPoint { point: point(j), scale: matrix[(0, j)] };
        let row =
            |i: usize| ScaledPoint::through(field, [0, 1].map(|j| (column(j), matrix[(i, j)])));
        let shape = matrix.shape();
        let lines = (0..shape.m).map(row).chain((0..shape.k).map(column));
        Self { shape, lines: lines.collect() }
    }

    /// Moves the lines, in order, to the points of a subspace, with the first perhaps at ∞.
    pub fn fill_subspace(&mut self, rng: &mut Rng) {
        let field = self.shape.field();
        let point = subspace(field, rng);
        let infinity = self.lines.len() > field.size() || rng.below(2) == 0;
        for (index, line) in self.lines.iter_mut().enumerate() {
            line.point = index.checked_sub(infinity.into()).map(&point);
        }
    }

    /// The lines that cross line `index`: the columns for a row, and the rows for a column.
    #[inline]
    pub fn crossing(&self, index: usize) -> &[ScaledPoint] {
        let (rows, columns) = self.lines.split_at(self.shape.m);
        if index < self.shape.m { columns } else { rows }
    }

    /// The entries that a new line on `side` would have, at scale 1, for up to `most` of the points
    /// that no line has. Those are consecutive points from a random one on.
    pub fn unused_lines(&self, side: Side, most: usize, rng: &mut Rng) -> Vec<Vec<Element>> {
        let field = self.shape.field();
        let crossing = self.crossing(if side == Side::Rows { 0 } else { self.shape.m });
        let points = field.elements().map(Some).chain([None]);
        let points = points.cycle().skip(rng.below(field.size() + 1)).take(field.size() + 1);
        let entries = |point: Point| -> Vec<Element> {
            crossing
                .iter()
                .map(|&line| entry(field, line, ScaledPoint { point, scale: 1 }))
                .collect()
        };
        let is_unused = |point: &Point| self.lines.iter().all(|line| line.point != *point);
        points.filter(is_unused).take(most).map(entries).collect()
    }

    pub fn matrix(&self) -> Matrix {
        let Shape { k, m, .. } = self.shape;
        let field = self.shape.field();
        Matrix::from_fn(field, m, k, |i, j| entry(field, self.lines[i], self.lines[m + j]))
    }
}

/// The entry where lines `a` and `b` cross.
#[inline]
pub(super) fn entry(field: &Field, a: ScaledPoint, b: ScaledPoint) -> Element {
    field.div(field.mul(a.scale, b.scale), denominator(a.point, b.point))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference;

    #[test]
    fn random_matrices_are_mds_up_to_one_shard_more_than_the_field_has_elements() {
        let mut rng = Rng::new(5);
        for (k, m, w) in [(3, 2, 2), (2, 3, 2), (5, 4, 3), (14, 3, 4), (4, 4, 16)] {
            for _ in 0..10 {
                let matrix = Generalised::random(Shape { k, m, w }, &mut rng).matrix();
                assert!(reference::is_mds(&matrix) && matrix.is_generalised_cauchy());
                assert_eq!(Generalised::of(&matrix).matrix(), matrix);
            }
        }
    }
}
