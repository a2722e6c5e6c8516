//! The buffer API.
//!
//! A call on a [`Codec`] checks its arguments, and names an [`operation`]. The [`planner`] finds
//! the [`plan`] for that in its [`cache`], or has its [`solver`] make one, and the plan runs on each layer of the
//! shards. A plan that is used enough gets a [`promotion`] to compiled code.

mod cache;
mod constructors;
mod correction;
mod encode;
mod encoder;
mod handle;
mod in_stages;
mod matrices;
mod matrix_coder;
mod naming;
mod operation;
mod overwrite;
mod parity_change;
mod plan;
mod planner;
mod promotion;
mod reconstruct;
mod repair;
mod solver;
mod spec;
mod split;
mod window;

pub(crate) use correction::{Corrector, Patch};
pub use encoder::Encoder;
pub use handle::Codec;
pub use matrix_coder::MatrixCoder;
pub use repair::Repair;
#[cfg(feature = "cli")]
pub(crate) use spec::Spec;

#[cfg(test)]
mod clay_tests;
#[cfg(test)]
mod edition_tests;
#[cfg(test)]
mod family_tests;
#[cfg(test)]
mod foreign_tests;
#[cfg(test)]
mod memory_tests;
#[cfg(test)]
mod shipped_sums_tests;
#[cfg(test)]
mod spec_tests;
#[cfg(test)]
pub(crate) mod tests;
#[cfg(test)]
mod xor_tests;
