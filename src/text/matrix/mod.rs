//! Reads a 0/1 matrix as people save one. `docs/schedule.md` lists the forms.
//!
//! `read` runs these steps:
//!
//! 1. `lines` decodes the bytes, and drops comments and empty lines.
//! 2. `sparse` reads the whole text if it is in MatrixMarket or alist form.
//! 3. `wrapping` removes titles, and the code around a matrix.
//! 4. `cells` removes a spreadsheet's labels, and fills in its blank cells.
//! 5. `rows` reads the digits that are left.

mod cells;
mod lines;
mod read;
mod rows;
mod sparse;
mod wrapping;

#[cfg(test)]
mod tests;
