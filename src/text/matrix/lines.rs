//! Splits a text into the lines that have something on them, and defines the errors that name a
//! line.

use std::borrow::Cow;

use crate::field::BitMatrix;

pub(super) const MAX_SIDE: usize = BitMatrix::MAX_SIDE;
/// The most lines in a text, which is enough for each entry to have a line of its own.
const MAX_LINES: usize = MAX_SIDE * (MAX_SIDE + 4);
/// The errors that a spreadsheet writes in a cell. They start like comments, and taking one for a
/// comment would drop a row in silence.
const CELL_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

#[derive(Debug, thiserror::Error)]
pub(super) enum TextError {
    #[error("the text is over 16 MiB, and the limit for a matrix is {MAX_SIDE} × {MAX_SIDE}")]
    TooLong,
    #[error("there is no matrix in it: expected rows of 0s and 1s")]
    Empty,
    #[error("line {line}: {problem}")]
    Line { line: usize, problem: String },
}

pub(super) fn refuse<T>(line: usize, problem: impl Into<String>) -> Result<T, TextError> {
    Err(TextError::Line { line, problem: problem.into() })
}

pub(super) fn too_large<T>(line: usize, what: &str) -> Result<T, TextError> {
    refuse(line, format!("{what}, and the limit for a matrix is {MAX_SIDE} × {MAX_SIDE}"))
}

/// A line without its comment, and its number in the text, counted from 1.
pub(super) struct TextLine<'a> {
    pub number: usize,
    pub text: Cow<'a, str>,
}

impl TextLine<'_> {
    /// The pieces of the line between its spaces, commas, semicolons and quotes.
    pub fn words(&self) -> impl Iterator<Item = &str> + Clone {
        self.text
            .split(|c: char| c.is_whitespace() || ",;\"".contains(c))
            .filter(|it| !it.is_empty())
    }

    pub fn has_words(&self) -> bool {
        self.words().next().is_some()
    }
}

pub(super) fn is_number(word: &str) -> bool {
    word.contains(|c: char| c.is_ascii_digit()) && word.parse::<f64>().is_ok()
}

/// The lines of `text`, without comments and empty lines.
pub(super) fn lines(text: &str) -> Result<Vec<TextLine<'_>>, TextError> {
    let mut lines = Vec::new();
    for (number, whole) in (1..).zip(text.split(['\n', '\r'])) {
        let start = ["#", "%", "//", "```"].iter().filter_map(|mark| whole.find(mark)).min();
        let (text, comment) = whole.split_at(start.unwrap_or(whole.len()));
        if let Some(error) = CELL_ERRORS.iter().find(|&error| comment.starts_with(error)) {
            return refuse(number, format!("unexpected '{error}': a spreadsheet's error"));
        } else if comment.starts_with('%') && text.ends_with(|c: char| c.is_ascii_digit()) {
            return refuse(number, "unexpected '%': a matrix holds only 0 and 1");
        } else if lines.len() == MAX_LINES {
            return too_large(number, &format!("there are more than {MAX_LINES} lines"));
        } else if text.contains(|c: char| !c.is_whitespace() || c == '\t') {
            lines.push(TextLine { number, text: with_digits(text) });
        }
    }
    Ok(lines)
}

/// Replaces true and false, as spreadsheets, NumPy and R write them, by 1 and 0.
fn with_digits(text: &str) -> Cow<'_, str> {
    let spellings = [("1", ["TRUE", "True", "true"]), ("0", ["FALSE", "False", "false"])];
    let mut replaced = Cow::from(text);
    for (digit, words) in spellings {
        for word in words.into_iter().filter(|word| text.contains(word)) {
            replaced = replaced.replace(word, digit).into();
        }
    }
    replaced
}

/// Decodes UTF-8, or UTF-16 in either byte order. Bytes that cannot be decoded become U+FFFD, which
/// is harmless in a comment and refused elsewhere.
pub(super) fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| -> String {
        let (pairs, odd) = bytes.as_chunks();
        let units = pairs.iter().copied().map(unit).chain(odd.iter().map(|_| 0xFFFD));
        String::from_utf16_lossy(&units.collect::<Vec<u16>>())
    };
    match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}
