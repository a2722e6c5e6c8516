//! A schedule as a circuit of XOR gates, in text.
//!
//! - `write` prints a listing, a C function or a Verilog module.
//! - `read` takes a listing or JSON, and checks it against its matrix.

mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::{c_function, listing, verilog_module};
