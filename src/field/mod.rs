//! GF(2^w), matrices over it, and their expansion to bits.

mod bit_matrix;
pub(crate) mod bits;
mod elimination;
mod galois;
mod matrix;
mod shape;
mod sparse;
mod stages;
mod tolerance;

pub use bit_matrix::BitMatrix;
pub(crate) use elimination::solve;
pub(crate) use galois::{Element, Field, POLYNOMIALS};
pub(crate) use matrix::Matrix;
pub(crate) use shape::Shape;
pub(crate) use sparse::solve_sparse;
pub(crate) use stages::{Stage, Stages, Symbol, ZERO};
