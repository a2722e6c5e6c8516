//! Reads the parts of a table in their order.

use itertools::Itertools;

use super::fields::{Field, fields, pieces};
use super::labels::{self, Header};
use super::row::Row;
use super::titles::{MAX_TITLES, may_be_row};
use super::{blanks, decimals};
use crate::field::BitMatrix;
use crate::text::lines::{MAX_SIDE, Parsed, TextError, TextLine, refuse, too_large};
use crate::text::matrix::rows::{DigitRow, Sizes, ambiguous_groups, groups_note, matrix_of};

/// The most lines of a table. A sheet may have blank lines around its matrix.
const MAX_LINES: usize = 4 * MAX_SIDE;

/// Reads `lines` as a table. If the user has named that format, `is_named` allows what might be
/// meant otherwise.
pub(in crate::text) fn read(
    lines: &[TextLine<'_>],
    is_named: bool,
    notes: &mut Vec<String>,
) -> Parsed<BitMatrix> {
    if let Some(line) = lines.get(MAX_LINES) {
        return too_large(line.number, &format!("there are more than {MAX_SIDE} rows"));
    }
    if let Some(line) = lines.iter().find(|line| is_check(&line.text)) {
        let problem = "an equation needs an output on its left, as in `y0 = x0 + x1 + x3`";
        return refuse(line.number, problem);
    }
    let mut lines = lines.iter().filter(|line| !is_rule(&line.text)).cloned().collect_vec();
    decimals::decimal_points(&mut lines, notes)?;
    split_at_semicolons(&mut lines)?;
    let mut rows = lines.iter().map(Row::of).collect_vec();
    if let Some(row) = rows.iter().find(|row| row.digits.len() > 2 * MAX_SIDE) {
        return too_large(row.line, &format!("the row has more than {MAX_SIDE} columns"));
    }
    let (top, header) = skip_header(&lines, &rows, notes)?;
    rows.drain(..top);
    let sizes = take_sizes(&mut rows)?;
    labels::skip(&mut rows, header.as_ref(), notes)?;
    if blanks::are_zeros(&rows, header.as_ref()) {
        blanks::fill(&mut rows, notes);
        lines[..top].last().map(|title| check_title_of_sheet(title, &rows[0])).transpose()?;
    } else {
        blanks::remove(&mut rows, notes)?;
    }
    if let [row] = &rows[..]
        && row.numbers > 1
        && row.ends.iter().all(|end| end.len() > 1)
        && !is_named
        && sizes.is_none()
    {
        return ambiguous_groups(row.line, "table");
    }
    if let Some(row) = rows.iter().find(|row| (2..row.width()).contains(&row.numbers)) {
        notes.push(groups_note(row.line));
    }
    let rows = rows.into_iter().map(|row| DigitRow { line: row.line, digits: row.digits });
    let rows = rows.collect_vec();
    sizes.map(|sizes| sizes.check(&rows)).transpose()?;
    let matrix = matrix_of(&rows)?;
    header.map(|header| header.check(matrix.columns())).transpose()?;
    let gaps = lines.iter().filter(|line| line.follows_gap && line.number > rows[0].line).count();
    if gaps > 0 && gaps + 1 < rows.len() {
        notes.push(format!(
            "read {} groups of rows, with empty lines between them, as one matrix",
            gaps + 1
        ));
    }
    Ok(matrix)
}

/// Whether `text` is a parity check such as `x0 + x1 = 0`, whose left side would pass for a label.
fn is_check(text: &str) -> bool {
    text.split_once('=').is_some_and(|(sum, value)| {
        sum.contains(['+', '^', '⊕'])
            && matches!(value.trim_matches([' ', '\t', ',', ';']), "0" | "1")
    })
}

/// Whether `text` is the line under the header of a Markdown table.
fn is_rule(text: &str) -> bool {
    text.contains('|') && text.contains("--") && text.chars().all(|c| "|-:+ ".contains(c))
}

/// Makes two lines of `1 0 1; 0 1 1`, if no other line has entries.
fn split_at_semicolons(lines: &mut Vec<TextLine<'_>>) -> Parsed<()> {
    let entries = |text: &str| -> usize {
        let length = |field: Field<'_>| if let Field::Digits(it) = field { it.len() } else { 0 };
        fields(text).list.into_iter().map(length).sum()
    };
    let parts =
        |line: &TextLine<'_>| pieces(&line.text, |c| c == ';').map(str::to_owned).collect_vec();
    let has_rows = |line: &TextLine<'_>| {
        line.text.contains(';')
            && parts(line)
                .iter()
                .filter(|part| entries(part.rsplit('=').next().unwrap_or(part)) > 1)
                .count()
                > 1
    };
    let Some(at) = lines.iter().position(has_rows) else { return Ok(()) };
    if at + 1 < lines.len()
        || (at > 0 && Row::of(&lines[at - 1]).numbers > 0 && Row::of(&lines[at - 1]).is_bare())
    {
        let groups = parts(&lines[at]).iter().filter(|part| fields(part).list.len() > 1).count();
        let problem = "the semicolons may part rows or cells; put brackets around rows, or a row on each line";
        return if groups > 1 { refuse(lines[at].number, problem) } else { Ok(()) };
    }
    let line = lines.remove(at);
    lines.extend(parts(&line).into_iter().map(|text| TextLine {
        text: text.into(),
        follows_gap: false,
        ..line.clone()
    }));
    Ok(())
}

