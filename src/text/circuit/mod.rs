//! Reads and writes a schedule as a circuit of XOR gates.

mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::{c_function, listing, verilog_module};
