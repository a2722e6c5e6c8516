//! Locates the errors in one word of a Cauchy code, by Berlekamp and Massey's algorithm.
//!
//! The code's check matrix is [I | A], where A is a generalised Cauchy matrix with r rows. A change of
//! basis turns a syndrome into r *power sums*. An error at the point x adds a multiple of
//! (1, x, x², …) to those, and one at ∞ adds only to the last. So the sums obey a linear recurrence,
//! and the roots of its polynomial are the points of the errors.

use itertools::Itertools;

use super::generalised::Generalised;
use crate::field::{Element, Field, Matrix};

pub(crate) struct ErrorLocator {
    /// The point of each row of A but the first, which is at ∞, and then that of each column.
    points: Vec<Element>,
    /// Row i is what element i of a syndrome adds to the power sums.
    to_power_sums: Matrix,
}

impl ErrorLocator {
    /// The locator for `matrix`, which must be generalised Cauchy and at least 2 × 2.
    pub fn new(matrix: &Matrix) -> Self {
        let (field, r, lines) = (matrix.field(), matrix.rows(), Generalised::of(matrix).lines);
        let points = lines[1..].iter().map(|line| line.point.expect("only row 0 is at ∞"));
        let points = points.collect_vec();
        let mut to_power_sums = Matrix::from_fn(field, r, r, |_, _| 0);
        to_power_sums[(0, r - 1)] = field.inverse(lines[0].scale);
        // These are the weights of the partial fractions of yᵖ / ∏(y + xᵢ).
        for (row, &x) in (1..r).zip(&points) {
            let differences = points[..r - 1].iter().filter(|&&other| other != x).map(|y| x ^ y);
            let mut term = field.inverse(field.mul(lines[row].scale, field.product(differences)));
            for entry in to_power_sums.row_mut(row) {
                *entry = term;
                term = field.mul(term, x);
            }
        }
        Self { points, to_power_sums }
    }

    /// Returns the columns of [I | A], at most r/2 of them, at which errors give `syndrome`.
    pub fn locate(&self, syndrome: &[Element]) -> Option<Vec<usize>> {
        let (field, r) = (self.to_power_sums.field(), syndrome.len());
        let mut sums = vec![0; r];
        for (row, &element) in syndrome.iter().enumerate() {
            field.add_multiple(&mut sums, element, self.to_power_sums.row(row));
        }
        self.roots(&sums, r / 2).or_else(|| {
            let mut finite = self.roots(&sums[..r - 1], r / 2 - 1)?;
            finite.insert(0, 0);
            Some(finite)
        })
    }

    /// Returns the columns at finite points whose powers make `sums`, if `most` of them do.
    fn roots(&self, sums: &[Element], most: usize) -> Option<Vec<usize>> {
        let field = self.to_power_sums.field();
        let polynomial = shortest_recurrence(field, sums, most)?;
        let at = |x: Element| polynomial.iter().fold(0, |sum, &next| field.mul(sum, x) ^ next);
        let roots = self.points.iter().positions(|&x| at(x) == 0).map(|nth| nth + 1);
        let roots = roots.take(polynomial.len() - 1).collect_vec();
        (roots.len() == polynomial.len() - 1).then_some(roots)
    }
}

/// Returns the characteristic polynomial of the shortest linear recurrence that `sequence` obeys, from
/// its leading 1 down. Returns `None` if its degree is above `most`.
fn shortest_recurrence(field: &Field, sequence: &[Element], most: usize) -> Option<Vec<Element>> {
    let mut current: Vec<Element> = vec![1];
    // This is the polynomial before the degree last grew, its discrepancy, and the steps since then.
    let (mut earlier, mut earlier_discrepancy, mut steps) = (vec![1], 1, 0);
    for count in 1..=sequence.len() {
        steps += 1;
        let terms = current.iter().zip(sequence[..count].iter().rev());
        let discrepancy = terms.fold(0, |sum, (&a, &b)| sum ^ field.mul(a, b));
        if discrepancy == 0 {
            continue;
        }
        let (factor, degree) = (field.div(discrepancy, earlier_discrepancy), current.len() - 1);
        if 2 * degree >= count {
            field.add_multiple(&mut current[steps..], factor, &earlier);
        } else if count - degree > most {
            return None;
        } else {
            let mut longer = current.clone();
            longer.resize(count - degree + 1, 0);
            field.add_multiple(&mut longer[steps..], factor, &earlier);
            earlier = std::mem::replace(&mut current, longer);
            (earlier_discrepancy, steps) = (discrepancy, 0);
        }
    }
    Some(current)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::Shape;
    use crate::reference;
    use crate::rng::Rng;

    #[test]
    fn every_set_of_up_to_half_as_many_errors_as_rows_is_located() {
        let mut rng = Rng::new(221);
        for (k, m, w) in [(3, 2, 2), (2, 3, 2), (4, 5, 3), (11, 6, 4), (5, 8, 8), (3, 4, 16)] {
            let matrix = Generalised::random(Shape { k, m, w }, &mut rng).matrix();
            let locator = ErrorLocator::new(&matrix);
            for wrong in (0..m + k).powerset().take_while(|wrong| wrong.len() <= m / 2) {
                let mut syndrome = vec![0; m];
                for &column in &wrong {
                    let error = 1 + rng.below((1 << w) - 1) as Element;
                    for (row, sum) in syndrome.iter_mut().enumerate() {
                        let entry = column.checked_sub(m).map(|j| matrix[(row, j)]);
                        *sum ^= reference::mul(w, error, entry.unwrap_or((row == column).into()));
                    }
                }
                assert_eq!(locator.locate(&syndrome), Some(wrong), "({k},{m},{w})");
            }
        }
    }
}
