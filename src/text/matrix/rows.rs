//! Reads rows of digits, which may be in brackets, and may be under a line with their sizes.

use super::lines::{MAX_SIDE, TextError, TextLine, refuse, too_large};
use crate::field::BitMatrix;

pub(super) const BRACKETS: [(char, char); 3] = [('[', ']'), ('(', ')'), ('{', '}')];

pub(super) fn read(lines: &[TextLine<'_>]) -> Result<BitMatrix, TextError> {
    let text_rows = RowScanner::default().scan(lines)?;
    match header(&text_rows) {
        Some(header) => header.matrix(),
        None => matrix(&text_rows),
    }
}

/// One row of the matrix or one line of its header, as its runs of digits.
#[derive(Default)]
struct TextRow<'a> {
    line: usize,
    runs: Vec<&'a str>,
    width: usize,
}

impl TextRow<'_> {
    fn digits(&self) -> impl Iterator<Item = char> {
        self.runs.iter().flat_map(|run| run.chars())
    }

    /// The first digit that is neither 0 nor 1.
    fn stray_digit(&self) -> Option<char> {
        self.digits().find(|&digit| digit > '1')
    }

    /// The row as exactly `N` numbers, none of which starts with a zero.
    fn numbers<const N: usize>(&self) -> Option<[usize; N]> {
        let number = |run: &&str| (!run.starts_with('0')).then(|| run.parse().ok())?;
        self.runs.iter().map(number).collect::<Option<Vec<usize>>>()?.try_into().ok()
    }
}

/// The state of the pass that splits lines into rows.
#[derive(Default)]
struct RowScanner<'a> {
    text_rows: Vec<TextRow<'a>>,
    current: TextRow<'a>,
    /// The brackets still to be closed, and the lines that opened them.
    open: Vec<(char, usize)>,
}

impl<'a> RowScanner<'a> {
    fn scan(mut self, lines: &'a [TextLine<'_>]) -> Result<Vec<TextRow<'a>>, TextError> {
        let one_line = lines.iter().filter(|line| digits_in(&line.text) > 0).nth(1).is_none();
        for line in lines {
            self.scan_line(line.number, &line.text, one_line)?;
            // Inside inner brackets, a long row may be wrapped over several lines.
            if self.open.len() < 2 {
                self.end_row()?;
            }
        }
        match self.open.last() {
            Some(&(closing, line)) => refuse(line, format!("a bracket lacks its '{closing}'")),
            None => Ok(self.text_rows),
        }
    }

    /// Scans `content`, the text of line number `line`. `alone` says that no other line has digits.
    fn scan_line(&mut self, line: usize, content: &'a str, alone: bool) -> Result<(), TextError> {
        let semicolons_end_rows = content.split(';').any(|part| digits_in(part) > 1);
        let mut rest = content;
        while let Some(mark) = rest.chars().next() {
            let mut taken = mark.len_utf8();
            if mark.is_ascii_digit() {
                taken = self.take_digits(line, rest)?;
            } else if let Some(&(_, closing)) = BRACKETS.iter().find(|pair| pair.0 == mark) {
                self.open.push((closing, line));
            } else if self.open.pop_if(|open| open.0 == mark).is_some() {
                // `[0] [1] [1]` is one row; `[0 1] [1 0]` and `[[0] [1]]` are two.
                if !self.open.is_empty() || closes_a_row(&content[..content.len() - rest.len()]) {
                    self.end_row()?;
                }
            } else if mark == ';' && semicolons_end_rows && (alone || !self.open.is_empty()) {
                self.end_row()?;
            } else if rest.starts_with("...") {
                return refuse(
                    line,
                    "unexpected '...': the matrix was printed with parts left out",
                );
            } else if !mark.is_whitespace() && !",;\"".contains(mark) {
                return refuse(line, format!("unexpected {mark:?}: a matrix holds only 0 and 1"));
            }
            rest = &rest[taken..];
        }
        Ok(())
    }

    /// Takes the number that `text` starts with, and returns its length.
    fn take_digits(&mut self, line: usize, text: &'a str) -> Result<usize, TextError> {
        let prefix = |allowed: &str| -> &'a str {
            text.split(|c: char| !c.is_ascii_digit() && !allowed.contains(c)).next().unwrap_or(text)
        };
        let mut token = prefix("");
        let mut run = token;
        if text[token.len()..].starts_with(['.', 'e', 'E']) {
            // NumPy and spreadsheets write `1.`, `1.0`, `1.000e+00` and `1E+00`.
            token = prefix(".eE+-");
            run = match token.parse::<f64>() {
                Ok(0.0) if run.len() == 1 => "0",
                Ok(1.0) if run.len() == 1 => "1",
                _ => return refuse(line, format!("unexpected '{token:.20}': not 0 or 1")),
            };
        }
        if self.current.runs.is_empty() {
            self.current.line = line;
        }
        self.current.runs.push(run);
        self.current.width += run.len();
        if self.current.width > MAX_SIDE {
            return too_large(line, &format!("the row has more than {MAX_SIDE} columns"));
        }
        Ok(token.len())
    }

    fn end_row(&mut self) -> Result<(), TextError> {
        if !self.current.runs.is_empty() {
            self.text_rows.push(std::mem::take(&mut self.current));
        }
        // The first two rows may be a header, and so not count towards the limit.
        if self.text_rows.len() > MAX_SIDE + 2 {
            return check_height(&self.text_rows);
        }
        Ok(())
    }
}

