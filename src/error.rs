//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

/// The result of any call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused. A call that fails has not changed the caller's buffers.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No code has these parameters.
    #[error("{reason}")]
    #[non_exhaustive]
    Parameters {
        /// The rule that they break.
        reason: String,
    },

    /// A call was given the wrong number of shards.
    #[error("got {found} {what} shards, but the code has {expected}")]
    #[non_exhaustive]
    ShardCount {
        /// Which argument is wrong.
        what: &'static str,
        /// The number that the code needs.
        expected: usize,
        /// The number given.
        found: usize,
    },

    /// The shards are not all of one length.
    #[error("shard {index} has {found} bytes, but the first has {expected}")]
    #[non_exhaustive]
    UnequalLengths {
        /// The first shard that differs, counting data shards and then parity shards.
        index: usize,
        /// The length of the first shard.
        expected: usize,
        /// The length of that shard.
        found: usize,
    },

    /// The code's layout cannot hold shards of this length.
    #[error("the shards have {len} bytes, but this code needs a multiple of {multiple}")]
    #[non_exhaustive]
    ShardLength {
        /// The length given.
        len: usize,
        /// See [`Codec::len_multiple`](crate::Codec::len_multiple).
        multiple: usize,
    },

    /// A shard index is out of range.
    #[error("there is no shard {index}: the indices go from 0 to {}", .limit - 1)]
    #[non_exhaustive]
    BadIndex {
        /// The index given.
        index: usize,
        /// The number of shards that it may choose from.
        limit: usize,
    },

    /// The shards that are left do not determine the lost ones.
    #[error("{lost} shards are lost, and the code survives the loss of any {tolerated}")]
    #[non_exhaustive]
    TooManyLost {
        /// The number of distinct shards named as lost.
        lost: usize,
        /// The number of losses that the code always survives.
        tolerated: usize,
    },

    /// A file is not a sound table.
    #[error("{}: {reason}", .path.display())]
    #[non_exhaustive]
    Table {
        /// The file.
        path: PathBuf,
        /// Whether it is damaged, truncated, foreign or too new.
        reason: String,
    },

    /// The system refused to read or write.
    #[error("cannot {action} {}: {cause}", .path.display())]
    #[non_exhaustive]
    Io {
        /// What was being done.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
}

impl Error {
    pub(crate) fn parameters(reason: impl Into<String>) -> Self {
        Self::Parameters { reason: reason.into() }
    }

    /// For `map_err`: names the file that an I/O error is about.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause }
    }
}
