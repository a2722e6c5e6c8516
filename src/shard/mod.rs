//! Shards that describe and check themselves, over any readers and writers.
//!
//! A [`Codec`](crate::Codec) alone cannot tell a damaged shard from a sound one. These shards carry
//! their code, a digest of the content and a checksum for each block, so a [`Set`] of them gives the
//! right bytes or an error. Memory does not grow with the content. They are the files that the
//! `caco` command writes.
//!
//! ```
//! use std::io::Cursor;
//! use caco::shard::{self, Set, State};
//!
//! let codec = caco::Codec::new(4, 2)?;
//! let mut shards = vec![Cursor::new(Vec::new()); 6];
//! shard::encode(&codec, &b"the only copy"[..], &mut shards)?;
//!
//! let lost = shards.remove(1);
//! let mut set = Set::open(shards)?;
//! let mut content = Vec::new();
//! set.decode(&mut content)?;
//! assert_eq!(content, b"the only copy");
//!
//! assert_eq!(set.verify()?.state(1), State::Missing);
//! let mut rebuilt = Vec::new();
//! set.repair(&mut [(1, &mut rebuilt)])?;
//! assert_eq!(rebuilt, lost.into_inner());
//! # Ok::<(), caco::Error>(())
//! ```

// The steps, in the order to read them:
//
// 1. `format` says what a shard stores, and where.
// 2. `stripe` holds one stripe in memory, and `pipeline` runs a file's stripes through threads.
// 3. `write` encodes a file into shards.
// 4. `read` gets sound blocks out of shards that may be damaged.
// 5. `recovery` rebuilds the other blocks, in order to decode, verify or repair.
// 6. `set` is the public handle on steps 4 and 5.

mod format;
mod pipeline;
mod read;
mod recovery;
mod set;
mod stripe;
mod write;

pub use format::info::Info;
pub use recovery::verify::{Health, State};
pub use set::Set;
pub use write::encode::{encode, encode_contiguous};
#[cfg(any(test, feature = "cli"))]
pub(crate) use {
    format::Geometry,
    recovery::{OnLoss, Sink},
    write::{encode::encode_spans, input::SpanInput},
};
#[cfg(feature = "cli")]
pub(crate) use {
    format::{Basis, Description, Label, Unlabelled, stored_code::StoredCode},
    read::{choose, label_by_description, label_by_sibling},
    write::input::input_changed,
};
#[cfg(feature = "mpi")]
pub(crate) use {
    format::{CHECKSUM_LEN, FileHasher},
    read::{BlockRequest, BlockStore, LocalStore, Wanted, damage::Damage},
    recovery::{decode, known_losses::known_losses, repair_shards},
    write::input::{StreamInput, StripeInput},
    write::writer::BackfillingWriter,
};

#[cfg(test)]
mod tests;
