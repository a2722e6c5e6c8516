//! Encoding data shards that arrive one at a time.

use super::handle::{Codec, check_count};
use crate::code::Shards;
use crate::{Error, Result};

/// Builds up parity from data shards that are added one at a time, in any order.
///
/// ```
/// let codec = caco::Codec::new(2, 1)?;
/// let mut parity = [[0; 4]];
/// let mut encoder = codec.encoder(&mut parity)?;
/// encoder.add(1, b"late")?;
/// encoder.add(0, b"soon")?;
/// encoder.finish()?;
/// assert!(codec.verify(&[b"soon", b"late", &parity[0]])?);
/// # Ok::<(), caco::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the parity is not complete until every data shard has been added"]
pub struct Encoder<'a, P> {
    codec: &'a Codec,
    parity: &'a mut [P],
    added: Shards,
}

impl Codec {
    /// Starts to make the m `parity` shards, whatever they hold now.
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// If the count is wrong, if the lengths differ or the codec does not
    /// [take](Self::takes_len) them, or if this is TIP or a Carousel code with p > k.
    pub fn encoder<'a, P: AsMut<[u8]>>(&'a self, parity: &'a mut [P]) -> Result<Encoder<'a, P>> {
        self.check_systematic()?;
        check_count("parity", self.m(), parity.len())?;
        self.common_len((self.k()..).zip(parity.iter_mut().map(|shard| shard.as_mut().len())))?;
        Ok(Encoder { codec: self, parity, added: Shards::NONE })
    }
}

impl<P: AsMut<[u8]>> Encoder<'_, P> {
    /// Adds data shard `index`.
    ///
    /// # Errors
    /// If `index` is not below k or was added before, or the length is not the parity's.
    pub fn add(&mut self, index: usize, shard: &[u8]) -> Result<()> {
        if index < self.codec.k() && self.added.has(index) {
            return Err(Error::RepeatedIndex { index });
        }
        self.codec.contribute(index, &[shard], self.parity, !self.added.is_empty())?;
        self.added.insert(index);
        Ok(())
    }

    /// Ends the borrow of the parity.
    ///
    /// # Errors
    /// If a data shard has not been added.
    pub fn finish(self) -> Result<()> {
        check_count("data", self.codec.k(), self.added.len())
    }
}
