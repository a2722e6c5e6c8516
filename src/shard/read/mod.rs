//! Getting sound blocks out of shards that may be damaged. Nothing here rebuilds a block.
//!
//! 1. `recognise` identifies the files that have lost both descriptions.
//! 2. `choose` picks one set, if the files belong to several.
//! 3. `shard_reader` reads and checks the blocks of one file, and records the bad ones in a
//!    `damage` list. It finds shifted blocks with `shift` and `sliding`.
//! 4. `store` is the interface through which recovery asks for blocks. `local` implements it for
//!    files on this machine, and `parallel` reads those on several threads.

mod choose;
pub(super) mod damage;
mod local;
mod parallel;
mod recognise;
mod shard_reader;
mod shift;
mod sliding;
mod store;

pub(crate) use choose::choose;
pub(crate) use damage::insert_range;
pub(crate) use local::LocalStore;
pub(crate) use parallel::Parallel;
pub(crate) use recognise::{label_by_description, label_by_sibling};
pub(crate) use shard_reader::{Radius, SearchBudget, ShardReader};
pub(crate) use store::{BlockRequest, BlockStore, Wanted};
