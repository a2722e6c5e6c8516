//! The labels of a table's rows and columns.

use itertools::Itertools;

use super::fields::{Field, Fields, fields};
use super::row::{BLANK, Row, counting};
use crate::text::lines::{Parsed, TextLine, quoted, refuse};
use crate::text::matrix::rows::not_an_entry;

/// The names that a header may give to the column that numbers the rows.
const INDEX_NAMES: [&str; 6] = ["id", "idx", "index", "no", "row", "unnamed: 0"];

/// The line above the first row.
pub(super) struct Header {
    pub line: usize,
    /// The number of its cells or words.
    pub fields: usize,
    /// Whether its first and its last field head a column that numbers the rows.
    pub has_index: [bool; 2],
    pub ends_with_name: bool,
    /// The first and the last column's number, if the header numbers the columns.
    pub numbers: Option<[usize; 2]>,
    /// How many names it has, if it is a row of names and not a title.
    pub names: Option<usize>,
}

impl Header {
    pub fn of(line: &TextLine<'_>) -> Self {
        let Fields { list, are_cells } = fields(&line.text);
        // A title has long words with spaces between them.
        let is_csv = are_cells && !line.text.contains(' ');
        let name = |field: &Field<'_>| match field {
            Field::Name(name) => is_csv || name.len() < 3 || name.contains(char::is_numeric),
            _ => false,
        };
        let names = list.strip_prefix(&[Field::Blank]).unwrap_or(&list);
        let is_index = |field: Option<&Field<'_>>| match field {
            Some(Field::Name(name)) => {
                INDEX_NAMES.contains(&&*name.trim_matches('"').to_lowercase())
            }
            _ => false,
        };
        let word = |field: &Field<'_>| match *field {
            Field::Digits(digits) => digits.to_owned(),
            _ => String::new(),
        };
        let is_corner = matches!(list.first(), Some(Field::Blank | Field::Name(_)));
        let mut words = list.iter().skip(is_corner.into()).map(word).collect_vec();
        words.pop_if(|_| matches!(list.last(), Some(Field::Blank | Field::Name(_))));
        let starts_blank = list.first() == Some(&Field::Blank) && list.get(1) != list.first();
        Self {
            line: line.number,
            fields: list.len(),
            has_index: [is_index(list.first()) || starts_blank, is_index(list.last())],
            ends_with_name: list.last().is_some_and(|&last| last != Field::Blank),
            numbers: counting(words.iter().map(String::as_str)),
            names: (names.len() > 1 && names.iter().all(name)).then_some(names.len()),
        }
    }

    /// Refuses a header that does not fit the matrix's `columns`.
    pub fn check(&self, columns: usize) -> Parsed<()> {
        let problem = match (self.numbers.map(|[first, last]| last - first + 1), self.names) {
            (Some(count), _) if count != columns => {
                format!("the header numbers {count} columns, but the rows have {columns}")
            }
            (None, Some(count)) if count + 1 == columns => format!(
                "the header names {count} columns, but the rows have one more, which does not number them"
            ),
            _ => return Ok(()),
        };
        refuse(self.line, problem)
    }

    /// Whether this line, which is `line`, numbers the columns of the rows `below`.
    pub fn is_numbering(&self, line: &TextLine<'_>, below: &[Row<'_>]) -> bool {
        let below = below.iter().filter(|row| !row.is_blank()).collect_vec();
        match self.numbers {
            _ if below.is_empty() => false,
            // `1 2` above one row gives the matrix's sizes.
            Some([1, 2]) if self.fields == 2 => below.len() > 1,
            Some([_, (2..)]) => true,
            // `0 1` is a row, unless it leaves room for labels.
            Some([0, last]) => {
                let is_labelled = below.iter().all(|row| row.label.is_some());
                let is_numbered = below.iter().all(|row| row.digits.len() == last + 2)
                    && counting(below.iter().map(|row| row.ends[0])).is_some();
                (is_labelled || is_numbered)
                    && ((self.has_index[0]
                        && (is_numbered || !line.text.starts_with(char::is_alphabetic)))
                        || (line.text.starts_with(' ') && self.fields == last + 1))
            }
            _ => false,
        }
    }
}

