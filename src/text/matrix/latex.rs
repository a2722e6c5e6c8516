//! A matrix in LaTeX.
//!
//! ```text
//! latex = opening* [name "="] opening* "\begin{pmatrix}" row ("\\" row)* "\end{pmatrix}" closing*
//! row   = cell ("&" cell)*
//! ```

use itertools::Itertools;

use super::table;
use crate::field::BitMatrix;
use crate::text::lines::{MAX_SIDE, Parsed, TextError, TextLine, quoted, refuse, too_large};

const ENVIRONMENTS: [&str; 9] = [
    "matrix",
    "pmatrix",
    "bmatrix",
    "Bmatrix",
    "vmatrix",
    "Vmatrix",
    "smallmatrix",
    "array",
    "tabular",
];
const MATH_ENVIRONMENTS: [&str; 6] =
    ["equation", "equation*", "align", "align*", "displaymath", "center"];
const OPENINGS: [&str; 6] = ["$", "\\[", "\\(", "\\left(", "\\left[", "\\displaystyle"];
const CLOSINGS: [&str; 7] = ["$", "\\]", "\\)", "\\right)", "\\right]", ".", ","];
const TRANSPOSES: [&str; 6] =
    ["^T", "^{T}", "^\\top", "^{\\top}", "^{\\mathsf{T}}", "^{\\mathrm{T}}"];

/// The environment of a matrix that begins in `text`, and the text before and after its `\begin`.
pub(in crate::text) fn beginning(text: &str) -> Option<(&'static str, &str, &str)> {
    text.match_indices("\\begin{").find_map(|(at, mark)| {
        let after = |name: &'static str| {
            Some((name, text[at + mark.len()..].strip_prefix(name)?.strip_prefix('}')?))
        };
        ENVIRONMENTS.into_iter().find_map(after).map(|(name, after)| (name, &text[..at], after))
    })
}

/// `text` without the `marks` and the `\begin` or `\end` of formulas that it starts with.
fn without<'a>(mut text: &'a str, marks: &[&str], command: &str) -> &'a str {
    let formulas = MATH_ENVIRONMENTS.map(|name| format!("\\{command}{{{name}}}"));
    let all = || marks.iter().copied().chain(formulas.iter().map(String::as_str));
    while let Some(rest) = all().find_map(|mark| text.trim_start().strip_prefix(mark)) {
        text = rest;
    }
    text.trim_start()
}

pub(in crate::text) fn read(lines: &[TextLine<'_>], notes: &mut Vec<String>) -> Parsed<BitMatrix> {
    let text = lines.iter().map(|line| &line.text).join("\n");
    let breaks = text.match_indices('\n').map(|it| it.0).collect_vec();
    let line_of = |part: &str| {
        let offset = part.trim_start().as_ptr().addr() - text.as_ptr().addr();
        lines[breaks.partition_point(|&at| at < offset)].number
    };
    let (name, before, mut body) = beginning(&text).ok_or(TextError::Empty)?;
    let (target, opening) = before.rsplit_once('=').unwrap_or((&before[..0], before));
    let stray = without(opening, &OPENINGS, "begin");
    if !stray.is_empty() || target.contains('&') {
        let stray = if stray.is_empty() { target } else { stray };
        return refuse(line_of(stray), format!("unexpected {} before the matrix", quoted(stray)));
    }
    let target = without(target, &OPENINGS, "begin");
    notes.extend(
        (!target.is_empty()).then(|| format!("skipped {} before the matrix", quoted(target))),
    );
    if matches!(name, "array" | "tabular") {
        let alignments = body.trim_start().strip_prefix('{').and_then(|it| it.split_once('}'));
        let Some((_, rest)) = alignments else {
            return refuse(line_of(body), "expected the columns' alignments");
        };
        body = rest;
    }
    let Some((body, after)) = body.split_once(&format!("\\end{{{name}}}")) else {
        return refuse(line_of(body), format!("the matrix lacks its \\end{{{name}}}"));
    };
    let after = without(after, &CLOSINGS, "end");
    let transposed = TRANSPOSES.iter().find_map(|mark| after.strip_prefix(mark));
    let stray = without(transposed.unwrap_or(after), &CLOSINGS, "end");
    if !stray.is_empty() {
        return refuse(line_of(stray), format!("unexpected {} after the matrix", quoted(stray)));
    }

    let mut rows = Vec::new();
    for row in body.split("\\\\") {
        // A row may start with the space above it, such as `[2pt]`.
        let space = row.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let row = space
            .filter(|it| it.0.ends_with(char::is_alphabetic) && it.0.len() < 8)
            .map_or(row, |it| it.1);
        let (number, cells) =
            (line_of(row), row.replace("\\hline", "").replace(['\n', '\t', '$'], " "));
        if cells.contains([',', ';']) {
            return refuse(number, "expected only '&' between the entries");
        } else if rows.len() > 2 * MAX_SIDE {
            return too_large(number, &format!("there are more than {MAX_SIDE} rows"));
        } else if !cells.trim().is_empty() {
            rows.push(TextLine {
                number,
                text: cells.replace('&', "\t").into(),
                ..TextLine::default()
            });
        }
    }
    let matrix = table::read(&rows, true, notes)?;
    // Only a table for running text has a header.
    if name != "tabular" && name != "array" && matrix.rows() != rows.len() {
        return refuse(rows[0].number, "the row has something other than 0 and 1");
    }
    Ok(if transposed.is_some() { matrix.transposed() } else { matrix })
}
