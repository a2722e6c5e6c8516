//! Correcting errors at unknown places.
//!
//! A *column* is one word of the code: an element of the field from each shard.
//!
//! 1. `columns` says where the elements of a column lie in the shards' bytes.
//! 2. `decoder` finds the errors of one column, and `span` the shards that are wrong in many.
//! 3. `corrector` has the kernel compute the syndromes, and applies those two where they are not zero.
//! 4. `correct` is the public call.

mod columns;
mod correct;
mod corrector;
mod decoder;
mod span;

pub(crate) use corrector::{Corrector, Patch};

#[cfg(test)]
mod tests;
