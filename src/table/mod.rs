//! The binary table of schemes.

mod format;
mod load;
mod scheme;
mod schemes;
mod score;
mod store;

pub use scheme::Scheme;
pub(crate) use scheme::{Decoding, Record};
pub use schemes::Table;
pub(crate) use score::{Alpha, Standing, loss_patterns};
pub(crate) use store::TableFile;

#[cfg(test)]
mod tests;
