//! GF(2^w), and linear algebra over it.
//!
//! 1. `galois` is the arithmetic, and `shape` says which k, m and w go together.
//! 2. `matrix` holds a matrix of elements, and expands it to a `bit_matrix`. `bits` packs the rows
//!    of that.
//! 3. `elimination` solves a parity-check matrix for the shards that are lost.
//! 4. `stages` stands in for a matrix that is too large to build, and `sparse` solves equations
//!    into stages.
//! 5. `tolerance` finds how many losses the code of any matrix survives.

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
pub(crate) use galois::{Element, Field, POLYNOMIALS, xor_into};
pub(crate) use matrix::{Matrix, Side};
pub(crate) use shape::Shape;
pub(crate) use sparse::solve_sparse;
pub(crate) use stages::{Stage, Stages, Symbol, ZERO};
