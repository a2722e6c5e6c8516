//! One file for each family of codes.

pub(super) mod carousel;
pub(super) mod clay;
pub(super) mod hsrc;
mod lrc;
mod msr;
pub(super) mod product_matrix;
mod raid6;
mod reed_solomon;
pub(super) mod tip;
mod vandermonde;
