//! Schedules of whole words, for a bit matrix whose w × w blocks are all polynomials in one block α.
//!
//! Such a schedule adds words, at w XORs each, and multiplies them by α or 1/α, which takes few.
//! It has several times fewer gates than a schedule of bits, so annealing finds structure in it that
//! is out of reach there. Annealing the bits then starts from that.

mod anneal;
mod blocks;
mod circuit;
mod halving;
mod ring;
mod run;
mod sums;

pub(crate) use blocks::Blocks;
pub(crate) use run::{by_halving, in_words};
