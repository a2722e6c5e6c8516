//! What can go wrong.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use itertools::Itertools;

use crate::shown::Show;

/// The result of any call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call was refused. A [`Codec`](crate::Codec) that fails has not changed the caller's buffers.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No code has these parameters, or no search can take them.
    #[error("{reason}")]
    #[non_exhaustive]
    Parameters {
        /// The rule that they break.
        reason: String,
        /// The reason as the `caco` command words it, if that differs.
        #[doc(hidden)]
        with_flags: Option<String>,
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
    #[error("shard {index} has {found} bytes, but should have {expected}")]
    #[non_exhaustive]
    UnequalLengths {
        /// The first shard that differs, counting data shards and then parity shards.
        index: usize,
        /// The length that the others lead one to expect.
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
        /// The codec [takes](crate::Codec::takes_len) the multiples of this length.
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

    /// A shard was given a second time.
    #[error("shard {index} was given twice")]
    #[non_exhaustive]
    RepeatedIndex {
        /// The shard.
        index: usize,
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

    /// The shards have more errors than [`Codec::correct`](crate::Codec::correct) can locate.
    #[error(
        "the shards have errors that cannot be located, with {spare} to spare and two needed for each \
         error in a column; name the bad shards as lost"
    )]
    #[non_exhaustive]
    Uncorrectable {
        /// The code's m, less the number of shards that are lost.
        spare: usize,
    },

    /// A file is not a sound table.
    #[error("{}: {reason}", .path.shown())]
    #[non_exhaustive]
    Table {
        /// The file.
        path: PathBuf,
        /// Whether it is damaged, truncated, foreign or too new.
        reason: String,
    },

    /// What was given as a shard, or as a set of them, is not one that this release can read.
    #[error("{reason}")]
    #[non_exhaustive]
    NotAShard {
        /// Whether it is foreign, damaged, beyond the limits or too new.
        reason: String,
    },

    /// The shards belong to several sets, and it is unclear which is meant.
    #[error("these shards belong to {} sets:\n  {}", .sets.len(), first_lines(.sets))]
    #[non_exhaustive]
    SeveralSets {
        /// A line about each.
        sets: Vec<String>,
    },

    /// Parts of a file have too few sound blocks.
    #[error(
        "cannot recover bytes {}: {}",
        .ranges.iter().map(|range| format!("{}-{}", range.start, range.end)).join(", "),
        match .intact < .needed {
            true => format!("{intact} of the {needed} shards needed are intact there"),
            false => format!("the {intact} shards that are intact there do not determine the rest"),
        }
    )]
    #[non_exhaustive]
    Unrecoverable {
        /// Those parts, in ascending order. If there are very many, the last covers the rest.
        ranges: Vec<Range<u64>>,
        /// The sound blocks of the worst stripe.
        intact: usize,
        /// The code's k.
        needed: usize,
    },

    /// Every block had its checksum, and yet the file that they make has another digest.
    #[error(
        "cannot recover the file: its blocks pass their checksums, but it does not match its digest"
    )]
    #[non_exhaustive]
    Digest,

    /// A text is not a matrix.
    #[error("{reason}")]
    #[non_exhaustive]
    Text {
        /// The line, and what is wrong with it.
        reason: String,
    },

    /// A search could not go on, because one of its threads or ranks failed.
    #[error("{reason}")]
    #[non_exhaustive]
    Worker {
        /// Which one, and how.
        reason: String,
    },

    /// A reader failed.
    #[error("cannot read the input: {cause}")]
    #[non_exhaustive]
    Input {
        /// The reader's reason.
        #[source]
        cause: io::Error,
    },

    /// A writer failed.
    #[error("cannot write {}: {cause}", .shard.map_or("the output".into(), |index| format!("shard {index}")))]
    #[non_exhaustive]
    Output {
        /// The shard that it was writing, if any.
        shard: Option<usize>,
        /// The writer's reason.
        #[source]
        cause: io::Error,
    },

    /// The system refused to read or write a file.
    #[error("cannot {action} {}: {cause}", .path.shown())]
    #[non_exhaustive]
    Io {
        /// What was being done.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        #[source]
        cause: io::Error,
    },
}

