//! The grammar of a matrix in brackets, as a programming language writes or prints it.
//!
//! ```text
//! text  = title* [declaration "="] value+ [";"]
//! value = (list | function "(" argument ("," argument)* ")") transpose*
//! list  = "[" (entry | string | ";")* "]" | "[" value* "]"
//! ```
//!
//! 1. `read` finds the line on which the brackets open, and checks the matrix against what stands
//!    before them.
//! 2. `tokens` splits the rest of the text, and `values` parses it.

mod read;
mod tokens;
mod values;

pub(in crate::text) use read::{opening, read};
