//! Matrices and circuits as text.

#[cfg(feature = "cli")]
pub(crate) mod circuit;
mod matrix;
