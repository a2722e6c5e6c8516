//! One file for each family of codes, with its constructor and the limits on its parameters.
//!
//! - `reed_solomon` has the Cauchy codes, and `vandermonde` other libraries' matrices on bytes.
//! - `lrc`, `hsrc` and `raid6` each build a parity-check matrix. So does `msr`, from
//!   `product_matrix`.
//! - `clay` and `tip` would have too large a matrix, and solve their equations in stages. TIP's are
//!   in `tip_array`.
//! - `carousel` spreads the data of another code over more shards.

pub(super) mod carousel;
pub(super) mod clay;
pub(super) mod hsrc;
mod lrc;
mod msr;
pub(super) mod product_matrix;
mod raid6;
mod reed_solomon;
mod tip;
pub(super) mod tip_array;
mod vandermonde;
