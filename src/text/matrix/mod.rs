//! Reads a 0/1 matrix as people save one. `docs/schedule.md` lists the forms.

mod cells;
mod lines;
mod read;
mod rows;
mod sparse;
mod wrapping;

#[cfg(test)]
mod tests;
