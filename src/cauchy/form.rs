//! Writes a matrix in the form rᵢ·cⱼ/(xᵢ + yⱼ), which an FFT needs, on points that are bytes.

use itertools::{Itertools, iproduct};

use super::generalised::{Generalised, ScaledPoint};
use crate::field::{Element, Matrix, Shape};

/// The point and the scale of each column, and of each row.
#[derive(Debug)]
pub(crate) struct CauchyForm {
    pub inputs: Vec<(usize, Element)>,
    pub outputs: Vec<(usize, Element)>,
}

impl CauchyForm {
    /// Returns `None` unless `matrix` is a Cauchy matrix on `points`, which are first the columns'
    /// and then the rows'.
    pub fn at(matrix: &Matrix, points: &[usize]) -> Option<Self> {
        let field = Some(matrix.field()).filter(|field| field.w() == 8)?;
        let (ys, xs) = points.split_at_checked(matrix.columns())?;
        let are_usable = points.iter().all(|&point| point < 256) && points.iter().all_unique();
        if !are_usable
            || xs.is_empty()
            || xs.len() != matrix.rows()
            || matrix.elements().contains(&0)
        {
            return None;
        }
        let scales = |i: usize, j: usize| field.mul(matrix[(i, j)], (xs[i] ^ ys[j]) as Element);
        let columns = (0..ys.len()).map(|j| scales(0, j)).collect_vec();
        // A scale of one costs no product, so as many columns as can be get it.
        let (_, usual) = columns.iter().sorted().dedup_with_count().max()?;
        let columns = columns.iter().map(|&scale| field.div(scale, *usual)).collect_vec();
        let rows = (0..xs.len()).map(|i| field.div(scales(i, 0), columns[0])).collect_vec();
        let fits = |(i, j): (usize, usize)| scales(i, j) == field.mul(rows[i], columns[j]);
        iproduct!(0..xs.len(), 0..ys.len()).all(fits).then(|| Self {
            inputs: ys.iter().copied().zip(columns).collect(),
            outputs: xs.iter().copied().zip(rows).collect(),
        })
    }

    /// The form on the points 0 to k + m − 1, with either the columns or the rows first, if there is one.
    pub fn consecutive(matrix: &Matrix) -> Option<Self> {
        let count = matrix.rows() + matrix.columns();
        let from = |first: usize| (first..count).chain(0..first).collect_vec();
        [0, matrix.rows()].into_iter().find_map(|first| Self::at(matrix, &from(first)))
    }

    /// The points of the columns, and then those of the rows.
    pub fn points(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().chain(&self.outputs).map(|line| line.0)
    }

    pub fn generalised(&self) -> Generalised {
        let line = |&(point, scale): &(usize, Element)| ScaledPoint {
            point: Some(point as Element),
            scale,
        };
        let shape = Shape { k: self.inputs.len(), m: self.outputs.len(), w: 8 };
        Generalised { shape, lines: self.outputs.iter().chain(&self.inputs).map(line).collect() }
    }

    /// Finds points for any Cauchy matrix of at least 2 × 2. They lie scattered, so the FFT saves
    /// less on them.
    pub fn of(matrix: &Matrix) -> Option<Self> {
        let field = matrix.field();
        let is_cauchy = matrix.rows().min(matrix.columns()) >= 2 && matrix.is_generalised_cauchy();
        let mut lines = is_cauchy.then(|| Generalised::of(matrix).lines)?;
        lines.rotate_left(matrix.rows());
        // One point may be at infinity. The map t → 1/(t + pole), for an unused pole, keeps the
        // Cauchy form and brings that point to zero.
        let pole =
            field.elements().find(|&pole| lines.iter().all(|line| line.point != Some(pole)))?;
        let moved = lines.iter().map(|line| line.point.map_or(0, |at| field.inverse(at ^ pole)));
        Self::at(matrix, &moved.map(usize::from).collect_vec())
    }
}
