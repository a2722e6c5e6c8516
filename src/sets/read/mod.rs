//! Opening a set, and finding out what state it is in.
//!
//! 1. `reader` opens the set's files and verifies them.
//! 2. `failure_domains` warns if a folder or a device holds too many of the shards.
//! 3. `snapshot` notices if another command has changed the set meanwhile.

mod failure_domains;
mod reader;
mod snapshot;

pub(crate) use failure_domains::imbalance_warnings;
pub(crate) use reader::{Reader, Verification};
pub(crate) use snapshot::Snapshot;
