//! Matrices and circuits as text.
//!
//! - `matrix/` reads a bit matrix in the forms that people save one in.
//! - `circuit/` writes a schedule as a listing, C or Verilog, and reads a listing or JSON back.

#[cfg(feature = "cli")]
pub(crate) mod circuit;
mod matrix;
