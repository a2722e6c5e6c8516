//! Shards as files: what they are called, finding them, and putting them in place.

mod create;
mod names;
mod restore;
mod scan;

pub(crate) use create::NewShards;
pub(crate) use names::Stem;
pub(crate) use restore::{Restoration, Restored, Target};
pub(crate) use scan::{Entry, Scan};
