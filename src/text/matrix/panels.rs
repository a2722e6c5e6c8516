//! A wide matrix as R, MATLAB and Octave print it: several tables, each under a heading that
//! numbers its columns.

use itertools::Itertools;

use super::table;
use crate::field::BitMatrix;
use crate::text::lines::{MAX_SIDE, Parsed, TextLine, refuse, too_large};

/// The first and the last column that `line` heads, counted from 1.
pub(in crate::text) fn heading(line: &TextLine<'_>) -> Option<[usize; 2]> {
    let text = line.text.trim();
    if text.starts_with("[,") {
        let number = |word: &str| word.strip_prefix("[,")?.strip_suffix(']')?.parse().ok();
        let numbers: Vec<usize> = text.split_whitespace().map(number).collect::<Option<_>>()?;
        let (first, last) = (*numbers.first()?, *numbers.last()?);
        return numbers.into_iter().eq(first..=last).then_some([first, last]);
    }
    match text.trim_end_matches(':').split_whitespace().take(5).collect_vec()[..] {
        ["Columns", first, "through" | "and", last] => {
            Some([first.parse().ok()?, last.parse().ok()?])
        }
        ["Column", only] => Some([only.parse().ok()?; 2]),
        _ => None,
    }
}

/// Reads `lines`, of which the one at `top` is the first heading.
pub(in crate::text) fn read(
    lines: &[TextLine<'_>],
    top: usize,
    notes: &mut Vec<String>,
) -> Parsed<BitMatrix> {
    let (mut panels, mut columns) = (Vec::<BitMatrix>::new(), 0);
    for panel in lines[top..].chunk_by(|_, next| heading(next).is_none()) {
        let (line, [first, last]) = (panel[0].number, heading(&panel[0]).unwrap_or_default());
        if first != columns + 1 {
            let problem = format!(
                "expected the columns from {} on; a text may hold only one matrix",
                columns + 1
            );
            return refuse(line, problem);
        } else if last > MAX_SIDE {
            return too_large(line, &format!("there are more than {MAX_SIDE} columns"));
        }
        let mut own_notes = Vec::new();
        let matrix = table::read(&panel[1..], true, &mut own_notes)?;
        let rows = panels.first().unwrap_or(&matrix).rows();
        if (panel.len() - 1, matrix.rows(), columns + matrix.columns()) != (rows, rows, last) {
            return refuse(
                line,
                format!("expected {rows} rows of the columns {first} to {last} below this line"),
            );
        }
        panels.push(matrix);
        columns = last;
    }
    let rows = panels.first().map_or(0, BitMatrix::rows);
    let sizes = table::skip_all(&lines[..top], columns, notes)?;
    if let Some(sizes) = sizes.filter(|sizes| (sizes.rows, sizes.columns) != (rows, columns)) {
        return refuse(
            sizes.line,
            format!("these are not the sizes of the {rows} × {columns} matrix"),
        );
    }
    let places = panels.iter().flat_map(|panel| (0..panel.columns()).map(move |j| (panel, j)));
    let places = places.collect_vec();
    Ok(BitMatrix::from_fn(rows, columns, |i, j| places[j].0.get(i, places[j].1)))
}
