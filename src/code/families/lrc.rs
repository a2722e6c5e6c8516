//! Local reconstruction codes (Huang et al., "Erasure Coding in Windows Azure Storage", 2012).
//!
//! The shards are the data, then an XOR parity for each group of them, then the global parities.

use std::ops::Range;

use super::reed_solomon::byte_matrix;
use crate::code::{Code, Family};
use crate::field::{Element, Field, Matrix, Shape};
use crate::kernel::Layout;
use crate::{Error, Result};

/// The non-zero elements of GF(2^8) fall into this many cosets of those of its subfield GF(2^4).
const COSETS: usize = 17;
/// The number of non-zero elements in GF(2^4).
const COSET_SIZE: usize = 15;

/// The data shards of a group. Groups differ in size by at most one.
fn group(k: usize, local: usize, group: usize) -> Range<usize> {
    (group * k).div_ceil(local)..((group + 1) * k).div_ceil(local)
}

impl Code {
    pub fn lrc(k: usize, m: usize, local: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        let most = k.min(m);
        if !(1..=most).contains(&local) {
            let rule = format!(
                "an LRC needs 1 ≤ local ≤ min(k, m), but local is {local}, k is {k} and m is {m}"
            );
            return Err(Error::suggesting(&rule, &[("local", local.clamp(1, most))]));
        }
        let globals = global_rows(k, local, m - local);
        let parity = Matrix::from_fn(Field::of(8), m, k, |i, j| match i.checked_sub(local) {
            None => group(k, local, i).contains(&j).into(),
            Some(global) => globals[(global, j)],
        });
        Ok(Self::systematic(Family::Lrc { local }, &parity, Layout::Bytes, 1))
    }

    /// The data shards whose XOR is `shard`, if that is a local parity.
    #[cfg(feature = "cli")]
    pub fn local_group(&self, shard: usize) -> Option<crate::code::Shards> {
        let Family::Lrc { local } = self.family else { return None };
        let index = shard.checked_sub(self.k).filter(|&index| index < local)?;
        Some(group(self.k, local, index).collect())
    }
}

/// The rows of the `count` global parities.
fn global_rows(k: usize, local: usize, count: usize) -> Matrix {
    let field = Field::of(8);
    if count != 2 || local > COSETS || k.div_ceil(local) > COSET_SIZE {
        // The local parities add up to a row of ones, which is the first row of this MDS matrix.
        return byte_matrix(k, count + 1).select_rows(&(1..=count).collect::<Vec<usize>>());
    }
    // A row of points and a row of their squares make the code maximally recoverable, if no sum of
    // one or two points of a group equals such a sum of another group. So each group takes its
    // points from a coset of its own, which with zero is closed under sums.
    let point = |(index, member): (usize, usize)| field.power(2, index + COSETS * member);
    let members =
        |index: usize| (0..group(k, local, index).len()).map(move |member| (index, member));
    let points: Vec<Element> = (0..local).flat_map(members).map(point).collect();
    Matrix::from_fn(field, 2, k, |i, j| field.power(points[j], i + 1))
}
