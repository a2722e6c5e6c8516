//! Elimination on a parity-check matrix (APCM), which is how every code is decoded.

use super::{Element, Matrix};

/// Given that `check` times a vector is zero, expresses each `wanted` element of that vector by the
/// elements that are not `unknown`. The result has a row for each of `wanted`, which must be among
/// `unknown`, and the columns of `check`. `None` if the known elements do not determine them.
///
/// Equations are taken from the top, and only until there are enough. So a code that lists its
/// cheap equations first is decoded by those, and t unknowns cost O(t²·columns).
pub(crate) fn solve(check: &Matrix, unknown: &[usize], wanted: &[usize]) -> Option<Matrix> {
    let (field, width) = (check.field(), check.columns());
    let mut pivots: Vec<usize> = Vec::with_capacity(unknown.len());
    let mut rows: Vec<Element> = Vec::with_capacity((unknown.len() + 1) * width);
    for equation in (0..check.rows()).map(|row| check.row(row)) {
        if pivots.len() == unknown.len() {
            break;
        }
        rows.extend_from_slice(equation);
        let (done, row) = rows.split_at_mut(pivots.len() * width);
        for (earlier, &pivot) in done.chunks_exact(width).zip(&pivots) {
            field.add_multiple(row, row[pivot], earlier);
        }
        let Some(&pivot) = unknown.iter().find(|&&column| row[column] != 0) else {
            rows.truncate(pivots.len() * width);
            continue;
        };
        field.scale(row, field.inverse(row[pivot]));
        for earlier in done.chunks_exact_mut(width) {
            field.add_multiple(earlier, earlier[pivot], row);
        }
        pivots.push(pivot);
    }
    // If the wanted elements are all the unknowns, in the order of the pivots, the rows are already
    // the answer.
    if pivots == wanted && wanted.len() == unknown.len() {
        pivots.iter().enumerate().for_each(|(row, pivot)| rows[row * width + pivot] = 0);
        return Matrix::from_elements(field, wanted.len(), width, rows);
    }
    let mut solved: Vec<Element> = Vec::with_capacity(wanted.len() * width);
    for &column in wanted {
        let row = &mut rows[pivots.iter().position(|&pivot| pivot == column)? * width..][..width];
        row[column] = 0;
        if unknown.iter().any(|&other| row[other] != 0) {
            return None;
        }
        solved.extend_from_slice(row);
    }
    Matrix::from_elements(field, wanted.len(), width, solved)
}

impl Matrix {
    /// The parity-check matrix [A | I], where A is this m × k matrix that makes parity from data.
    pub fn parity_check(&self) -> Self {
        let (m, k) = (self.rows(), self.columns());
        let entry = |i: usize, j: usize| if j < k { self[(i, j)] } else { (j - k == i).into() };
        Self::from_fn(self.field(), m, k + m, entry)
    }

    /// The matrix that makes the `lost` shards from the first k of the others, in the MDS code
    /// whose parity this matrix makes. `None` if too many are lost, or one is named twice.
    pub fn decoding(&self, lost: &[usize]) -> Option<Self> {
        let solved = solve(&self.parity_check(), lost, lost)?;
        let others = (0..solved.columns()).filter(|shard| !lost.contains(shard));
        Some(solved.select_columns(&others.take(self.columns()).collect::<Vec<usize>>()))
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::field::Field;
    use crate::reference;

    #[test]
    fn every_loss_within_the_tolerance_is_solved_from_the_first_k_survivors() {
        let field = Field::of(8);
        let matrix = Matrix::from_fn(field, 3, 5, |i, j| field.inverse((i ^ (j + 3)) as u16));
        let mut rng = crate::rng::Rng::new(6);
        let mut shards: Vec<Vec<u8>> = (0..5).map(|_| rng.bytes(8)).collect();
        shards.extend(reference::multiply_bytes(&matrix, &shards));
        for lost in (0..8).powerset().skip(1) {
            let Some(decoding) = matrix.decoding(&lost) else {
                assert!(lost.len() > 3);
                continue;
            };
            let left = (0..8).filter(|i| !lost.contains(i)).map(|i| shards[i].clone());
            let rebuilt = reference::multiply_bytes(&decoding, &left.take(5).collect_vec());
            assert_eq!(rebuilt, lost.iter().map(|&i| shards[i].clone()).collect_vec());
        }
    }

    #[test]
    fn a_zero_where_the_pivot_would_be_is_stepped_over() {
        let check =
            Matrix::from_elements(Field::of(4), 2, 4, vec![0, 1, 1, 0, 1, 0, 0, 1]).unwrap();
        assert_eq!(solve(&check, &[0, 1], &[0, 1]).unwrap().elements(), [0, 0, 0, 1, 0, 0, 1, 0]);
        assert!(solve(&check, &[0, 3], &[0]).is_none());
        assert!(solve(&check, &[0, 3, 1], &[1]).is_some());
    }
}
