//! Parses the lists and the calls that make up a matrix in brackets.

use itertools::Itertools;

use super::tokens::{Token, Tokens};
use crate::text::lines::{MAX_SIDE, Parsed, quoted, refuse, too_large};
use crate::text::matrix::rows::{DigitRow, Sizes, digits, matrix_of, not_an_entry};

/// The functions that leave a matrix as it is, in lower case and without their modules.
const CONVERSIONS: [&str; 22] = [
    "array",
    "asarray",
    "matrix",
    "mat",
    "tensor",
    "gf",
    "gf2",
    "gf(2)",
    "sparse",
    "full",
    "logical",
    "double",
    "single",
    "uint8",
    "int8",
    "uint16",
    "int32",
    "uint32",
    "csr_matrix",
    "csc_matrix",
    "dataframe",
    "immutablematrix",
];
/// The most brackets and calls within one another.
const MAX_NESTING: usize = 16;
/// The most rows in one list. A flat list may be on more lines than a matrix has rows.
const MAX_ROWS: usize = 64 * MAX_SIDE;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Nesting {
    /// A list of entries. Its rows are only its lines.
    Flat,
    /// A list whose rows are strings, or end in semicolons.
    Split,
    /// A list of lists.
    Nested,
}

pub(super) struct Value {
    pub rows: Vec<DigitRow>,
    pub nesting: Nesting,
    /// Whether a row is written in several groups of digits.
    pub has_groups: bool,
}

impl Value {
    /// The value as one row, if it can be one.
    pub fn into_row(self) -> Option<DigitRow> {
        let is_row = self.nesting == Nesting::Flat
            || (self.nesting == Nesting::Split && self.rows.len() == 1);
        let line = self.rows.first().filter(|_| is_row)?.line;
        Some(DigitRow { line, digits: self.rows.into_iter().flat_map(|row| row.digits).collect() })
    }

    /// Checks the value against `sizes`, after cutting a flat list into rows of that length.
    pub fn with_sizes(mut self, sizes: Sizes) -> Parsed<Self> {
        sizes.check_limit()?;
        if self.nesting == Nesting::Flat {
            let entries = self.rows.iter().flat_map(|row| row.digits.iter().copied()).collect_vec();
            if entries.len() != sizes.rows * sizes.columns || entries.is_empty() {
                let Sizes { line, rows, columns } = sizes;
                return refuse(
                    line,
                    format!(
                        "the list has {} entries for a matrix of {rows} × {columns}",
                        entries.len()
                    ),
                );
            }
            let row = |digits: &[u8]| DigitRow { line: sizes.line, digits: digits.into() };
            self.rows = entries.chunks(sizes.columns).map(row).collect();
        }
        sizes.check(&self.rows)?;
        Ok(Self { nesting: Nesting::Nested, has_groups: false, ..self })
    }

    fn transposed(self) -> Parsed<Self> {
        let (matrix, line) = (matrix_of(&self.rows)?, self.rows[0].line);
        let digits = |j: usize| self.rows.iter().map(|row| row.digits[j]).collect();
        let rows = (0..matrix.columns()).map(|j| DigitRow { line, digits: digits(j) }).collect();
        Ok(Self { rows, nesting: Nesting::Nested, has_groups: false })
    }
}

pub(super) fn unexpected<T>(tokens: &Tokens<'_>, token: Token<'_>) -> Parsed<T> {
    match token {
        Token::End => refuse(tokens.line, "the text ends before the matrix does"),
        Token::Word(_) if tokens.peek() == Token::Mark('=') => not_one_matrix(tokens.line),
        _ => not_an_entry(tokens.line, &token.text()),
    }
}

pub(super) fn not_one_matrix<T>(line: usize) -> Parsed<T> {
    refuse(
        line,
        "the text holds more than one matrix, or an array of three dimensions; give one matrix",
    )
}

/// Whether a value starts at the next token.
fn is_value(tokens: &Tokens<'_>) -> bool {
    let mut ahead = tokens.clone();
    match ahead.next() {
        Token::Word(word) => digits(word).is_none() && matches!(ahead.next(), Token::Open(_)),
        token => matches!(token, Token::Open(_)),
    }
}

/// Parses a value, which is `depth` brackets deep.
pub(super) fn value(tokens: &mut Tokens<'_>, depth: usize) -> Parsed<Value> {
    let mut value = match tokens.next() {
        _ if depth > MAX_NESTING => return not_one_matrix(tokens.line),
        Token::Open(closing) => list(tokens, closing, depth + 1)?,
        Token::Word("vec!") if tokens.take(Token::Open(']')) => list(tokens, ']', depth + 1)?,
        Token::Word(name) if tokens.take(Token::Open(')')) => call(tokens, name, depth + 1)?,
        token => return unexpected(tokens, token),
    };
    while tokens.take(Token::Mark('\'')) || tokens.take(Token::Word(".T")) {
        value = value.transposed()?;
    }
    Ok(value)
}

