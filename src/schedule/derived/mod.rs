//! Schedules that are made from other schedules.

mod depth;
mod inverse;
mod stages;

pub(crate) use depth::{least_depth, within_depth};
pub(crate) use inverse::reversed;
pub(crate) use stages::in_stages;
