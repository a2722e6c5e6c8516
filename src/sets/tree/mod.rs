//! Whole trees: a set for each file, and a manifest that lists them.
//!
//! `encode` lists the folder with `source`, updates each file's set with `file`, and then writes
//! the manifest. `decode` restores a tree. Both report to an `observer`.

mod decode;
mod encode;
mod file;
mod observer;
mod source;

pub(crate) use decode::decode_tree;
pub(crate) use encode::{Changes, encode_tree};
pub(crate) use file::{FileChange, TreeOptions};
pub(crate) use observer::Observer;