/// Parses the arguments of the function `name`, and applies it.
fn call(tokens: &mut Tokens<'_>, name: &str, depth: usize) -> Parsed<Value> {
    let (line, function) = (tokens.line, name.rsplit('.').next().unwrap_or(name).to_lowercase());
    if function != "transpose" && !CONVERSIONS.contains(&&*function) {
        return refuse(
            line,
            format!("the function {} may change the matrix; give its result", quoted(name)),
        );
    }
    let (mut sizes, mut matrix) = (Vec::new(), None);
    loop {
        tokens.skip_line_ends();
        let mut ahead = tokens.clone();
        match (ahead.next(), ahead.next(), ahead.next()) {
            (Token::Mark(')'), ..) if matrix.is_some() => {}
            (Token::Word("dtype"), Token::Mark('='), Token::Word(_) | Token::Text(_))
            | (Token::Word("order"), Token::Mark('='), Token::Word("2")) => *tokens = ahead,
            (Token::Word("GF(2)"), Token::Mark(','), _) => drop(tokens.next()),
            (Token::Word(word), Token::Mark(','), _)
                if matrix.is_none() && sizes.len() < 2 && word.parse::<usize>().is_ok() =>
            {
                sizes.extend(word.parse::<usize>());
                tokens.next();
            }
            _ if matrix.is_none() && is_value(tokens) => matrix = Some(value(tokens, depth)?),
            (token, ..) => {
                let problem = format!(
                    "the argument {} may change the matrix; give the result",
                    quoted(&token.text())
                );
                return if token == Token::End {
                    unexpected(tokens, token)
                } else {
                    refuse(tokens.line, problem)
                };
            }
        }
        tokens.skip_line_ends();
        match (tokens.next(), matrix.take()) {
            (Token::Mark(','), so_far) => matrix = so_far,
            (Token::Mark(')'), Some(matrix)) => {
                let matrix = match sizes[..] {
                    [] => matrix,
                    [rows, columns] => matrix.with_sizes(Sizes { line, rows, columns })?,
                    _ => return refuse(line, "expected the numbers of both rows and columns"),
                };
                return if function == "transpose" { matrix.transposed() } else { Ok(matrix) };
            }
            (token, _) => return unexpected(tokens, token),
        }
    }
}

/// Parses a list up to its bracket `closing`.
fn list(tokens: &mut Tokens<'_>, closing: char, depth: usize) -> Parsed<Value> {
    let line = tokens.line;
    tokens.skip_line_ends();
    let (value, end) =
        if is_value(tokens) { lists(tokens, closing, depth)? } else { entries(tokens)? };
    match end {
        Token::End => refuse(line, format!("a bracket lacks its '{closing}'")),
        Token::Mark(mark) if mark == closing && value.rows.is_empty() => {
            refuse(line, "the brackets are empty")
        }
        Token::Mark(mark) if mark == closing => Ok(value),
        token => unexpected(tokens, token),
    }
}

/// Parses the values within a list, and returns them with the token that follows them.
fn lists<'a>(tokens: &mut Tokens<'a>, closing: char, depth: usize) -> Parsed<(Value, Token<'a>)> {
    // For each value, this says whether a semicolon follows it.
    let (mut values, mut semicolons) = (Vec::new(), Vec::new());
    while is_value(tokens) {
        if values.len() == MAX_SIDE {
            return too_large(tokens.line, &format!("there are more than {MAX_SIDE} rows"));
        }
        values.push((tokens.line, value(tokens, depth)?));
        semicolons.push(tokens.take(Token::Mark(';')));
        tokens.skip_line_ends();
        tokens.take(Token::Mark(','));
        tokens.skip_line_ends();
    }
    let has_groups = values.iter().any(|value| value.1.has_groups);
    let is_redundant =
        |only: &Value| closing == ')' || (only.nesting == Nesting::Split && only.rows.len() > 1);
    if values.len() == 1 && is_redundant(&values[0].1) {
        return Ok((values.remove(0).1, tokens.next()));
    } else if !semicolons[..semicolons.len() - 1].iter().all_equal() {
        return refuse(tokens.line, "the matrix is made of blocks; give its rows");
    }
    let rows = values
        .into_iter()
        .map(|(line, value)| value.into_row().map_or_else(|| not_one_matrix(line), Ok));
    Ok((Value { rows: rows.try_collect()?, nesting: Nesting::Nested, has_groups }, tokens.next()))
}

/// Parses the entries within a list, and returns them with the token that follows them.
fn entries<'a>(tokens: &mut Tokens<'a>) -> Parsed<(Value, Token<'a>)> {
    let mut value = Value { rows: Vec::new(), nesting: Nesting::Flat, has_groups: false };
    // These are the row being read, how many words it has, and the commas after them.
    let (mut row, mut words, mut commas) = (DigitRow::default(), 0, 0);
    loop {
        let token = tokens.next();
        let is_row =
            matches!(token, Token::Text(text) if digits(text).is_none_or(|it| it.len() > 1));
        match token {
            Token::Text(text) if is_row && (words > 0 || text.is_empty()) => {
                return unexpected(tokens, token);
            }
            Token::Word(text) | Token::Text(text) => {
                row.line = if words == 0 { tokens.line } else { row.line };
                for word in text.split([' ', ',']).filter(|word| !word.is_empty()) {
                    let Some(digits) = digits(word) else {
                        return unexpected(tokens, Token::Word(word));
                    };
                    row.digits.extend(digits.bytes());
                }
                words += 1;
                if commas > 0 && row.digits.len() > words {
                    let problem = "a number of several digits is neither an entry nor a row here; put each row in quotes or brackets";
                    return refuse(tokens.line, problem);
                }
                value.has_groups |= words > 1 && row.digits.len() > words;
                if !is_row {
                    continue;
                }
            }
            Token::Mark(',') => {
                commas += usize::from(words > 0);
                continue;
            }
            _ => {}
        }
        if is_row || token == Token::Mark(';') {
            value.nesting = Nesting::Split;
        }
        if value.rows.len() == MAX_ROWS {
            return too_large(tokens.line, &format!("there are more than {MAX_SIDE} rows"));
        }
        value.rows.extend((words > 0).then(|| std::mem::take(&mut row)));
        (words, commas) = (0, 0);
        if !is_row && !matches!(token, Token::Mark(';' | '\n')) {
            return Ok((value, token));
        }
    }
}
