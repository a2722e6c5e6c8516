//! Finds the errors of one column from its syndrome.

use itertools::Itertools;

use crate::cauchy::ErrorLocator;
use crate::code::{Code, Family, Shards};
use crate::field::{Element, Field, Matrix, solve};

/// The way to find which shards of a column are wrong.
enum Method {
    /// A Reed-Solomon code with k ≥ 2 has an algebraic decoder.
    Algebraic(ErrorLocator),
    /// With k = 1, each shard is a multiple of the data, and most of them agree.
    Majority,
    /// For any other MDS code, every set of shards is tried. The sets are few, because the proof that
    /// the code is MDS has tried every set of twice their size.
    Exhaustive,
}

/// The decoder of a code without its lost shards. Of the others, the first k are the *sources*, and the
/// rest are *spare*. A syndrome is the spare shards' difference from what the sources make of them.
pub(super) struct ColumnDecoder {
    /// The spare shards, and then the sources. A *position* is an index into this list.
    shards: Vec<usize>,
    /// The matrix that makes the spare shards from the sources.
    matrix: Matrix,
    method: Method,
}

impl ColumnDecoder {
    /// The decoder of an MDS `code` that has at least two shards to spare besides the `lost`.
    pub fn new(code: &Code, lost: Shards) -> Self {
        let mut shards = lost.others(code.n()).iter().collect_vec();
        shards.rotate_left(code.k);
        let spare = shards.len() - code.k;
        let made = shards[..spare].iter().copied().chain(lost.iter()).collect_vec();
        let matrix = code.parity_matrix().decoding(&made).expect("the code is MDS");
        let matrix = matrix.select_rows(&(0..spare).collect_vec());
        let method = match code.family {
            _ if code.k == 1 => Method::Majority,
            Family::ReedSolomon => Method::Algebraic(ErrorLocator::new(&matrix)),
            _ => Method::Exhaustive,
        };
        Self { shards, matrix, method }
    }

    pub fn field(&self) -> &'static Field {
        self.matrix.field()
    }

    pub fn spare_shards(&self) -> &[usize] {
        &self.shards[..self.matrix.rows()]
    }

    /// Lists each shard with the syndrome that an error of 1 in it has.
    pub fn unit_syndromes(&self) -> impl Iterator<Item = (usize, Vec<Element>)> {
        let spare = self.matrix.rows();
        let entry = move |row: usize, position: usize| match position.checked_sub(spare) {
            Some(source) => self.matrix[(row, source)],
            None => (row == position).into(),
        };
        let syndrome = move |position: usize| (0..spare).map(|row| entry(row, position)).collect();
        self.shards.iter().enumerate().map(move |(position, &shard)| (shard, syndrome(position)))
    }

    /// Returns the shard and the value of each error, if errors in at most half as many shards as are
    /// spare give `syndrome`. No two such sets of errors have one syndrome.
    pub fn decode(&self, syndrome: &[Element]) -> Option<Vec<(usize, Element)>> {
        let (field, spare) = (self.matrix.field(), syndrome.len());
        match &self.method {
            Method::Algebraic(locator) => self.errors_at(&locator.locate(syndrome)?, syndrome),
            Method::Majority => {
                let votes = (0..spare).map(|row| field.div(syndrome[row], self.matrix[(row, 0)]));
                let (_, error) = votes.chain([0]).sorted_unstable().dedup_with_count().max()?;
                self.errors_with([(0, error)], syndrome)
            }
            Method::Exhaustive => (1..=spare / 2)
                .flat_map(|count| (0..self.shards.len()).combinations(count))
                .find_map(|positions| self.errors_at(&positions, syndrome)),
        }
    }

    /// Solves for errors at the ascending `positions`.
    fn errors_at(
        &self,
        positions: &[usize],
        syndrome: &[Element],
    ) -> Option<Vec<(usize, Element)>> {
        let spare = syndrome.len();
        let (wrong_rows, sources) = positions.split_at(positions.partition_point(|&at| at < spare));
        // The syndrome of a sound spare shard comes from the sources' errors alone.
        let count = sources.len();
        let rows = (0..spare).filter(|row| !wrong_rows.contains(row)).take(count).collect_vec();
        let equations = Matrix::from_fn(self.matrix.field(), count, count + 1, |i, j| {
            sources.get(j).map_or(syndrome[rows[i]], |at| self.matrix[(rows[i], at - spare)])
        });
        let unknown = (0..count).collect_vec();
        let solved = solve(&equations, &unknown, &unknown)?;
        self.errors_with((0..count).map(|i| (sources[i] - spare, solved[(i, count)])), syndrome)
    }

    /// Given the errors of some sources, puts what is left of `syndrome` down to the spare shards.
    /// Returns all those errors, unless they are too many.
    fn errors_with(
        &self,
        of_sources: impl IntoIterator<Item = (usize, Element)>,
        syndrome: &[Element],
    ) -> Option<Vec<(usize, Element)>> {
        let (field, spare) = (self.matrix.field(), syndrome.len());
        let mut errors = self.shards.iter().copied().zip(syndrome.iter().copied()).collect_vec();
        for (source, error) in of_sources {
            for (row, (_, rest)) in errors[..spare].iter_mut().enumerate() {
                *rest ^= field.mul(self.matrix[(row, source)], error);
            }
            errors.push((self.shards[spare + source], error));
        }
        errors.retain(|&(_, error)| error != 0);
        (errors.len() <= spare / 2).then_some(errors)
    }
}
