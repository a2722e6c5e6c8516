//! A schedule as a circuit of XOR gates, in text.
//!
//! - `equations` parses XOR equations and Verilog, and `nist` parses NIST's format. Both give a
//!   `program`, which is a list of assignments to named wires.
//! - `ports` tells the inputs and outputs of a program that does not declare them.
//! - `earlier` reads the file of `--from`, and checks it against its matrix.
//! - `write` prints a listing, a C function, a Verilog module or NIST's format.

#[cfg(feature = "cli")]
mod earlier;
pub(super) mod equations;
pub(super) mod nist;
mod ports;
pub(super) mod program;
#[cfg(feature = "cli")]
mod write;

#[cfg(feature = "cli")]
pub(crate) use earlier::read;
#[cfg(feature = "cli")]
pub(crate) use write::{c_function, listing, nist_circuit, verilog_module};
