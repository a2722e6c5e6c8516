//! Runs a matrix over bytes. All of the crate's `unsafe` code is here.
//!
//! A matrix becomes a [`Routine`], which runs at once on one of the precompiled [`loops`]. Once it
//! has been used enough, it is *promoted*: [`shortcut`] picks a [`program`] for it, and [`jit`]
//! compiles that. On each run, [`split`] cuts the range into extents, and the routine dispatches
//! each. A [`StagedRoutine`] is a list of routines, and a [`TransformedRoutine`] runs on code that
//! all the losses of a code share.
//!
//! The safe interface is [`Buffers::run`] and [`Stripe::run`], which check every region, and
//! [`Kernel`], which exists only for an instruction set that the [`cpu`] has. Below those, the loops
//! take raw pointers.
//!
//! The kernel uses these words:
//! - A *region* is the bytes that one column or row of the matrix reads or writes.
//! - A *packet* holds one bit of many elements, and a *group* is the packets that make whole
//!   elements.
//! - A *line* is a cache line of 64 bytes, and a *lane* is one vector register of a region.
//! - To *stream* is to write past the caches, with non-temporal stores.

#![allow(unsafe_code)]

mod buffers;
mod cpu;
mod extent;
mod jit;
mod layout;
mod loops;
mod memory;
mod prepared;
mod program;
mod regions;
mod routine;
mod scratch;
mod shortcut;
mod split;
mod staged;
mod stripe;
mod transformed;

pub(crate) use buffers::{Buffers, Mode};
pub use cpu::kernel::Kernel;
pub(crate) use jit::why_not_compiling;
pub(crate) use layout::Layout;
pub(crate) use memory::growths;
pub(crate) use prepared::PreparedMatrix;
pub(crate) use routine::Routine;
pub(crate) use scratch::Scratch;
pub(crate) use shortcut::{Hints, SyndromeFactors};
#[cfg(test)]
pub(crate) use shortcut::{Shipped, horner_tiles, shipped_schedule};
pub(crate) use staged::StagedRoutine;
pub(crate) use stripe::Stripe;
pub(crate) use transformed::{Transform, TransformedRoutine};

#[cfg(test)]
mod tests;
