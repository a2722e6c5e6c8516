//! Tables of schemes. A *scheme* is a Cauchy matrix with the schedules that run it.
//!
//! 1. `scheme` is one entry, and the check that every entry passes.
//! 2. `score` says which of two schemes is the better, and `in_memory` keeps the best for each
//!    shape.
//! 3. `format` turns a table into bytes and back.
//! 4. `load` reads a file or a built-in table, and `store` merges into a file.

mod format;
mod in_memory;
mod load;
mod scheme;
mod score;
mod store;

pub use in_memory::Table;
pub use scheme::Scheme;
pub(crate) use scheme::{Decoding, Record};
pub(crate) use score::{Alpha, Score, loss_patterns};
pub(crate) use store::TableFile;

#[cfg(test)]
mod tests;
