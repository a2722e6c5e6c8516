//! Rebuilding lost blocks, and the operations that need it.
//!
//! 1. `layer` tracks which blocks of one codeword are loaded, and which are lost.
//! 2. `rebuild` is the one routine that rebuilds around the lost ones. `read_load` picks its
//!    sources for a decode. Where too many are lost, `correction` mends damaged ones.
//! 3. `losses` lists the parts of the file that cannot be rebuilt, and `known_losses` finds them in a
//!    set whose damage is known.
//! 4. `decode` (which writes to a `sink`), `stripe_cache`, `verify` and `repair` each call the routine
//!    for the stripes that they need.

mod correction;
mod decode;
#[cfg(any(test, feature = "mpi"))]
pub(super) mod known_losses;
mod layer;
mod losses;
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
