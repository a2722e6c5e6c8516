//! Opening a set, and finding out what state it is in.

mod failure_domains;
mod reader;
mod snapshot;

pub(crate) use failure_domains::imbalance_warnings;
pub(crate) use reader::{Reader, Verification};
pub(crate) use snapshot::Snapshot;
