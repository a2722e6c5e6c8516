//! Horner's rule, which leaves most of a matrix's work on plain bytes to a schedule of XORs.
//!
//! Write each coefficient of a row by its bits. The output is then the sum over b of 2^b·S(b), where
//! S(b) is the XOR of the inputs whose coefficient has bit b. The S of all rows are one bit matrix,
//! which the scheduler shortens. That leaves seven doublings for a row, however many inputs it has.
//!
//! A row whose coefficients span few dimensions takes a product for each dimension instead, or for
//! each beyond the first few powers of two. Adding earlier rows to a row often makes it such a one.
//! With more outputs than inputs, it all runs backwards: each input is doubled, and the outputs are sums.
//!
//! 1. `row` writes the coefficients of one row in a basis.
//! 2. `sums` schedules a tile of the bit matrix, or finds it in `shipped`.
//! 3. `rule` puts the doublings and the sums together.

mod row;
mod rule;
mod shipped;
mod sums;

#[cfg(test)]
pub(crate) use rule::horner_tiles;
pub(super) use rule::offer;
#[cfg(test)]
pub(crate) use shipped::{Shipped, shipped_schedule};
