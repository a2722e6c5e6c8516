//! Encoding a stripe one data shard at a time, in order.

use crate::errors::{Error, SBSError};
use crate::field::Field;
use crate::reed_solomon::ReedSolomon;

/// Adds the data shards of a stripe to its parity, one in each call and in order. A shard need not
/// have its content before its turn.
#[derive(Debug, PartialEq)]
pub struct ShardByShard<'a, F: 'a + Field> {
    codec: &'a ReedSolomon<F>,
    added: usize,
}

impl<'a, F: 'a + Field> ShardByShard<'a, F> {
    /// Starts at the first data shard.
    pub fn new(codec: &'a ReedSolomon<F>) -> Self {
        Self { codec, added: 0 }
    }

    /// Whether every data shard has been added.
    pub fn parity_ready(&self) -> bool {
        self.added == self.codec.data_shard_count()
    }

    /// The index of the data shard that the next call adds.
    pub fn cur_input_index(&self) -> usize {
        self.added
    }

    /// Starts a new stripe, unless the present one has only some of its data shards.
    pub fn reset(&mut self) -> Result<(), SBSError> {
        if (1..self.codec.data_shard_count()).contains(&self.added) {
            return Err(SBSError::LeftoverShards);
        }
        self.reset_force();
        Ok(())
    }

    /// Starts a new stripe, whatever the state of the present one.
    pub fn reset_force(&mut self) {
        self.added = 0;
    }

    /// Adds the next data shard of a stripe to its parity shards.
    pub fn encode<T, U>(&mut self, shards: T) -> Result<(), SBSError>
    where
        T: AsRef<[U]> + AsMut<[U]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        self.add_next(|codec, index| codec.encode_single(index, shards))
    }

    /// Adds the next shard of `data` to `parity`.
    pub fn encode_sep<T: AsRef<[F::Elem]>, U: AsRef<[F::Elem]> + AsMut<[F::Elem]>>(
        &mut self,
        data: &[T],
        parity: &mut [U],
    ) -> Result<(), SBSError> {
        self.add_next(|codec, index| {
            codec.check_data_and_parity(data, parity)?;
            codec.encode_single_sep(index, data[index].as_ref(), parity)
        })
    }

    /// Calls `add` with the index of the next data shard, and counts that shard if `add` succeeds.
    fn add_next(
        &mut self,
        add: impl FnOnce(&ReedSolomon<F>, usize) -> Result<(), Error>,
    ) -> Result<(), SBSError> {
        if self.parity_ready() {
            return Err(SBSError::TooManyCalls);
        }
        add(self.codec, self.added).map_err(SBSError::RSError)?;
        self.added += 1;
        Ok(())
    }
}
