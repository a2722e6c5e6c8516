//! Schedules of whole words, for a bit matrix whose w × w blocks are all polynomials in one block
//! α.
//!
//! A *word* is the w values that one block reads or writes. A schedule of words adds words, at w
//! XORs each, and *shifts* them, which is to multiply them by a power of α. One multiplication by α
//! or 1/α takes few XORs. The cost of a schedule is the XORs of its sums, and of the
//! multiplications that reach each word's furthest shifts in use.
//!
//! The annealer's main move is that of `improve/`: it computes a + (b + c) as (a + b) + c. Here
//! each term has a shift, and a second move replaces a word by α or 1/α times itself, which passes
//! a shift between its operands and its readers. A word's hash is linear over the polynomials in α,
//! so a sum is recognised even if it exists only under a small shift. As in `improve/`, the
//! annealer goes back and forth between the circuit and its transpose.
//!
//! The bits could be annealed directly. But a schedule of words has several times fewer gates, so
//! annealing finds structure in it that is out of reach among the bits. It cannot share sums of
//! single bits, so the search expands it to bits and anneals those afterwards.
//!
//! 1. `blocks` finds α in a bit matrix, and `ring` is the arithmetic of the polynomials in α.
//! 2. `sums` is a schedule of words as a list. `halving` builds one by an additive FFT.
//! 3. `circuit` is the same schedule as a graph, and `anneal` rewires that.
//! 4. `run` makes a first schedule, anneals it, and expands it to bits.

mod anneal;
mod blocks;
mod circuit;
mod halving;
mod ring;
mod run;
mod sums;

pub(crate) use blocks::BlockMatrix;
pub(crate) use run::{by_halving, in_words};