/// Returns how many of `lines` are titles and headers, and the last of those.
fn skip_header(
    lines: &[TextLine<'_>],
    rows: &[Row<'_>],
    notes: &mut Vec<String>,
) -> Parsed<(usize, Option<Header>)> {
    let last = rows.iter().rfind(|row| row.numbers > 0).ok_or(TextError::Empty)?;
    let (mut top, mut header) = (0, None);
    for at in (0..rows.len()).filter(|&at| !rows[at].is_blank()).take(MAX_TITLES + 1) {
        let (line, this) = (&lines[at], Header::of(&lines[at]));
        if this.is_numbering(line, &rows[at + 1..]) {
            notes.push(format!("line {}: skipped the numbers of the columns", line.number));
            return Ok((at + 1, Some(this)));
        } else if may_be_row(line, &rows[at], last) || rows[at].line == last.line {
            break;
        }
        notes.push(line.skipped());
        (top, header) = (at + 1, Some(Header { numbers: None, ..this }));
    }
    Ok((top, header))
}

/// Takes off a line `rows columns`, and a count of matrices above it. `10 10` may be those sizes or
/// a row. It is the sizes if the next row is as wide as it says, or if no row could have its digits.
fn take_sizes(rows: &mut Vec<Row<'_>>) -> Parsed<Option<Sizes>> {
    let written = (0..rows.len()).filter(|&at| !rows[at].is_blank()).collect_vec();
    let count = written.first().and_then(|&at| rows[at].as_sizes::<1>());
    let [at, body @ ..] = &written[usize::from(count.is_some())..] else { return Ok(None) };
    let Some([height, columns]) = rows[*at].as_sizes() else { return Ok(None) };
    let fits = body.first().is_some_and(|&first| rows[first].width() == columns);
    // In a table of one column, `1 1` may also be a row with its number.
    let is_index = body.len() > 1 && rows[body[0]].ends[0] == "2" && rows[body[0]].numbers == 2;
    if is_index || !(fits || rows[*at].digits.iter().any(|&digit| digit > b'1')) {
        return Ok(None);
    }
    let sizes = Sizes { line: rows[*at].line, rows: height, columns };
    sizes.check_limit()?;
    if let Some(([count @ (2..)], &extra)) = count.zip(body.get(height)) {
        return refuse(rows[extra].line, format!("the file holds {count} matrices; give one"));
    }
    rows.drain(..=*at);
    Ok(Some(sizes))
}

/// In a sheet with labels and blank zeros, a title cannot be told from a first row of zeros.
fn check_title_of_sheet(title: &TextLine<'_>, first: &Row<'_>) -> Parsed<()> {
    let cells = fields(&title.text).list;
    let blank = cells.iter().filter(|&&cell| cell == Field::Blank).count();
    let is_name = |cell: Option<&Field<'_>>| matches!(cell, Some(Field::Name(_)));
    let is_alike = (first.label.is_some() && is_name(cells.first()))
        || (first.end_label.is_some() && is_name(cells.last()));
    let problem =
        "the line may be a title or a row of blank zeros; write all zeros, or remove the line";
    if is_alike && blank >= first.digits.len() { refuse(title.number, problem) } else { Ok(()) }
}
