//! How many losses the code of an arbitrary matrix always survives.
//!
//! A code survives any t losses unless it has a non-zero word with t non-zero shards or fewer. The
//! search for the lightest word takes exponential time, so it has a budget, and reports only what it
//! has proved.

use super::{Element, Field, Matrix, Shape, bits};

/// The products that each of the search's two attempts may take: about a tenth of a second.
const MAX_PRODUCTS: usize = 1 << 27;
/// The most data shards of a binary code whose words can all be listed in about that time.
const MAX_LISTED_K: usize = 24;

impl Matrix {
    /// A number of losses that the code always survives, where this m × k matrix makes the code's
    /// parity from its data. It is the greatest such number, unless finding that would take too
    /// long.
    pub fn proven_tolerance(&self) -> usize {
        let is_listable =
            self.columns() <= MAX_LISTED_K && self.elements().iter().all(|&it| it <= 1);
        if is_listable {
            self.lightest_binary_word() - 1
        } else {
            self.tolerance_within(MAX_PRODUCTS)
        }
    }

    /// The least weight of a non-zero word, for a matrix of zeros and ones. Such a matrix acts on
    /// each bit alone, so only the words of zeros and ones have to be listed.
    fn lightest_binary_word(&self) -> usize {
        let (k, mut word) = (self.columns(), [0_u64; Shape::MAX_SHARDS / 64]);
        let mut units = vec![word; k];
        for (j, unit) in units.iter_mut().enumerate() {
            let parity = (0..self.rows()).filter(|&i| self[(i, j)] == 1).map(|i| k + i);
            parity.chain([j]).for_each(|shard| unit[shard / 64] |= 1 << (shard % 64));
        }
        // In the order of a Gray code, each word differs from the last by the word of one data
        // shard.
        let weight = |step: usize| {
            let unit = units[step.trailing_zeros() as usize];
            word = std::array::from_fn(|i| word[i] ^ unit[i]);
            bits::count(&word)
        };
        (1..1 << k).map(weight).min().unwrap_or(1)
    }

    /// The exact tolerance if a search finds it within `work` products, and otherwise a lower
    /// bound.
    fn tolerance_within(&self, work: usize) -> usize {
        let m = self.rows();
        let columns: Vec<Element> =
            (0..self.elements().len()).map(|at| self[(at % m, at / m)]).collect();
        let mut search = WordSearch { field: self.field(), max_weight: m, work };
        if search.descend(&columns, 0, vec![false; m]).is_some() {
            return search.max_weight;
        }
        // Few losses are far cheaper to prove than many, so prove 1, 2, … until the work runs out.
        let bound = search.max_weight;
        search.work = work;
        let is_proved = |&losses: &usize| {
            search.max_weight = losses;
            search.descend(&columns, 0, vec![false; m]).is_some() && search.max_weight == losses
        };
        (1..=bound).take_while(is_proved).count()
    }
}

/// A branch-and-bound search for the lightest non-zero word of a code.
struct WordSearch {
    field: &'static Field,
    /// The search looks for words of at most this many non-zero shards. Finding one lowers the
    /// bound to one less than its weight.
    max_weight: usize,
    /// The products that the search may still take.
    work: usize,
}

impl WordSearch {
    /// Searches on from the words whose parities are `columns`. `None` if the work runs out.
    ///
    /// Each of those words has one non-zero data shard of its own, and `chosen` others that cancel
    /// as many of its parity shards. Words that are zero in a `spared` parity shard have been tried
    /// already.
    fn descend(&mut self, columns: &[Element], chosen: usize, spared: Vec<bool>) -> Option<()> {
        let m = spared.len();
        for column in columns.chunks(m) {
            self.max_weight = self
                .max_weight
                .min(chosen + column.iter().filter(|&&element| element != 0).count());
        }
        let already = spared.iter().filter(|&&is_spared| is_spared).count();
        for (index, column) in columns.chunks(m).enumerate().take(columns.len() / m - 1) {
            let (later, mut now_spared) = (&columns[(index + 1) * m..], spared.clone());
            let pivots = (0..m).filter(|&row| column[row] != 0 && !spared[row]);
            for (weight, row) in (chosen + already + 2..).zip(pivots) {
                if weight > self.max_weight {
                    break;
                }
                self.work = self.work.checked_sub(later.len() + 4 * later.len() / m + 64)?;
                let mut reduced = later.to_vec();
                for other in reduced.chunks_mut(m) {
                    self.field.add_multiple(other, self.field.div(other[row], column[row]), column);
                }
                self.descend(&reduced, chosen + 1, now_spared.clone())?;
                now_spared[row] = true;
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::reference;
    use crate::rng::Rng;

    /// One less than the weight of the lightest of all the code's words.
    fn by_listing_words(matrix: &Matrix) -> usize {
        let weight = |data: &Vec<Element>| {
            let times = |(&a, &b): (&Element, &Element)| reference::mul(matrix.field().w(), a, b);
            let parity = |row| matrix.row(row).iter().zip(data).map(times).fold(0, |a, b| a ^ b);
            data.iter().copied().chain((0..matrix.rows()).map(parity)).filter(|&e| e != 0).count()
        };
        let data =
            (0..matrix.columns()).map(|_| matrix.field().elements()).multi_cartesian_product();
        data.skip(1).map(|data| weight(&data)).min().unwrap() - 1
    }

    #[test]
    fn the_tolerance_is_exact_with_enough_work_and_never_overstated_without() {
        let (mut rng, mut understated) = (Rng::new(3), 0);
        for round in 0..1500 {
            let (field, m) = (Field::of(1 + round % 3), 1 + rng.below(9));
            let k = 1 + rng.below(10 / field.w());
            let matrix = Matrix::from_fn(field, m, k, |_, _| rng.below(field.size()) as Element);
            let expected = by_listing_words(&matrix);
            assert_eq!(matrix.proven_tolerance(), expected, "{matrix:?}");
            let cut_short = matrix.tolerance_within(rng.below(2000));
            assert!(cut_short <= expected, "{matrix:?}");
            understated += usize::from(cut_short < expected);
        }
        assert!(understated > 0);
    }
}
