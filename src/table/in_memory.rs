//! A table in memory.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::entry::{Entry, MergeRule};
use super::scheme::Scheme;
use crate::field::{Matrix, Shape};

/// The best [`Scheme`] known for each of some shapes (k, m, w), as `caco search` writes them.
///
/// That scheme is its shape's *winner*. A table also keeps the schemes that have been *superseded*,
/// so that the parity which they wrote can still be rebuilt.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    pub(super) entries: BTreeMap<Shape, Entry>,
}

impl Table {
    /// The winner for k data shards and m parity shards over GF(2^w). A later search may replace it
    /// by one that writes other parity, so store its [`id`](Scheme::id) beside bare parity.
    pub fn get(&self, k: usize, m: usize, w: usize) -> Option<&Scheme> {
        self.entry(Shape { k, m, w }).map(|entry| &entry.winner)
    }

    /// The winners, in order of k, then m, then w.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Scheme> {
        self.entries.values().map(|entry| &entry.winner)
    }

    /// The schemes that are not winners, in the same order.
    pub fn superseded(&self) -> impl Iterator<Item = &Scheme> {
        self.entries.values().flat_map(|entry| &entry.superseded)
    }

    /// The scheme that has this [`id`](Scheme::id), whether it is a winner or superseded.
    pub fn by_id(&self, id: &str) -> Option<&Scheme> {
        // Two matrices with one id could only be made on purpose, and neither may stand for the other.
        let schemes = self.entries.values().flat_map(Entry::schemes);
        schemes.filter(|scheme| scheme.id().eq_ignore_ascii_case(id)).exactly_one().ok()
    }

    /// The scheme that has `matrix`, whether it is a winner or superseded.
    pub(crate) fn by_matrix(&self, matrix: &Matrix) -> Option<&Scheme> {
        self.entry(matrix.shape())?.schemes().find(|scheme| scheme.matrix() == matrix)
    }

    pub(crate) fn entry(&self, shape: Shape) -> Option<&Entry> {
        self.entries.get(&shape)
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &Entry> + Clone {
        self.entries.values()
    }

    pub(crate) fn merge(&mut self, entry: &Entry, rule: MergeRule) {
        let merged = Entry::merged(self.entries.remove(&entry.shape()), entry, rule);
        self.entries.insert(entry.shape(), merged);
    }
}

/// Of the winners for one k and m, the one that a spec without w gets. It has the fewest XORs for
/// each byte, or on a tie the least w. `size` gives a winner's XORs and its w.
pub(crate) fn default_of<T>(
    winners: impl Iterator<Item = T>,
    size: impl Fn(&T) -> (usize, usize),
) -> Option<T> {
    winners.min_by(|a, b| {
        let [(a_xors, a_w), (b_xors, b_w)] = [a, b].map(&size);
        (a_xors * b_w, a_w).cmp(&(b_xors * a_w, b_w))
    })
}
