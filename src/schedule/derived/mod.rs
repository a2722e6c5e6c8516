//! Schedules that are made from other schedules.
//!
//! - `depth` makes a schedule shallower.
//! - `inverse` runs a schedule for the inverse matrix backwards.
//! - `stages` joins schedules for two matrices into one for their product.

mod depth;
mod inverse;
mod stages;

pub(crate) use depth::{least_depth, within_depth};
pub(crate) use inverse::reversed;
pub(crate) use stages::in_stages;
