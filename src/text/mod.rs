//! Matrices and circuits as text. `docs/schedule.md` lists the forms.
//!
//! Each form has a small grammar, which accounts for every character or refuses the text.
//!
//! 1. `lines` decodes the bytes, and sets comments apart.
//! 2. `read` tells which grammar applies, and runs it.
//! 3. `matrix/` has the grammars that give a matrix.
//! 4. `circuit/` has those that give a schedule as well, and writes schedules.

pub(crate) mod circuit;
mod lines;
mod matrix;
pub(crate) mod read;

#[cfg(test)]
mod tests;
