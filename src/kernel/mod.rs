//! Runs a matrix over bytes. All of the crate's `unsafe` code is here.
//!
//! Its safe interface is [`Buffers::run`], which checks every region, and [`Kernel`], which exists
//! only for an instruction set that the CPU has. Below those, the loops take raw pointers.

#![allow(unsafe_code)]

mod buffers;
mod cpu;
mod extent;
mod jit;
mod layout;
mod loops;
mod prepared;
mod program;
mod regions;
mod routine;
mod scratch;
mod shortcut;
mod split;
mod staged;

pub(crate) use buffers::{Buffers, Mode};
pub use cpu::kernel::Kernel;
pub(crate) use layout::Layout;
pub(crate) use prepared::PreparedMatrix;
pub(crate) use routine::Routine;
pub(crate) use scratch::Scratch;
pub(crate) use shortcut::Hints;
pub(crate) use staged::StagedRoutine;

#[cfg(test)]
mod tests;
