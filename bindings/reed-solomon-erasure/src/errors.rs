//! Why a call was refused. Programs match on these enums with no wildcard, so neither may grow.

use std::fmt;

/// Why a call on a [`ReedSolomon`](crate::ReedSolomon) was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// The call got fewer shards than the code has.
    TooFewShards,
    /// The call got more shards than the code has, or a new code would have more than 256.
    TooManyShards,
    /// The call got fewer data shards than the code has, or a new code would have none.
    TooFewDataShards,
    /// The call got more data shards than the code has.
    TooManyDataShards,
    /// The call got fewer parity shards than the code has, or a new code would have none.
    TooFewParityShards,
    /// The call got more parity shards than the code has.
    TooManyParityShards,
    /// The call got fewer buffers than the code has parity shards.
    TooFewBufferShards,
    /// The call got more buffers than the code has parity shards.
    TooManyBufferShards,
    /// The shards differ in length.
    IncorrectShardSize,
    /// Fewer shards are present than the code has data shards.
    TooFewShardsPresent,
    /// A shard has no bytes.
    EmptyShard,
    /// No call returns this. It is for callers that keep their own flags.
    InvalidShardFlags,
    /// The index is not that of a data shard.
    InvalidIndex,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TooFewShards => "there are fewer shards than the code has",
            Self::TooManyShards => "there are more shards than the code has, or more than 256",
            Self::TooFewDataShards => "there are too few data shards",
            Self::TooManyDataShards => "there are more data shards than the code has",
            Self::TooFewParityShards => "there are too few parity shards",
            Self::TooManyParityShards => "there are more parity shards than the code has",
            Self::TooFewBufferShards => "there are fewer buffers than parity shards",
            Self::TooManyBufferShards => "there are more buffers than parity shards",
            Self::IncorrectShardSize => "the shards differ in length",
            Self::TooFewShardsPresent => "too few shards are present to rebuild the others",
            Self::EmptyShard => "a shard is empty",
            Self::InvalidShardFlags => "there is not one flag for each shard",
            Self::InvalidIndex => "the index is not that of a data shard",
        })
    }
}

impl std::error::Error for Error {}

/// Why a call on a [`ShardByShard`](crate::ShardByShard) was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SBSError {
    /// Every data shard has been added already.
    TooManyCalls,
    /// A reset would drop a stripe that has only some of its data shards.
    LeftoverShards,
    /// The shards do not suit the code.
    RSError(Error),
}

impl fmt::Display for SBSError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooManyCalls => f.write_str("every data shard has been added already"),
            Self::LeftoverShards => f.write_str("some data shards have not been added yet"),
            Self::RSError(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for SBSError {}
