//! Sorting the files of a scan into sets. `inventory.rs` has the steps.

mod collections;
mod inventory;
mod loose;
mod ruins;
mod set;
mod trees;
mod versions;

pub(crate) use inventory::Inventory;
pub(crate) use ruins::{Evidence, LostSet};
pub(crate) use set::{Listing, Role, StoredSet};
