//! Opening a set, and finding out what state it is in.

mod crowding;
mod reader;
mod snapshot;

pub(crate) use crowding::crowding_warnings;
pub(crate) use reader::{Reader, Verdict};
pub(crate) use snapshot::Snapshot;
