//! Rebuilding lost blocks, and the operations that need it: decode, verify and repair.

mod decode;
pub(super) mod losses;
mod read_load;
mod rebuild;
mod repair;
mod sink;
pub(super) mod verify;

pub(crate) use decode::{decode, read_block};
pub(crate) use losses::lost_parts;
pub(crate) use rebuild::OnLoss;
pub(crate) use repair::mend;
pub(crate) use sink::Sink;
pub(crate) use verify::{Health, survey};