/// Who reads a message. A program sets spec keys and calls methods, whereas the command has flags.
#[derive(Clone, Copy)]
pub(crate) enum Audience {
    Library,
    Command,
}

impl Audience {
    /// The one of the two wordings that is meant for this audience.
    pub fn pick<T>(self, library: T, command: T) -> T {
        match self {
            Self::Library => library,
            Self::Command => command,
        }
    }

    /// A code's settings as this audience writes them: `k=6 local=2`, or `-k 6 --local 2`.
    pub fn settings(self, settings: &[(&str, usize)]) -> String {
        let word = |&(key, value): &(&str, usize)| {
            let dashes = if key.len() == 1 { "-" } else { "--" };
            self.pick(format!("{key}={value}"), format!("{dashes}{key} {value}"))
        };
        settings.iter().map(word).join(" ")
    }
}

/// `error` and its causes, as the command prints them. The chain ends at an [`Error`], whose message
/// already includes its source.
#[cfg(feature = "cli")]
pub(crate) fn command_message(error: &anyhow::Error) -> String {
    let message = |cause: &(dyn std::error::Error + 'static)| match cause.downcast_ref::<Error>() {
        Some(error) => error.message(Audience::Command),
        None => cause.to_string(),
    };
    error.chain().take_while_inclusive(|cause| !cause.is::<Error>()).map(message).join(": ")
}

/// The start of a list that may have thousands of `lines`, to follow an indented line break.
pub(crate) fn first_lines(lines: &[String]) -> String {
    const MOST: usize = 20;
    let rest = (lines.len() > MOST).then(|| format!("and {} more", lines.len() - MOST));
    lines.iter().take(MOST).chain(&rest).join("\n  ")
}

impl Error {
    pub(crate) fn parameters(reason: impl Into<String>) -> Self {
        Self::Parameters { reason: reason.into(), with_flags: None }
    }

    /// Like [`parameters`](Self::parameters), for a reason that says which setting to change.
    pub(crate) fn advising(reason: impl Fn(Audience) -> String) -> Self {
        Self::Parameters {
            reason: reason(Audience::Library),
            with_flags: Some(reason(Audience::Command)),
        }
    }

    /// For a code whose settings break `rule`, and are closest to `nearest`.
    pub(crate) fn suggesting(rule: &str, nearest: &[(&str, usize)]) -> Self {
        Self::advising(|reader| {
            format!("{rule}; the nearest that works is {}", reader.settings(nearest))
        })
    }

    /// The message, in the words of `audience`.
    pub(crate) fn message(&self, audience: Audience) -> String {
        match (self, audience) {
            (Self::Parameters { with_flags: Some(reason), .. }, Audience::Command) => {
                reason.clone()
            }
            _ => self.to_string(),
        }
    }

    pub(crate) fn worker(reason: impl Into<String>) -> Self {
        Self::Worker { reason: reason.into() }
    }

    pub(crate) fn not_a_shard(reason: impl Into<String>) -> Self {
        Self::NotAShard { reason: reason.into() }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn exists(path: &Path) -> Self {
        let why = "it exists; --force replaces it";
        Self::io("write", path)(io::Error::new(io::ErrorKind::AlreadyExists, why))
    }

    /// If this is about a reader, names the file behind it.
    #[cfg(feature = "cli")]
    pub(crate) fn reading(self, path: &Path) -> Self {
        match self {
            Self::Input { cause } => Self::io("read", path)(cause),
            other => other,
        }
    }

    /// If this is about a writer, names the file behind it. `path` is told which shard that was.
    #[cfg(feature = "cli")]
    pub(crate) fn writing<'a>(self, path: impl FnOnce(usize) -> &'a Path) -> Self {
        match self {
            Self::Output { shard, cause } => Self::io("write", path(shard.unwrap_or(0)))(cause),
            other => other,
        }
    }

    /// For `map_err`: names the file that an I/O error is about.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause }
    }
}
