//! Sorting the files of a scan into sets.
//!
//! `inventory` first groups the files by place and content into *parts*, and then runs these steps:
//!
//! 1. `trees` reads the manifests, and takes the parts that they list.
//! 2. `scattered` joins the other parts that belong together, and adds renamed shards.
//! 3. `versions` decides which content is the set, where several are at one place.
//! 4. `collections` decides which of the named disks each set should be spread over.
//! 5. `lost_sets` finds the sets of which no readable shard is left.
//!
//! `set` has the type that stands for a part and for a finished set.

mod collections;
mod inventory;
mod lost_sets;
mod scattered;
mod set;
mod trees;
mod versions;

pub(crate) use inventory::Inventory;
pub(crate) use lost_sets::{Evidence, LostSet};
pub(crate) use set::{StoredSet, TreeMembership, TreeRole};
