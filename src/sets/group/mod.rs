//! Sorting the files of a scan into sets. `inventory.rs` has the steps.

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
