//! Finds the shards that are wrong in many columns, from the span of those columns' syndromes.
//!
//! If the errors lie in t shards, every syndrome is a combination of those shards' t unit syndromes.
//! If the shards' errors are independent, the syndromes span all such combinations. In an MDS code with
//! more than t spare shards, no other shard's unit syndrome is among them. This is the method of Metzner
//! and Kapturowski (1990).

use super::decoder::ColumnDecoder;
use crate::code::Shards;
use crate::field::{Element, Field};

/// A few syndromes span some shards' unit syndromes by mere chance, often so in a small field. So a
/// span counts only once this many more syndromes have turned out to lie in it.
const CONFIRMATIONS: usize = 3;

#[derive(Default)]
pub(super) struct Span {
    /// A basis in echelon form. Each vector comes with the index of its leading 1.
    basis: Vec<(usize, Vec<Element>)>,
    /// The first syndromes that were added, each with a leading 1, and no two alike.
    distinct: Vec<Vec<Element>>,
}

impl Span {
    pub fn dimension(&self) -> usize {
        self.basis.len()
    }

    /// Adds `syndrome`, which must not be zero. Returns whether [`shards`](Self::shards) may have changed.
    pub fn add(&mut self, field: &Field, mut syndrome: Vec<Element>) -> bool {
        normalise(field, &mut syndrome);
        let mut rest = self.remainder(field, syndrome.clone());
        self.basis.extend(normalise(field, &mut rest).map(|leading| (leading, rest)));
        let is_new = !self.is_confirmed() && !self.distinct.contains(&syndrome);
        self.distinct.extend(is_new.then_some(syndrome));
        is_new
    }

    /// Returns the shards whose unit syndromes have this very span, if there are such.
    pub fn shards(&self, decoder: &ColumnDecoder) -> Option<Shards> {
        let inside = |(shard, unit): (usize, Vec<Element>)| {
            self.remainder(decoder.field(), unit).iter().all(|&it| it == 0).then_some(shard)
        };
        let shards: Shards =
            self.is_confirmed().then(|| decoder.unit_syndromes().filter_map(inside).collect())?;
        (shards.len() == self.dimension()).then_some(shards)
    }

    fn is_confirmed(&self) -> bool {
        self.distinct.len() >= self.dimension() + CONFIRMATIONS
    }

    /// Reduces `vector` by the basis. The result is zero just if the vector is in the span.
    fn remainder(&self, field: &Field, mut vector: Vec<Element>) -> Vec<Element> {
        for (leading, other) in &self.basis {
            let factor = vector[*leading];
            field.add_multiple(&mut vector, factor, other);
        }
        vector
    }
}

/// Scales `vector` so that its first element that is not zero is 1, and returns that element's index.
fn normalise(field: &Field, vector: &mut [Element]) -> Option<usize> {
    let leading = vector.iter().position(|&element| element != 0)?;
    field.scale(vector, field.inverse(vector[leading]));
    Some(leading)
}
