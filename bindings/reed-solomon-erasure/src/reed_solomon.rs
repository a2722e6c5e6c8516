//! The code, with the calls of reed-solomon-erasure.

use std::marker::PhantomData;
use std::sync::Arc;

use arrayvec::ArrayVec;

use crate::checks::{ALL, BUFFERS, DATA, PARITY, common_len, count, same_len};
use crate::code::{Code, MATRIX_CODER};
use crate::errors::Error;
use crate::field::Field;
use crate::shard::ReconstructShard;

const MAX_SHARDS: usize = 256;

/// A value for each shard, on the stack.
type PerShard<T> = ArrayVec<T, MAX_SHARDS>;

/// A Reed-Solomon code. Any of its shards, as many as it has data shards, give back the others.
///
/// A stripe lists the data shards and then the parity shards. They must have one length, which is not
/// 0. A call that returns an [`Error`] has changed no shard's bytes.
#[derive(Debug)]
pub struct ReedSolomon<F: Field> {
    code: Arc<Code>,
    field: PhantomData<fn() -> F>,
}

impl<F: Field> Clone for ReedSolomon<F> {
    fn clone(&self) -> Self {
        Self { code: Arc::clone(&self.code), field: PhantomData }
    }
}

impl<F: Field> PartialEq for ReedSolomon<F> {
    fn eq(&self, other: &Self) -> bool {
        let shape = |code: &Self| (code.data_shard_count(), code.parity_shard_count());
        shape(self) == shape(other)
    }
}

// A codec changes only its caches of plans, which a panic leaves sound.
impl<F: Field> std::panic::UnwindSafe for ReedSolomon<F> {}

impl<F: Field> ReedSolomon<F> {
    /// Makes a code with at least one shard of each kind, and at most 256 in all.
    pub fn new(data_shards: usize, parity_shards: usize) -> Result<Self, Error> {
        match (data_shards, parity_shards) {
            (0, _) => Err(Error::TooFewDataShards),
            (_, 0) => Err(Error::TooFewParityShards),
            (k, m) if k.saturating_add(m) > MAX_SHARDS => Err(Error::TooManyShards),
            (k, m) => Ok(Self { code: Code::shared(k, m), field: PhantomData }),
        }
    }

    /// The number of data shards.
    pub fn data_shard_count(&self) -> usize {
        self.code.codec.k()
    }

    /// The number of parity shards.
    pub fn parity_shard_count(&self) -> usize {
        self.code.codec.m()
    }

    /// The number of data shards and parity shards together.
    pub fn total_shard_count(&self) -> usize {
        self.data_shard_count() + self.parity_shard_count()
    }

