//! The shortcuts, which turn a matrix into a program with less work, and the choice among them.
//!
//! A *shortcut* is a function that looks at a matrix and may make an [`Offer`](offer::Offer): a
//! program and its cost. [`pick`] takes the cheapest offer, and checks that program against the
//! matrix. On packets the shortcuts are the [`schedules`], of which a stored one is taken without a
//! comparison. On plain bytes they are these, of which the transforms use [`inline`] and [`transpose`]:
//!
//! | shortcut | suits |
//! | --- | --- |
//! | [`dense`] | any matrix, and is best with few inputs |
//! | [`pairs`] | a small Cauchy matrix on consecutive points |
//! | [`polynomial`] | a Cauchy matrix on consecutive points, above all Backblaze's |
//! | [`fft`] | a large Cauchy matrix on any points |
//! | [`horner`] | any matrix, and is best with many inputs and few outputs |
//!
//! To add a shortcut, write such a function in a new file here, with its `mod` line, and put it in
//! `ON_BYTES` or `ON_PACKETS` in `pick.rs`. On plain bytes, `Offer::on_bytes` gives a program its
//! [`cost`]. If it needs to know more
//! than the matrix, add that to [`Hints`], which `codec/promotion.rs` fills in.

mod cost;
mod dense;
mod fft;
mod horner;
mod inline;
mod offer;
mod pairs;
mod pick;
mod polynomial;
mod schedules;
mod transpose;

pub(super) use fft::between_all;
#[cfg(test)]
pub(crate) use horner::{Shipped, horner_tiles, shipped_schedule};
pub(crate) use offer::{Hints, SyndromeFactors};
pub(super) use pick::pick;

#[cfg(test)]
pub(super) mod tests;
