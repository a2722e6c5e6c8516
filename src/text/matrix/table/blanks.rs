//! The blank cells of a table.

use itertools::Itertools;

use super::labels::Header;
use super::row::{BLANK, Row};
use crate::text::lines::{Parsed, refuse};

/// The digits of `row` up to its last one that is not blank.
fn filled<'a>(row: &'a Row<'_>) -> &'a [u8] {
    row.digits.trim_ascii_end()
}

/// Whether the table is a sheet that leaves its zeros blank.
pub(super) fn are_zeros(rows: &[Row<'_>], header: Option<&Header>) -> bool {
    let written = rows.iter().filter(|row| !row.is_blank());
    let has_only_ones = written.clone().all(|row| {
        (row.has_cells || row.numbers == 1)
            && row.numbers == row.width()
            && !row.digits.contains(&b'0')
    });
    // Some programs end every line with a separator. That makes a column only if a header names it.
    let spare = usize::from(!header.is_some_and(|header| header.ends_with_name));
    let is_whole = |row: &Row<'_>| {
        !filled(row).contains(&BLANK) && filled(row).len() + spare >= row.digits.len()
    };
    let is_full = written.clone().all(is_whole)
        && written.clone().map(|row| filled(row).len()).all_equal()
        && rows.iter().all(|row| !row.is_blank() || row.digits.len() < 2);
    has_only_ones && !is_full && written.count() > 0
}

/// Reads each blank cell as a 0. Among labelled rows, a line without a label is no row.
pub(super) fn fill(rows: &mut Vec<Row<'_>>, notes: &mut Vec<String>) {
    if rows.iter().any(|row| !row.is_bare()) {
        rows.retain(|row| !row.is_blank());
    }
    let digits = rows.iter_mut().flat_map(|row| &mut row.digits);
    digits.filter(|digit| **digit == BLANK).for_each(|digit| *digit = b'0');
    notes.push("read each blank cell as a 0".into());
}

/// Drops blank rows, wholly blank columns and the blank cells that end a row, and refuses any other.
pub(super) fn remove(rows: &mut Vec<Row<'_>>, notes: &mut Vec<String>) -> Parsed<()> {
    rows.retain(|row| !row.is_blank());
    let mut is_used = vec![false; rows.iter().map(|row| row.digits.len()).max().unwrap_or(0)];
    for row in rows.iter() {
        row.digits.iter().zip(&mut is_used).for_each(|(&digit, used)| *used |= digit != BLANK);
    }
    let width = rows.iter().map(|row| row.digits.len()).min().unwrap_or(0);
    let unused = is_used[..width].iter().filter(|used| !**used).count();
    notes.extend(
        (unused > 0).then(|| format!("skipped the columns that are wholly blank: {unused}")),
    );
    for row in rows {
        if let Some(at) = filled(row).iter().zip(&is_used).position(|it| it == (&BLANK, &true)) {
            let cell = at + 1 + usize::from(row.label.is_some());
            let why = "though zeros are written elsewhere; write 0 or 1";
            return refuse(row.line, format!("cell {cell} is blank, {why}"));
        }
        row.digits.retain(|&digit| digit != BLANK);
    }
    Ok(())
}
