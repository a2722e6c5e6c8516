//! The checks of a call's arguments. When several things are wrong, the order of the checks decides
//! the error, so each call makes them in the order that `tests/differential.rs` demands.

use std::cmp::Ordering;

use crate::errors::Error;

/// The errors for too few and for too many of one kind of shard.
pub(crate) type CountErrors = (Error, Error);

pub(crate) const ALL: CountErrors = (Error::TooFewShards, Error::TooManyShards);
pub(crate) const DATA: CountErrors = (Error::TooFewDataShards, Error::TooManyDataShards);
pub(crate) const PARITY: CountErrors = (Error::TooFewParityShards, Error::TooManyParityShards);
pub(crate) const BUFFERS: CountErrors = (Error::TooFewBufferShards, Error::TooManyBufferShards);

pub(crate) fn count(found: usize, expected: usize, errors: CountErrors) -> Result<(), Error> {
    match found.cmp(&expected) {
        Ordering::Less => Err(errors.0),
        Ordering::Equal => Ok(()),
        Ordering::Greater => Err(errors.1),
    }
}

/// The length that all of `shards` have. Only the first of them is reported as empty.
pub(crate) fn common_len<E>(shards: &[impl AsRef<[E]>]) -> Result<usize, Error> {
    let mut lengths = shards.iter().map(|shard| shard.as_ref().len());
    let first = lengths.next().filter(|&len| len > 0).ok_or(Error::EmptyShard)?;
    lengths.try_for_each(|len| same_len(first, len)).map(|()| first)
}

pub(crate) fn same_len(left: usize, right: usize) -> Result<(), Error> {
    if left == right { Ok(()) } else { Err(Error::IncorrectShardSize) }
}
