//! The grammar of a table, which has a row of the matrix on each line.
//!
//! ```text
//! table = title* [count] [sizes] [numbers of the columns] row+
//! row   = [label] entry+ [label]
//! ```
//!
//! `read` takes these steps:
//!
//! 1. `decimals` rewrites decimal commas, and `fields` splits a line into entries and names.
//! 2. `row` parses one line as a row.
//! 3. `titles` skips the lines above the matrix, but never one that may be a row.
//! 4. `labels` checks that all rows are labelled alike, and drops a column that numbers them.
//! 5. `blanks` reads blank cells as zeros, or refuses them.

mod blanks;
mod decimals;
mod fields;
mod labels;
mod read;
mod row;
mod titles;

pub(in crate::text) use read::read;
pub(super) use titles::{MAX_TITLES, skip_all};
