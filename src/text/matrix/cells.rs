//! Reduces a table of cells, as a spreadsheet or a data frame is saved, to the entries of its
//! matrix.

use itertools::Itertools;

use super::lines::{MAX_SIDE, TextError, TextLine, is_number, refuse, too_large};

/// The names that a header row may give to the column that numbers the rows.
const INDEX_NAMES: [&str; 7] = ["", "id", "idx", "index", "no", "row", "unnamed: 0"];
/// The most lines of a sheet. A sheet may have blank lines around its matrix, and this bounds their
/// memory.
const MAX_SHEET_LINES: usize = 4 * MAX_SIDE;
/// The most cells in one line of a sheet, blank ones included.
const MAX_CELLS: usize = 2 * MAX_SIDE;

/// Leaves only the matrix's entries in `lines`. `above` is the last title line above them, which
/// may be a header row.
pub(super) fn tidy(
    lines: &mut Vec<TextLine<'_>>,
    above: Option<&TextLine<'_>>,
    notes: &mut Vec<String>,
) -> Result<(), TextError> {
    if let Some(line) = lines.get(MAX_SHEET_LINES) {
        return too_large(line.number, &format!("there are more than {MAX_SIDE} rows"));
    }
    decimal_points(lines, notes)?;
    let filled = || lines.iter().filter(|line| line.has_words());
    let separates_all =
        |mark: &char| filled().all(|line| line.text.trim_end_matches([';', ' ']).contains(*mark));
    let separates_first =
        |mark: &char| filled().next().is_some_and(|line| line.text.contains(*mark));
    let mut marks = [';', ',', '\t'].into_iter();
    let separator = marks.clone().find(separates_all).or(marks.rfind(separates_first));
    let mut rows: Vec<CellRow> =
        lines.iter().map(|line| CellRow::of(line, separator)).try_collect()?;
    let above = above.map(|line| CellRow::of(line, separator)).transpose()?;
    let is_tidied = skip_labels(&mut rows, above, notes) | fill_blanks(&mut rows, notes)?;
    if is_tidied {
        let line = |row: CellRow| TextLine { number: row.number, text: row.cells.join(" ").into() };
        *lines = rows.into_iter().map(line).collect();
    }
    Ok(())
}

/// Rewrites decimal commas as points, so that `1,0;0,0` becomes `1.0;0.0`. If that line is the
/// whole text, it is left as it is, and reads as two rows.
fn decimal_points(lines: &mut [TextLine<'_>], notes: &mut Vec<String>) -> Result<(), TextError> {
    let has_comma = |cell: &str| {
        cell.as_bytes()
            .windows(3)
            .any(|it| it[0].is_ascii_digit() && it[1] == b',' && it[2].is_ascii_digit())
    };
    let is_decimal = |cell: &str| matches!(cell.replacen(',', ".", 1).parse(), Ok(0.0 | 1.0_f64));
    let is_alone = lines.len() == 1;
    let mut first = None;
    for line in lines {
        // Of the pieces between quotes, every other one is a cell.
        let pieces = |mark: char| {
            line.text.split(mark).zip(0..).map(move |(it, at)| (it, mark != '"' || at % 2 == 1))
        };
        let cells = |mark: char| {
            pieces(mark).filter(|it| it.1).map(|it| it.0.trim()).filter(|it| !it.is_empty())
        };
        let mark = ['"', ';', '\t', ' '].into_iter().find(|&mark| cells(mark).count() > 1);
        let Some(mark) =
            mark.filter(|&mark| !(mark == ';' && is_alone) && cells(mark).any(has_comma))
        else {
            continue;
        };
        match cells(mark).find(|cell| has_comma(cell) && !is_decimal(cell)) {
            Some(_) if mark == ' ' => continue,
            Some(cell) => {
                let problem = format!(
                    "the cell '{cell:.20}' is not 0 or 1, if its comma is a decimal one; if it parts columns, use only commas"
                );
                return refuse(line.number, problem);
            }
            None if mark == ' ' && first.is_none() && !cells(mark).all(has_comma) => continue,
            None => {}
        }
        let with_point = |(piece, is_cell): (&str, bool)| {
            if is_cell && has_comma(piece) { piece.replace(',', ".") } else { piece.into() }
        };
        line.text = pieces(mark).map(with_point).join(&mark.to_string()).into();
        first.get_or_insert(line.number);
    }
    notes.extend(
        first.map(|line| format!("line {line}: read the commas within cells as decimal commas")),
    );
    Ok(())
}

struct CellRow {
    number: usize,
    cells: Vec<String>,
}

impl CellRow {
    fn of(line: &TextLine<'_>, separator: Option<char>) -> Result<Self, TextError> {
        let cells: Box<dyn Iterator<Item = &str>> = match separator {
            Some(mark) => Box::new(line.text.split(mark)),
            None => Box::new(line.text.split_whitespace()),
        };
        let bare =
            |cell: &str| cell.trim_matches(|c: char| c.is_whitespace() || c == '"').to_owned();
        let cells = cells.take(MAX_CELLS + 1).map(bare).collect_vec();
        if cells.len() > MAX_CELLS {
            return too_large(line.number, &format!("the row has more than {MAX_SIDE} columns"));
        }
        Ok(Self { number: line.number, cells })
    }

    fn is_blank(&self) -> bool {
        self.cells.iter().all(String::is_empty)
    }

    /// The row's cells, without the blank ones at its end.
    fn filled(&self) -> &[String] {
        &self.cells
            [..self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)]
    }
}

