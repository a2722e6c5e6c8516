//! A table in memory.

use std::collections::BTreeMap;

use super::scheme::Scheme;
use super::score::Alpha;
use crate::field::Shape;

/// The best [`Scheme`] known for each of some shapes (k, m, w), as `caco search` writes them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    pub(super) schemes: BTreeMap<Shape, Scheme>,
}

impl Table {
    /// The scheme for k data shards and m parity shards over GF(2^w).
    pub fn get(&self, k: usize, m: usize, w: usize) -> Option<&Scheme> {
        self.schemes.get(&Shape { k, m, w })
    }

    /// The schemes, in order of k, then m, then w.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Scheme> {
        self.schemes.values()
    }

    /// Keeps the better of `scheme` and the entry for its shape, and says whether the table changed.
    /// Which matrix and schedule win does not depend on the order of the merges.
    pub(crate) fn merge(&mut self, scheme: &Scheme, alpha: Alpha) -> bool {
        let shape = scheme.shape();
        let merged = self.schemes.get(&shape).map(|old| old.merged(scheme, alpha));
        let old = self.schemes.insert(shape, merged.unwrap_or_else(|| scheme.clone()));
        old.as_ref() != self.schemes.get(&shape)
    }
}
