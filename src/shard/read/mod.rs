//! Getting sound blocks out of shards that may be damaged.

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
pub(crate) use local::Readers;
pub(crate) use parallel::Parallel;
pub(crate) use recognise::{by_description, by_sibling};
pub(crate) use shard_reader::{Radius, SearchBudget, ShardReader};
pub(crate) use store::{Fetch, Store};
