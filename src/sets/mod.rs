//! Sets of shards on disks: the one model that the file commands and Mist work through.
//!
//! A *disk* is a folder that the user names. A set's *place* is its name and its folder relative to
//! its disk. Shards at one place, on any disks, are one set. The same content at another place is
//! another set, which may lend blocks. A missing shard goes to the set's place, on a disk that has
//! the fewest of its shards. Whoever writes a set holds the lock of its place, and checks under it
//! that the set is still the one that it read.
//!
//! A command takes these steps:
//!
//! 1. `find` reads the labels of the files in the user's paths, and makes a [`Scan`].
//! 2. `group` sorts those files into sets, and makes an [`Inventory`].
//! 3. `read` opens and verifies a set.
//! 4. `write` encodes a new set, or repairs one.
//!
//! `tree` takes those steps for each file of a folder, and keeps a `manifest` of them. The steps
//! share `names` (of shards and places), `spread` (of shards over disks), `codecs` (a cache) and
//! `workers` (threads).

mod codecs;
mod find;
mod group;
mod manifest;
mod names;
mod read;
mod spread;
mod tree;
mod workers;
mod write;

pub(crate) use find::{Depth, Scan, ScannedFile};
pub(crate) use group::{Evidence, Inventory, LostSet, StoredSet};
#[cfg(fuzzing)]
pub(crate) use manifest::Manifest;
pub(crate) use names::Stem;
pub(crate) use read::{Reader, Verification, imbalance_warnings};
pub(crate) use spread::Spread;
pub(crate) use tree::{Changes, FileChange, Observer, TreeOptions, decode_tree, encode_tree};
pub(crate) use workers::for_each_in_order;
pub(crate) use write::{
    Input, NewShards, Overwrite, Restored, SetDestination, ShardLayout, repair,
};
#[cfg(feature = "mpi")]
pub(crate) use {
    codecs::Codecs,
    names::ShardName,
    read::Snapshot,
    spread::Transfer,
    write::{Commit, RepairTarget, Restoration, ShardRights},
};
