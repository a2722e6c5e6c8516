//! Compiles a program to straight-line machine code, with its values in registers.
//!
//! A program first becomes a loop body of the target's operations: by [`order`] on packets, and by
//! [`lower`] on plain bytes. Then [`allocate`] gives its values registers, a back end (`x86` or
//! `arm`) encodes it within a loop, and [`executable`] puts the code in [`pages`]. [`Compiled`]
//! holds a program's loops. On x86, a long loop is cut into [`segments`], and a short one may be rewritten to
//! run on [`whole_lines`].

mod allocate;
#[cfg(target_arch = "aarch64")]
mod arm;
mod compiled;
#[cfg(all(test, target_arch = "x86_64"))]
mod emulator;
mod executable;
mod listing;
mod lower;
mod main_loop;
mod order;
mod pages;
mod parameters;
mod segments;
mod tables;
mod whole_lines;
#[cfg(target_arch = "x86_64")]
mod x86;

pub(crate) use compiled::why_not_compiling;
pub(super) use compiled::{Compiled, NARROWEST};
pub(super) use parameters::{MANY_REGIONS, MOST_STRIDED};

#[cfg(all(test, target_arch = "x86_64"))]
mod tests;