/// Whether the brackets that close right after `before` hold more than one digit.
fn closes_a_row(before: &str) -> bool {
    digits_in(before.rsplit(BRACKETS.map(|pair| pair.0)).next().unwrap_or_default()) > 1
}

fn digits_in(text: &str) -> usize {
    text.bytes().filter(u8::is_ascii_digit).count()
}

fn check_height(rows: &[TextRow<'_>]) -> Result<(), TextError> {
    match rows.get(MAX_SIDE) {
        Some(row) => too_large(row.line, &format!("there are more than {MAX_SIDE} rows")),
        None => Ok(()),
    }
}

/// A `rows columns` line, the count of matrices above it, and the rows below it.
struct SizeHeader<'a> {
    line: usize,
    matrices: usize,
    rows: usize,
    columns: usize,
    body: &'a [TextRow<'a>],
}

/// The header that `text_rows` start with, if they have one. `10 10` may be a header or a row. It
/// is a header if the next row is as wide as it says, or if it has a digit that no row can have.
fn header<'a>(text_rows: &'a [TextRow<'a>]) -> Option<SizeHeader<'a>> {
    let (matrices, text_rows) = match text_rows.first()?.numbers() {
        Some([count]) => (count, &text_rows[1..]),
        None => (1, text_rows),
    };
    let (sizes, body) = text_rows.split_first()?;
    let [rows, columns] = sizes.numbers()?;
    let fits = body.first().is_some_and(|first| first.width == columns);
    let header = SizeHeader { line: sizes.line, matrices, rows, columns, body };
    (fits || sizes.stray_digit().is_some()).then_some(header)
}

impl SizeHeader<'_> {
    fn matrix(&self) -> Result<BitMatrix, TextError> {
        let &Self { line, matrices, rows, columns, body } = self;
        let claim = format!("the header says {rows} × {columns}");
        if rows.max(columns) > MAX_SIDE {
            return too_large(line, &claim);
        }
        if let Some(extra) = body.get(rows).filter(|_| matrices > 1) {
            return refuse(extra.line, format!("the file holds {matrices} matrices; give one"));
        }
        if let Some(row) = body.iter().find(|row| row.width != columns) {
            return refuse(row.line, format!("the row has {} columns, but {claim}", row.width));
        }
        if body.len() != rows {
            return refuse(line, format!("{claim}, but {} rows follow", body.len()));
        }
        matrix(body)
    }
}

fn matrix(text_rows: &[TextRow<'_>]) -> Result<BitMatrix, TextError> {
    let first = text_rows.first().ok_or(TextError::Empty)?;
    check_height(text_rows)?;
    for row in text_rows {
        if let Some(digit) = row.stray_digit() {
            return refuse(row.line, format!("unexpected '{digit}': a matrix holds only 0 and 1"));
        }
        if row.width != first.width {
            let (width, expected, line) = (row.width, first.width, first.line);
            let problem = format!("the row has {width} columns, but line {line} has {expected}");
            return refuse(row.line, problem);
        }
    }
    let mut digits = text_rows.iter().flat_map(TextRow::digits);
    Ok(BitMatrix::from_fn(text_rows.len(), first.width, |_, _| digits.next() == Some('1')))
}