    /// Overwrites the parity shards of a stripe with the parity of its data shards.
    pub fn encode<T, U>(&self, mut shards: T) -> Result<(), Error>
    where
        T: AsRef<[U]> + AsMut<[U]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        self.check_stripe(shards.as_mut())?;
        let (data, parity) = shards.as_mut().split_at_mut(self.data_shard_count());
        self.encode_checked(data, parity)
    }

    /// Overwrites `parity` with the parity of `data`.
    pub fn encode_sep<T: AsRef<[F::Elem]>, U: AsRef<[F::Elem]> + AsMut<[F::Elem]>>(
        &self,
        data: &[T],
        parity: &mut [U],
    ) -> Result<(), Error> {
        self.check_data_and_parity(data, parity)?;
        self.encode_checked(data, parity)
    }

    /// Adds data shard `i_data` of a stripe to its parity shards. Shard 0 overwrites them, so it must
    /// come first. [`ShardByShard`](crate::ShardByShard) keeps that order.
    pub fn encode_single<T, U>(&self, i_data: usize, mut shards: T) -> Result<(), Error>
    where
        T: AsRef<[U]> + AsMut<[U]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        self.check_index(i_data)?;
        self.check_stripe(shards.as_mut())?;
        let (data, parity) = shards.as_mut().split_at_mut(self.data_shard_count());
        self.encode_single_sep(i_data, data[i_data].as_ref(), parity)
    }

    /// Adds `single_data`, which is data shard `i_data`, to `parity`. Shard 0 overwrites the parity,
    /// so it must come first.
    pub fn encode_single_sep<U: AsRef<[F::Elem]> + AsMut<[F::Elem]>>(
        &self,
        i_data: usize,
        single_data: &[F::Elem],
        parity: &mut [U],
    ) -> Result<(), Error> {
        self.check_index(i_data)?;
        count(parity.len(), self.parity_shard_count(), PARITY)?;
        same_len(common_len(parity)?, single_data.len())?;
        let (column, input) = (self.code.column(i_data), [F::as_bytes(single_data)]);
        lengths_agreed(with_list(writable::<F>(parity), |parity| match i_data {
            0 => MATRIX_CODER.multiply(column, &input, parity),
            _ => MATRIX_CODER.multiply_add(column, &input, parity),
        }))
    }

    /// Whether the parity shards of a stripe are the parity of its data shards.
    pub fn verify<T: AsRef<[F::Elem]>>(&self, slices: &[T]) -> Result<bool, Error> {
        self.check_stripe(slices)?;
        lengths_agreed(with_list(readable::<F>(slices), |stripe| self.code.codec.verify(stripe)))
    }

    /// Does what [`verify`](Self::verify) does, and leaves the right parity in `buffer`.
    pub fn verify_with_buffer<T, U>(&self, slices: &[T], buffer: &mut [U]) -> Result<bool, Error>
    where
        T: AsRef<[F::Elem]>,
        U: AsRef<[F::Elem]> + AsMut<[F::Elem]>,
    {
        count(slices.len(), self.total_shard_count(), ALL)?;
        count(buffer.len(), self.parity_shard_count(), BUFFERS)?;
        same_len(common_len(slices)?, common_len(buffer)?)?;
        let (data, parity) = slices.split_at(self.data_shard_count());
        self.encode_checked(data, buffer)?;
        Ok(readable::<F>(parity).eq(readable::<F>(buffer)))
    }

    /// Rebuilds the missing shards of a stripe. It reads the first shards that are present, as many
    /// as there are data shards, and does not check the others.
    pub fn reconstruct<T: ReconstructShard<F>>(&self, slices: &mut [T]) -> Result<(), Error> {
        self.rebuild_below(self.total_shard_count(), slices)
    }

    /// Does what [`reconstruct`](Self::reconstruct) does, but leaves missing parity shards missing.
    pub fn reconstruct_data<T: ReconstructShard<F>>(&self, slices: &mut [T]) -> Result<(), Error> {
        self.rebuild_below(self.data_shard_count(), slices)
    }

    /// Rebuilds the missing shards whose indices are below `end`.
    fn rebuild_below<T: ReconstructShard<F>>(
        &self,
        end: usize,
        shards: &mut [T],
    ) -> Result<(), Error> {
        count(shards.len(), self.total_shard_count(), ALL)?;
        let (present, len) = count_present(shards)?;
        if present == shards.len() {
            return Ok(());
        }
        if present < self.data_shard_count() {
            return Err(Error::TooFewShardsPresent);
        }
        let mut survivors = PerShard::new();
        let mut wanted = PerShard::new();
        for (index, shard) in shards.iter_mut().enumerate() {
            let state =
                if index < end { Some(shard.get_or_initialize(len)) } else { shard.get().map(Ok) };
            match state {
                Some(Ok(survivor)) => survivors.push((index, F::as_bytes(survivor))),
                Some(Err(buffer)) => wanted.push((index, F::as_bytes_mut(buffer?))),
                None => {}
            }
        }
        survivors.truncate(self.data_shard_count());
        lengths_agreed(self.code.codec.reconstruct_into(survivors.drain(..), wanted.drain(..)))
    }

    fn encode_checked(
        &self,
        data: &[impl AsRef<[F::Elem]>],
        parity: &mut [impl AsMut<[F::Elem]>],
    ) -> Result<(), Error> {
        lengths_agreed(with_list(readable::<F>(data), |data| {
            with_list(writable::<F>(parity), |parity| self.code.codec.encode(data, parity))
        }))
    }

    fn check_index(&self, index: usize) -> Result<(), Error> {
        if index < self.data_shard_count() { Ok(()) } else { Err(Error::InvalidIndex) }
    }

    fn check_stripe(&self, shards: &[impl AsRef<[F::Elem]>]) -> Result<(), Error> {
        count(shards.len(), self.total_shard_count(), ALL)?;
        common_len(shards).map(drop)
    }

    pub(crate) fn check_data_and_parity(
        &self,
        data: &[impl AsRef<[F::Elem]>],
        parity: &[impl AsRef<[F::Elem]>],
    ) -> Result<(), Error> {
        count(data.len(), self.data_shard_count(), DATA)?;
        count(parity.len(), self.parity_shard_count(), PARITY)?;
        same_len(common_len(data)?, common_len(parity)?)
    }
}

/// The number of `shards` that are present, and their common length.
fn count_present<F: Field>(shards: &[impl ReconstructShard<F>]) -> Result<(usize, usize), Error> {
    let mut lengths = shards.iter().filter_map(ReconstructShard::len);
    lengths.try_fold((0, 0), |(present, common), len| match len {
        0 => Err(Error::EmptyShard),
        _ if present > 0 && len != common => Err(Error::IncorrectShardSize),
        _ => Ok((present + 1, len)),
    })
}

/// Converts the result of a call whose arguments were checked. That call can fail only if a
/// caller's type of shard has reported one length and then lent another.
fn lengths_agreed<T>(result: caco::Result<T>) -> Result<T, Error> {
    result.map_err(|_| Error::IncorrectShardSize)
}

fn readable<'a, F: Field<Elem: 'a>>(
    shards: &'a [impl AsRef<[F::Elem]>],
) -> impl Iterator<Item = &'a [u8]> {
    shards.iter().map(|shard| F::as_bytes(shard.as_ref()))
}

fn writable<'a, F: Field<Elem: 'a>>(
    shards: &'a mut [impl AsMut<[F::Elem]>],
) -> impl Iterator<Item = &'a mut [u8]> {
    shards.iter_mut().map(|shard| F::as_bytes_mut(shard.as_mut()))
}

/// Calls `call` on a list of the `shards`. Returning the list would copy its whole capacity.
#[inline(always)]
fn with_list<T, R>(shards: impl Iterator<Item = T>, call: impl FnOnce(&mut [T]) -> R) -> R {
    let mut list = PerShard::new();
    shards.for_each(|shard| list.push(shard));
    call(&mut list)
}
