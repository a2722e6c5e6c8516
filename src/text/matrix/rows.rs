//! The ways to write an entry, and the check that rows of entries make a matrix.

use crate::field::BitMatrix;
use crate::text::lines::{MAX_SIDE, Parsed, TextError, quoted, refuse, too_large};

/// The digits that `word` stands for, if it is a run of digits or one entry in another spelling.
pub(super) fn digits(word: &str) -> Option<&str> {
    match word.as_bytes() {
        b"TRUE" | b"True" | b"true" => Some("1"),
        b"FALSE" | b"False" | b"false" | b"-0." | b"-0.0" => Some("0"),
        // NumPy and spreadsheets write `1.`, `1.0`, `1.000e+00` and `1E+00`.
        [b'0' | b'1', b'.' | b'e' | b'E', ..] => match word.parse::<f64>() {
            Ok(0.0) => Some("0"),
            Ok(1.0) => Some("1"),
            _ => None,
        },
        bytes => (!bytes.is_empty() && bytes.iter().all(u8::is_ascii_digit)).then_some(word),
    }
}

pub(super) fn not_an_entry<T>(line: usize, word: &str) -> Parsed<T> {
    let why = match word.contains("...") || word.contains(['…', '⋮']) {
        true => "the matrix was printed with parts left out",
        false => "a matrix holds only 0 and 1",
    };
    refuse(line, format!("unexpected {}: {why}", quoted(word)))
}

/// One row as ASCII digits, and the line that it starts on.
#[derive(Clone, Default)]
pub(super) struct DigitRow {
    pub line: usize,
    pub digits: Vec<u8>,
}

/// The numbers of rows and columns that a text states, and the line that states them.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub line: usize,
    pub rows: usize,
    pub columns: usize,
}

impl Sizes {
    fn claim(self) -> String {
        format!("the header says {} × {}", self.rows, self.columns)
    }

    pub fn check_limit(self) -> Parsed<()> {
        match self.rows.max(self.columns) {
            ..=MAX_SIDE => Ok(()),
            _ => too_large(self.line, &self.claim()),
        }
    }

    pub fn check(self, rows: &[DigitRow]) -> Parsed<()> {
        self.check_limit()?;
        let claim = self.claim();
        if let Some(row) = rows.iter().find(|row| row.digits.len() != self.columns) {
            let width = row.digits.len();
            return refuse(row.line, format!("the row has {width} columns, but {claim}"));
        } else if rows.len() != self.rows {
            return refuse(self.line, format!("{claim}, but {} rows follow", rows.len()));
        }
        Ok(())
    }
}

pub(super) fn matrix_of(rows: &[DigitRow]) -> Parsed<BitMatrix> {
    let first = rows.first().filter(|first| !first.digits.is_empty()).ok_or(TextError::Empty)?;
    let columns = first.digits.len();
    if let Some(row) = rows.get(MAX_SIDE) {
        return too_large(row.line, &format!("there are more than {MAX_SIDE} rows"));
    }
    for &DigitRow { line, ref digits } in rows {
        if let Some(&digit) = digits.iter().find(|&&digit| digit > b'1') {
            let advice =
                "for lists of the ones in each row, use --input-format ones or ones-from-1";
            let digit = char::from(digit);
            return refuse(
                line,
                format!("unexpected '{digit}': a matrix holds only 0 and 1; {advice}"),
            );
        } else if digits.len() > MAX_SIDE {
            return too_large(line, &format!("the row has more than {MAX_SIDE} columns"));
        } else if digits.len() != columns {
            let (width, first) = (digits.len(), first.line);
            return refuse(
                line,
                format!("the row has {width} columns, but line {first} has {columns}"),
            );
        }
    }
    Ok(BitMatrix::from_fn(rows.len(), columns, |i, j| rows[i].digits[j] == b'1'))
}

/// Refuses a lone row in several groups of digits, since the groups may as well be rows.
pub(super) fn ambiguous_groups<T>(line: usize, format: &str) -> Parsed<T> {
    let advice = format!("write a row to a line, or use --input-format {format} for one row");
    refuse(line, format!("these groups of digits may be one row or several; {advice}"))
}

/// The note that a row is in several groups of digits, which could also be numbers.
pub(super) fn groups_note(line: usize) -> String {
    format!("line {line}: read each digit as an entry, though they stand in groups")
}
