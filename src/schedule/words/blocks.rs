//! Recognises a bit matrix as a matrix of polynomials in one block.

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use super::ring::{MAX_WORD_BITS, Ring};
use crate::field::{BitMatrix, bits};

/// A block of up to 8 × 8 bits, a byte to a row.
type BitBlock = u64;

/// The most terms in all the polynomials together. With more, even a schedule of words is too large
/// to anneal well.
const MAX_TERMS: u32 = 5000;

/// A bit matrix as a matrix of polynomials in a block α.
pub(crate) struct BlockMatrix {
    pub(super) ring: Ring,
    /// The number of blocks in a row.
    pub(super) columns: usize,
    /// The polynomial of each block, row by row. Bit i is the coefficient of α^i.
    pub(super) polynomials: Vec<u64>,
}

fn product(a: BitBlock, b: BitBlock) -> BitBlock {
    let b = b.to_le_bytes();
    let row = |row: u8| bits::in_word(row.into()).fold(0, |sum, index| sum ^ b[index]);
    u64::from_le_bytes(a.to_le_bytes().map(row))
}

/// Every sum of some of `basis`. Bit i of a sum's index says whether it has `basis[i]`.
fn span(basis: &[BitBlock]) -> Vec<BitBlock> {
    let add = |sums: Vec<BitBlock>, new: &BitBlock| {
        [0, *new].iter().flat_map(|x| sums.iter().map(move |s| s ^ x)).collect()
    };
    basis.iter().fold(vec![0], add)
}

/// All sums and products of `blocks`, unless there are more than 2^w.
fn closure(mut blocks: Vec<BitBlock>, w: usize) -> Option<Vec<BitBlock>> {
    let (mut basis, mut all) = (Vec::new(), vec![0]);
    while let Some(block) = blocks.pop() {
        if !all.contains(&block) {
            basis.push(block);
            all = (basis.len() <= w).then(|| span(&basis))?;
            blocks.extend(basis.iter().map(|&other| product(block, other)));
        }
    }
    Some(all)
}

impl BlockMatrix {
    /// Reads `matrix` with the widest words that fit, and the α that has the fewest ones. `None` if
    /// no width fits, or the polynomials have too many terms.
    pub fn of(matrix: &BitMatrix) -> Option<Self> {
        let fits =
            |w: &usize| matrix.rows().is_multiple_of(*w) && matrix.columns().is_multiple_of(*w);
        let terms = |found: &Self| found.polynomials.iter().map(|it| it.count_ones()).sum::<u32>();
        let found = (3..=MAX_WORD_BITS).rev().filter(fits).find_map(|w| Self::of_width(matrix, w));
        found.filter(|found| terms(found) <= MAX_TERMS)
    }

    fn of_width(matrix: &BitMatrix, w: usize) -> Option<Self> {
        let block = |bit: &dyn Fn(usize, usize) -> bool| -> BitBlock {
            iproduct!(0..w, 0..w).map(|(r, c)| u64::from(bit(r, c)) << (8 * r + c)).sum()
        };
        let (one, columns) = (block(&|r, c| r == c), matrix.columns() / w);
        let places = iproduct!(0..matrix.rows() / w, 0..columns);
        let blocks =
            places.map(|(i, j)| block(&|r, c| matrix.get(i * w + r, j * w + c))).collect_vec();
        let all = closure([&blocks[..], &[one]].concat(), w)?;
        let mut lightest = all.into_iter().sorted_by_key(|block| (block.count_ones(), *block));
        lightest.find_map(|alpha| {
            let powers = std::iter::successors(Some(one), |&last| Some(product(last, alpha)));
            let powers = powers.take(w + 1).collect_vec();
            let polynomials: FxHashMap<BitBlock, u64> =
                span(&powers[..w]).into_iter().zip(0..).collect();
            let reduction = *polynomials.get(&powers[w]).filter(|_| polynomials.len() == 1 << w)?;
            let alpha = BitMatrix::from_fn(w, w, |r, c| alpha >> (8 * r + c) & 1 == 1);
            let ring = Ring::new(&alpha, reduction)?;
            let polynomial = |block: &BitBlock| polynomials.get(block).copied();
            let polynomials = blocks.iter().map(polynomial).collect::<Option<_>>()?;
            Some(Self { ring, columns, polynomials })
        })
    }
}
