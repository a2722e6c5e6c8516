//! The grammars of the texts that give a matrix.
//!
//! - `table/` reads a row from each line, with any labels, as a spreadsheet or a person writes it.
//! - `panels` joins the tables in which R, MATLAB and Octave print a wide matrix.
//! - `latex` reads a matrix environment, whose body is a table.
//! - `brackets/` reads a matrix as a programming language writes or prints it.
//! - `lists` reads the columns of each row's ones, and `sparse` reads MatrixMarket and alist.
//! - `octave` checks what Octave's `save` says in its comments.
//! - `rows` turns rows of digits into a matrix, for the grammars that spell out every entry.

pub(super) mod brackets;
pub(super) mod latex;
pub(super) mod lists;
pub(super) mod octave;
pub(super) mod panels;
mod rows;
pub(super) mod sparse;
pub(super) mod table;
