//! Finding the files in the user's paths, and reading their labels.
//!
//! 1. `walk` decides which paths are disks, and lists their folders.
//! 2. `entry` reads each file's labels.
//! 3. `recognise` labels the shards that have lost the descriptions at both ends.
//!
//! `scan` holds the result, and `nesting` refuses paths that would take parts of a tree for disks.

mod entry;
mod nesting;
mod recognise;
mod scan;
mod walk;

pub(crate) use entry::{Content, ScannedFile, Stamp, has_enough_of};
pub(crate) use nesting::check_outside_trees;
pub(crate) use scan::{Disk, Scan};
pub(crate) use walk::Depth;
