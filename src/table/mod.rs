//! Tables of schemes. A *scheme* is a Cauchy matrix with the schedules that run it.
//!
//! 1. `scheme` is one scheme, with its id and the check that every scheme passes.
//! 2. `score` says which of two schemes is the better, and `goal` by which settings.
//! 3. `entry` holds the schemes of one shape, and merges them. `in_memory` has an entry for each shape.
//! 4. `format` is the frame of a file, and `stored` the entries in it.
//! 5. `load` reads a file or a built-in table, and `edition_2` reads single schemes of that edition's.
//! 6. `store` merges into a file, and `change` says what that did.

mod change;
mod edition_2;
mod entry;
mod format;
mod goal;
mod in_memory;
mod load;
mod scheme;
mod score;
mod store;
mod stored;

#[cfg(feature = "cli")]
pub(crate) use change::{Change, EntrySummary};
pub(crate) use edition_2::edition_2;
#[cfg(feature = "cli")]
pub(crate) use edition_2::edition_2_table;
pub(crate) use entry::{Entry, MergeRule, NewMatrices};
pub(crate) use goal::Goal;
pub use in_memory::Table;
pub(crate) use in_memory::default_of;
pub use scheme::Scheme;
pub(crate) use scheme::{Decoding, MAX_DECODINGS, Record, checked_id, scheme_id};
pub(crate) use score::{Alpha, Score, loss_counts, loss_patterns};
pub(crate) use store::{Changes, TableFile};

#[cfg(test)]
mod tests;
