//! Compiles a program to straight-line machine code, with its values in registers.
//!
//! A program becomes a block of the target's operations, by [`order`] for a schedule and by
//! [`lower`] for a matrix on bytes. That gets its registers, and a back end puts a loop around it.

mod allocate;
#[cfg(target_arch = "aarch64")]
mod arm;
mod compiled;
#[cfg(all(test, target_arch = "x86_64"))]
mod emulator;
mod executable;
mod listing;
mod lower;
mod order;
mod parameters;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(super) use compiled::{Compiled, NARROWEST};
pub(super) use parameters::MOST_STRIDED;

#[cfg(all(test, target_arch = "x86_64"))]
mod tests;
