//! Finding the files in the user's paths, and reading what each says of itself.

mod entry;
mod nesting;
mod recognise;
mod scan;
mod walk;

pub(crate) use entry::{Content, Entry, Stamp, has_enough_of};
pub(crate) use nesting::check_outside_trees;
pub(crate) use scan::{Disk, Scan};
pub(crate) use walk::Depth;
