//! The raw pointers that every loop is given.

/// The address of each region: first a routine's inputs, and then its outputs.
#[derive(Clone, Copy)]
pub(super) struct Regions<'a>(pub &'a [*mut u8]);

// SAFETY: threads share the addresses only in `Buffers::run`, which gives each thread a range of
// its own.
unsafe impl Sync for Regions<'_> {}
