//! Rebuilding lost blocks, and the operations that need it: decode, verify and repair.

mod decode;
mod layer;
pub(super) mod losses;
mod read_load;
mod rebuild;
mod repair;
mod sink;
pub(super) mod verify;

pub(crate) use decode::{OnLoss, decode, read_block};
pub(crate) use repair::mend;
pub(crate) use sink::Sink;
pub(crate) use verify::{Health, verify_set};
