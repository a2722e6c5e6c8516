//! Ways to turn a matrix over GF(2^8) into a program, with its steps in the order to run them.

mod cauchy_form;
mod dense;
mod fft;

pub(super) use cauchy_form::CauchyForm;
pub(super) use dense::{Dense, Tile};
pub(super) use fft::fft;
