//! The three ways to a decoding matrix that the APCM paper compares, all with one row operation.
//!
//! A *part* is a shard, or a cell of one. The parts are numbered with the data first.

use std::sync::LazyLock;

use itertools::Itertools;

/// A matrix over GF(2^8), by rows. That of a code of XORs has only zeros and ones.
pub type Rows = Vec<Vec<u8>>;

/// The product of any two elements, under the polynomial 0x11D.
static PRODUCTS: LazyLock<Vec<[u8; 256]>> = LazyLock::new(|| {
    let doubled = |a: &u8| Some(a << 1 ^ if a >> 7 == 1 { 0x1d } else { 0 });
    let product = |a: u8, b: usize| {
        let powers = std::iter::successors(Some(a), doubled).take(8).enumerate();
        powers.filter(|(bit, _)| b >> bit & 1 == 1).fold(0, |sum, (_, power)| sum ^ power)
    };
    (0..=255).map(|a| std::array::from_fn(|b| product(a, b))).collect()
});

static INVERSES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    PRODUCTS.iter().map(|row| row.iter().position(|&it| it == 1).unwrap_or(0) as u8).collect()
});

/// Adds `factor` times `source` to `row`.
fn add_row(row: &mut [u8], factor: u8, source: &[u8]) {
    let (pairs, products) = (row.iter_mut().zip(source), &PRODUCTS[usize::from(factor)]);
    match factor {
        0 => {}
        1 => pairs.for_each(|(sum, &term)| *sum ^= term),
        _ => pairs.for_each(|(sum, &term)| *sum ^= products[usize::from(term)]),
    }
}

/// Turns `columns` of `rows` into the identity, by Gauss-Jordan elimination. `None` if they are
/// dependent.
fn eliminate(mut rows: Rows, columns: impl IntoIterator<Item = usize>) -> Option<Rows> {
    for (at, column) in columns.into_iter().enumerate() {
        let found = (at..rows.len()).find(|&row| rows[row][column] != 0)?;
        rows.swap(at, found);
        let mut pivot = std::mem::take(&mut rows[at]);
        if pivot[column] != 1 {
            let products = &PRODUCTS[usize::from(INVERSES[usize::from(pivot[column])])];
            pivot.iter_mut().for_each(|element| *element = products[usize::from(*element)]);
        }
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            let factor = row[column];
            add_row(row, factor, &pivot);
        }
        rows[at] = pivot;
    }
    Some(rows)
}

/// The inverse of the square matrix that has `rows`, as the right half of each row of the result.
fn beside_inverse(rows: impl ExactSizeIterator<Item = impl Iterator<Item = u8>>) -> Option<Rows> {
    let side = rows.len();
    let unit = |at: usize| (0..side).map(move |column| u8::from(column == at));
    eliminate(rows.enumerate().map(|(at, row)| row.chain(unit(at)).collect()).collect(), 0..side)
}

fn select<'a>(row: &'a [u8], columns: &'a [usize]) -> impl Iterator<Item = u8> + 'a {
    columns.iter().map(|&column| row[column])
}

/// One loss. All three lists ascend.
pub struct Route {
    /// The parts that are read, which are as many as the data has.
    pub read: Vec<usize>,
    /// All other parts.
    pub unread: Vec<usize>,
    /// How many of the first of those are data, and so are to be rebuilt.
    pub made: usize,
}

/// A systematic code, by its generator and its parity-check matrix.
pub struct Matrices {
    generator: Rows,
    check: Rows,
}

/// Returns the matrix that makes the lost data from the parts that are read, if those determine it.
pub type Method = fn(&Matrices, &Route) -> Option<Rows>;

impl Matrices {
    pub fn new(generator: Rows) -> Self {
        let (parts, columns) = (generator.len(), generator[0].len());
        let unit = |at: usize| (columns..parts).map(move |part| u8::from(part == at));
        let equation = |at: usize| generator[at].iter().copied().chain(unit(at)).collect();
        Self { check: (columns..parts).map(equation).collect(), generator }
    }

    /// The general method inverts the rows of the generator that have survived.
    pub fn general(&self, Route { read, unread, made }: &Route) -> Option<Rows> {
        let rows = beside_inverse(read.iter().map(|&part| self.generator[part].iter().copied()))?;
        Some(unread[..*made].iter().map(|&part| rows[part][read.len()..].to_vec()).collect())
    }

    /// PCM inverts the lost columns of the parity-check matrix, and multiplies the others by that.
    pub fn pcm(&self, Route { read, unread, made }: &Route) -> Option<Rows> {
        let rows = beside_inverse(self.check.iter().map(|row| select(row, unread)))?;
        let others = self.check.iter().map(|row| select(row, read).collect_vec()).collect_vec();
        let product = |row: &Vec<u8>| {
            let mut sum = vec![0; read.len()];
            let terms = row[unread.len()..].iter().zip(&others);
            terms.for_each(|(&factor, other)| add_row(&mut sum, factor, other));
            sum
        };
        Some(rows[..*made].iter().map(product).collect())
    }

    /// APCM turns the lost columns of the parity-check matrix into the identity: its Algorithm 1.
    pub fn apcm(&self, Route { read, unread, made }: &Route) -> Option<Rows> {
        let rows = eliminate(self.check.clone(), unread.iter().copied())?;
        Some(rows[..*made].iter().map(|row| select(row, read).collect()).collect())
    }
}