/// Checks that all of `rows` have their labels in the same places, and drops a first or last
/// column that numbers them.
pub(super) fn skip(
    rows: &mut [Row<'_>],
    header: Option<&Header>,
    notes: &mut Vec<String>,
) -> Parsed<()> {
    let mut rows = rows.iter_mut().filter(|row| !row.is_blank()).collect_vec();
    if let Some((line, word)) = rows.iter().find_map(|row| Some((row.line, row.stray?))) {
        return not_an_entry(line, word);
    }
    if let [first, second, ..] = &mut rows[..]
        && first.label_mark == Some('=')
        && second.label.is_none()
    {
        let name = first.label.take().unwrap_or_default();
        notes.push(format!("line {}: skipped {} before the matrix", first.line, quoted(name)));
    }
    let are_named =
        [check_names(&rows, |row| row.label)?, check_names(&rows, |row| row.end_label)?];
    check_label_ends(&rows)?;
    for (end, place) in ["first", "last"].into_iter().enumerate() {
        let is_announced = header.is_some_and(|header| {
            let cells = rows.first().map_or(0, |row| row.numbers + row.digits.len() - row.width());
            let extra = usize::from(are_named[0]) + usize::from(are_named[1]);
            let heads_entries =
                header.numbers.is_some() || (header.names.is_some() && !are_named[1]);
            match heads_entries && end == 0 && header.fields + 1 == cells + extra {
                true => !are_named[0],
                false => header.has_index[end] && header.fields == cells + extra && !are_named[end],
            }
        });
        // In `row 0 1 1`, the label is `row 0`.
        let is_stem = end == 0
            && are_named[0]
            && rows.len() > 1
            && rows.iter().all(|row| row.label_mark.is_none() && row.label == rows[0].label);
        let is_filled = |row: &&mut Row<'_>| {
            let digit = [row.digits.first(), row.digits.last()][end];
            digit.is_some_and(|&digit| digit != BLANK) && row.digits.len() > row.ends[end].len()
        };
        let numbers = counting(rows.iter().map(|row| row.ends[end]));
        // A last column is seldom an index, so one wrong entry or a short list must not pass for one.
        let is_evident = |last: usize| [last > 1, last > 2 && rows.len() > 3 && !are_named[0]][end];
        let is_index = rows.iter().all(is_filled)
            && numbers.is_some_and(|[_, last]| is_evident(last) || is_announced || is_stem);
        for row in rows.iter_mut().filter(|_| is_index) {
            let (all, own) = (row.digits.len(), row.ends[end].len());
            row.digits.drain([0..own, all - own..all][end].clone());
            row.numbers -= 1;
        }
        if is_index || are_named[end] {
            notes.push(format!("skipped the {place} column, which labels the rows"));
        }
    }
    Ok(())
}

/// Whether every row has the label that `label` gives. Refuses if only some have it, since a label
/// is then more likely a wrong entry.
fn check_names<'a>(rows: &[&mut Row<'a>], label: fn(&Row<'a>) -> Option<&'a str>) -> Parsed<bool> {
    let Some((row, name)) = rows.iter().find_map(|row| Some((row, label(row)?))) else {
        return Ok(false);
    };
    if let Some(other) = rows.iter().find(|row| label(row).is_none()) {
        let why = format!("a matrix holds only 0 and 1, and line {} has no such label", other.line);
        return refuse(row.line, format!("unexpected {}: {why}", quoted(name)));
    } else if rows.len() == 1
        && (row.label_mark.is_none() || row.end_label.is_some())
        && name.len() == 1
    {
        return not_an_entry(row.line, name);
    }
    match rows.iter().find(|row| row.digits.is_empty()) {
        Some(row) => not_an_entry(row.line, row.end_label.or(row.label).unwrap_or_default()),
        None => Ok(true),
    }
}

/// Refuses labels such as `y0 1` in `y0 1,0,1`, whose last word may be an entry.
fn check_label_ends(rows: &[&mut Row<'_>]) -> Parsed<()> {
    let split = |row: &&mut Row<'_>| {
        let (stem, last) = row.label.filter(|_| row.label_mark.is_none())?.rsplit_once(' ')?;
        matches!(last, "0" | "1").then(|| (stem.to_owned(), last.to_owned()))
    };
    let Some(labels) = rows.iter().map(split).collect::<Option<Vec<_>>>() else { return Ok(()) };
    let is_numbered = labels.len() > 1
        && labels.iter().map(|label| &label.0).all_equal()
        && counting(labels.iter().map(|label| &*label.1)).is_some();
    match rows.first().filter(|_| !is_numbered) {
        Some(row) => refuse(
            row.line,
            "each label ends in 0 or 1, which may be an entry; put a colon after the labels",
        ),
        None => Ok(()),
    }
}
