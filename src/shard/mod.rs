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

mod burden;
mod choose;
mod damage;
mod decode;
mod description;
mod digest;
mod encode;
mod feed;
mod geometry;
mod info;
mod label;
mod losses;
mod member;
mod mend;
mod parallel;
mod pipeline;
mod readers;
mod recognise;
mod recover;
mod set;
mod shift;
mod sink;
mod sliding;
mod store;
mod stored_code;
mod stripe;
mod verify;
mod writer;

pub use encode::{encode, encode_contiguous};
pub use info::Info;
pub use set::Set;
pub use verify::{Health, State};
#[cfg(feature = "mpi")]
pub(crate) use {
    damage::Damage,
    decode::decode,
    digest::Digest,
    feed::{Feed, Streamed},
    losses::Losses,
    mend::mend,
    readers::Readers,
    store::{Fetch, Store},
    writer::Draft,
};
#[cfg(any(test, feature = "cli"))]
pub(crate) use {
    encode::encode_spans, feed::Spans, geometry::Geometry, recover::OnLoss, sink::Sink,
};

#[cfg(feature = "cli")]
pub(crate) use {
    choose::choose,
    description::Description,
    feed::changed,
    label::{Basis, Label, Unlabelled},
    recognise::{by_description, by_sibling},
    stored_code::StoredCode,
};

#[cfg(test)]
mod tests;
