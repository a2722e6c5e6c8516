//! Octave's `save` writes a table, and says in comments what the table is.

use itertools::Itertools;

use crate::field::BitMatrix;
use crate::text::lines::{Parsed, quoted, refuse};

/// The types whose table is the whole matrix, row by row.
const PLAIN_TYPES: [&str; 5] = ["matrix", "bool matrix", "float matrix", "scalar", "bool"];

fn value<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    Some(line.strip_prefix("# ")?.strip_prefix(key)?.strip_prefix(':')?.trim())
}

/// Refuses a file of Octave's unless it holds one plain matrix. Returns the line of its variable's
/// name, and the sizes that it states.
fn variable(text: &str) -> Parsed<Option<(usize, [Option<usize>; 2])>> {
    let names = (1..).zip(text.lines().tuple_windows());
    let mut types = names.filter_map(|(line, (name, kind))| {
        value(name, "name").and(value(kind, "type")).map(|kind| (line, kind))
    });
    let Some((line, kind)) = types.next() else { return Ok(None) };
    let stated = |key: &str| text.lines().skip(line).take(4).find_map(|it| value(it, key));
    if let Some((second, _)) = types.next() {
        return refuse(second, "a second variable starts here; save only the matrix");
    } else if stated("ndims").is_some_and(|count| count != "2") {
        return refuse(line, "the variable has more than two dimensions");
    } else if !PLAIN_TYPES.contains(&kind) {
        let problem = format!("the variable is a {}; save full(double(…)) of it", quoted(kind));
        return refuse(line, problem);
    }
    Ok(Some((line, ["rows", "columns"].map(|key| stated(key)?.parse().ok()))))
}

/// Runs `read`, and checks its matrix against the comments, if `text` is a file of Octave's.
pub(in crate::text) fn checked(
    text: &str,
    read: impl FnOnce() -> Parsed<BitMatrix>,
) -> Parsed<BitMatrix> {
    let (variable, matrix) = (variable(text)?, read()?);
    match variable {
        Some((line, [Some(rows), Some(columns)]))
            if (rows, columns) != (matrix.rows(), matrix.columns()) =>
        {
            refuse(line, format!("the variable is {rows} × {columns}, but its table is not"))
        }
        _ => Ok(matrix),
    }
}
