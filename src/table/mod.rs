//! The binary table of schemes.

mod format;
mod in_memory;
mod load;
mod scheme;
mod score;
mod store;

pub use in_memory::Table;
pub use scheme::Scheme;
pub(crate) use scheme::{Decoding, Record};
pub(crate) use score::{Alpha, Standing, loss_patterns};
pub(crate) use store::TableFile;

#[cfg(test)]
mod tests;
