//! Tells a title or a header from a row. A row with a label or a typing error must be refused and
//! never skipped, so any doubt counts for a row.

use super::fields::{Field, fields};
use super::row::Row;
use crate::text::lines::{Parsed, TextLine, refuse};
use crate::text::matrix::rows::{Sizes, digits};

pub(in crate::text::matrix) const MAX_TITLES: usize = 20;

fn bits_in(word: &str) -> usize {
    word.bytes().filter(|byte| matches!(byte, b'0' | b'1')).count()
}

/// The 0s and 1s of `text` that may be entries: those outside of names and of larger numbers.
fn loose_bits(text: &str) -> usize {
    let count = |field: Field<'_>| match field {
        Field::Digits(word) | Field::Other(word) if !word.contains(|c| matches!(c, '2'..='9')) => {
            bits_in(word)
        }
        _ => 0,
    };
    fields(text).list.into_iter().map(count).sum()
}

/// Whether `line` has so many entries, or things like entries, that it may be a row of `width`.
fn resembles_row(line: &TextLine<'_>, width: usize) -> bool {
    let is_number = |word: &&str| digits(word).is_some() || word.parse::<f64>().is_ok();
    let (words, numbers) = (line.words().count(), line.words().filter(is_number).count());
    let columns: usize = line.words().map(|word| digits(word).map_or(1, str::len)).sum();
    let (bits, marks): (usize, usize) =
        (line.words().map(bits_in).sum(), line.words().map(|word| word.chars().count()).sum());
    let is_run = |word: &str| word.len() == width && 2 * bits_in(word) > width;
    // A mark such as `#` in a label makes a comment of the entries.
    let comment = line.comment.trim_start_matches(['#', '%', '/']);
    let loose = loose_bits(&line.text) + loose_bits(comment);
    (loose >= width.min(2) && 2 * loose >= width)
        || 4 * numbers > 3 * words
        || (2 * numbers >= words && columns == width)
        || (2 * bits >= marks && marks == width)
        || (4 * bits > 3 * marks && marks.abs_diff(width) <= 2)
        || line.words().any(is_run)
}

/// Whether `line`, which parses as `row`, may be a row of the table that ends with `last`.
pub(super) fn may_be_row(line: &TextLine<'_>, row: &Row<'_>, last: &Row<'_>) -> bool {
    let labels = |row: &Row<'_>| (row.label.is_some(), row.end_label.is_some());
    let has_entries = 2 * row.width() > last.width() || row.digits.iter().all(|&it| it <= b'1');
    let is_whole = row.numbers > 0 && row.stray.is_none();
    let fits_cells = row.has_cells && last.has_cells && row.digits.len() == last.digits.len();
    let is_assigned =
        row.label_mark == Some('=') && row.numbers > 0 && row.digits.iter().all(|&it| it <= b'1');
    is_assigned
        || (is_whole && (row.is_bare() || fits_cells || row.width() == last.width()))
        || (row.numbers > 0 && has_entries && !last.is_bare() && labels(row).0 == labels(last).0)
        || resembles_row(line, if last.has_cells { last.digits.len() } else { last.width() })
}

/// Skips the `lines` above a matrix of `width` columns that another grammar has read. Returns the
/// sizes, if the last line gives them.
pub(in crate::text::matrix) fn skip_all(
    lines: &[TextLine<'_>],
    width: usize,
    notes: &mut Vec<String>,
) -> Parsed<Option<Sizes>> {
    let sizes = |line: &TextLine<'_>| {
        let [rows, columns] = Row::of(line).as_sizes()?;
        Some(Sizes { line: line.number, rows, columns })
    };
    let sizes = lines.last().and_then(sizes);
    for line in lines[..lines.len() - usize::from(sizes.is_some())].iter() {
        let unbracketed = line.text.replace(['[', ']', '{', '}'], " ").into();
        if line.has_words() && resembles_row(&TextLine { text: unbracketed, ..line.clone() }, width)
        {
            return refuse(line.number, "the line looks like a row, but is outside of the matrix");
        }
        notes.extend(line.has_words().then(|| line.skipped()));
    }
    Ok(sizes)
}
