//! Schedules that are made from other schedules.
//!
//! - `blocks` splits a matrix into independent blocks, and joins their schedules.
//! - `depth` makes a schedule shallower.
//! - `inverse` runs a schedule for the inverse matrix backwards.
//! - `neighbour` transposes a code, or takes a shard from it.
//! - `stages` joins schedules for two matrices into one for their product.

mod blocks;
mod depth;
mod inverse;
mod neighbour;
mod stages;

pub(crate) use blocks::Blocks;
pub(super) use depth::rebalanced_steps;
pub(crate) use depth::{least_depth, rebalanced, within_depth};
pub(crate) use inverse::reversed;
pub(crate) use neighbour::{shortened, transposed};
pub(crate) use stages::in_stages;
