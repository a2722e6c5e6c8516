//! Rebuilding lost blocks, and the three operations that need it.
//!
//! 1. `layer` tracks which blocks of one codeword are loaded, and which are lost.
//! 2. `rebuild` is the one routine that rebuilds around the lost ones. `read_load` picks its
//!    sources for a decode.
//! 3. `losses` lists the parts of the file that cannot be rebuilt.
//! 4. `decode` (which writes to a `sink`), `verify` and `repair` each call the routine for the
//!    stripes that they need.

mod decode;
mod layer;
pub(super) mod losses;
mod read_load;
mod rebuild;
mod repair;
mod sink;
mod stripe_cache;
pub(super) mod verify;

pub(crate) use decode::{OnLoss, decode};
pub(crate) use repair::repair_shards;
pub(crate) use sink::Sink;
pub(crate) use stripe_cache::StripeCache;
pub(crate) use verify::{Health, verify_set};