/// The number in the last of `cells`, if they count up from 0 or 1.
fn counts_to<'a>(cells: impl Iterator<Item = &'a String>) -> Option<usize> {
    let number =
        |cell: &String| cell.parse().ok().filter(|number: &usize| number.to_string() == *cell);
    let numbers: Vec<usize> = cells.map(number).collect::<Option<_>>()?;
    let (&first, &last) = numbers.first().zip(numbers.last())?;
    (first <= 1 && numbers.into_iter().eq(first..=last)).then_some(last)
}

/// Drops a row that numbers the columns, and a column that numbers or names the rows. Returns
/// whether it has dropped either.
fn skip_labels(
    rows: &mut Vec<CellRow>,
    mut header: Option<CellRow>,
    notes: &mut Vec<String>,
) -> bool {
    let firsts = |rows: &[CellRow]| {
        rows.iter().filter(|row| !row.is_blank()).map(|row| row.cells[0].clone()).collect_vec()
    };
    let Some(top) = rows.iter().position(|row| !row.is_blank()) else { return false };
    let (cells, below, before) = (rows[top].filled(), firsts(&rows[top + 1..]), notes.len());
    let has_corner = !is_number(&cells[0]);
    // `0 1` alone is a row of the matrix, and `1 2` above shorter rows gives the matrix's sizes.
    let is_numbering = match counts_to(cells[usize::from(has_corner)..].iter()) {
        Some(2..) => rows.get(top + 1).is_some_and(|next| next.cells.len() >= cells.len()),
        Some(_) => cells[0].is_empty() && cells.len() == 3 && counts_to(below.iter()).is_some(),
        None => false,
    };
    if is_numbering {
        notes.push(format!("line {}: skipped the numbers of the columns", rows[top].number));
        header = rows.drain(..=top).next_back();
    }
    let (firsts, Some(top)) = (firsts(rows), rows.iter().find(|row| !row.is_blank())) else {
        return is_numbering;
    };
    let is_announced = header.is_some_and(|header| match header.cells.len() == top.cells.len() {
        true => INDEX_NAMES.contains(&header.cells[0].to_lowercase().as_str()),
        false => is_numbering && header.cells.len() + 1 == top.cells.len(),
    });
    let is_name = |cell: &String| cell.starts_with(char::is_alphabetic) || cell.ends_with(':');
    let is_index = counts_to(firsts.iter()).is_some_and(|last| last > 1 || is_announced)
        || (firsts.len() > 1 && firsts.iter().all(is_name));
    // Every row must have a second cell. Otherwise a count of matrices `1` above the sizes `2 3`
    // would pass for a column of row numbers.
    if is_index && rows.iter().all(|row| row.is_blank() || row.cells.len() > 1) {
        notes.push("skipped the first column, which labels the rows".into());
        rows.iter_mut()
            .filter(|row| !row.cells.is_empty())
            .for_each(|row| drop(row.cells.remove(0)));
    }
    notes.len() > before
}

/// Reads each blank cell as a 0 if the sheet has no written zeros, and returns whether it has done
/// so. In any other sheet, a blank cell is refused unless its whole column is blank or it ends its
/// row.
fn fill_blanks(rows: &mut [CellRow], notes: &mut Vec<String>) -> Result<bool, TextError> {
    let is_one = |cell: &String| cell.parse() == Ok(1.0) && cell.starts_with('1');
    let has_only_ones =
        rows.iter().flat_map(|row| &row.cells).all(|cell| cell.is_empty() || is_one(cell));
    // Some programs end every line with a separator, which does not make a column.
    let ends =
        rows.iter().filter(|row| !row.is_blank()).map(|row| (row.filled().len(), row.cells.len()));
    let is_full = rows.iter().flat_map(CellRow::filled).all(|cell| !cell.is_empty())
        && ends.clone().all(|(filled, all)| filled + 1 >= all)
        && ends.map(|(filled, _)| filled).all_equal()
        && rows.iter().all(|row| !row.is_blank() || row.cells.len() < 2);
    if has_only_ones && !is_full && rows.iter().any(|row| !row.is_blank()) {
        rows.iter_mut()
            .flat_map(|row| &mut row.cells)
            .filter(|cell| cell.is_empty())
            .for_each(|cell| cell.push('0'));
        notes.push("read each blank cell as a 0".into());
        return Ok(true);
    }
    let mut is_used = [false; MAX_CELLS];
    for row in rows.iter() {
        row.cells.iter().zip(&mut is_used).for_each(|(cell, used)| *used |= !cell.is_empty());
    }
    for row in rows.iter() {
        let mut cells = (1..).zip(row.filled()).zip(is_used);
        if let Some(((at, _), _)) = cells.find(|((_, cell), used)| cell.is_empty() && *used) {
            let problem =
                format!("cell {at} is blank, though zeros are written elsewhere; write 0 or 1");
            return refuse(row.number, problem);
        }
    }
    let width = rows.iter().filter(|row| !row.is_blank()).map(|row| row.cells.len()).min();
    let unused = is_used[..width.unwrap_or(0)].iter().filter(|used| !**used).count();
    notes.extend(
        (unused > 0).then(|| format!("skipped the columns that are wholly blank: {unused}")),
    );
    Ok(false)
}
