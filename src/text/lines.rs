//! Splits a text into the lines that have something on them, and defines the errors that name a
//! line.

use std::borrow::Cow;
use std::io::Read;

use crate::Error;
use crate::field::BitMatrix;
use crate::shown::Show;

pub(super) const MAX_SIDE: usize = BitMatrix::MAX_SCHEDULED_SIDE;
/// The size of the largest text. It has room for the largest matrix with several bytes for each
/// entry, and for the schedule of that matrix.
const MAX_BYTES: u64 = 128 << 20;
/// The most lines in a text, which bounds their memory.
const MAX_LINES: usize = 1 << 22;
/// The errors that a spreadsheet writes in a cell. They start like comments, and taking one for a
/// comment would drop a row in silence.
const CELL_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
const COMMENT_MARKS: [&str; 4] = ["#", "%", "//", "```"];

#[derive(Debug, thiserror::Error)]
pub(super) enum TextError {
    #[error("the text is over 128 MiB, and the limit for a matrix is {MAX_SIDE} × {MAX_SIDE}")]
    TooLong,
    #[error("there is no matrix in it: expected rows of 0s and 1s")]
    Empty,
    #[error("line {line}: {problem}")]
    Line { line: usize, problem: String },
}

pub(super) type Parsed<T> = Result<T, TextError>;

impl From<TextError> for Error {
    fn from(error: TextError) -> Self {
        Self::Text { reason: error.to_string() }
    }
}

pub(super) fn refuse<T>(line: usize, problem: impl Into<String>) -> Parsed<T> {
    Err(TextError::Line { line, problem: problem.into() })
}

pub(super) fn too_large<T>(line: usize, what: &str) -> Parsed<T> {
    refuse(line, format!("{what}, and the limit for a matrix is {MAX_SIDE} × {MAX_SIDE}"))
}

/// The start of `text` in quotes, and safe for a terminal.
pub(super) fn quoted(text: &str) -> String {
    format!("'{}'", text.trim().chars().take(30).collect::<String>().shown())
}

#[derive(Clone, Default)]
pub(super) struct TextLine<'a> {
    /// The line's number in the text, counted from 1.
    pub number: usize,
    /// The line without its comment.
    pub text: Cow<'a, str>,
    /// The comment that ends the line, if any.
    pub comment: &'a str,
    /// Whether an empty line lies between this line and the one before.
    pub follows_gap: bool,
}

impl TextLine<'_> {
    /// The pieces of the line between its spaces, commas, semicolons and quotes.
    pub fn words(&self) -> impl Iterator<Item = &str> + Clone {
        self.text
            .split(|c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"'))
            .filter(|it| !it.is_empty())
    }

    pub fn has_words(&self) -> bool {
        self.words().next().is_some()
    }

    /// The note that says that this line was not read.
    pub fn skipped(&self) -> String {
        let text: String = self.text.trim().chars().take(40).collect();
        format!("line {}: skipped {text:?}, as a title or a header", self.number)
    }
}

/// All of `source`, with each line ended by `\n`, and without the comments between `/*` and `*/`.
pub(super) fn text_of(source: impl Read) -> crate::Result<String> {
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| Error::Input { cause })?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(TextError::TooLong.into());
    }
    let mut text = decode(bytes);
    for (old, new) in [("\r\n", "\n"), ("\r", "\n"), ("\u{FEFF}", "")] {
        if text.contains(old) {
            text = text.replace(old, new);
        }
    }
    Ok(if text.contains("/*") { without_block_comments(&text)? } else { text })
}

fn without_block_comments(text: &str) -> Parsed<String> {
    let (mut kept, mut opened) = (String::new(), None);
    for (number, mut rest) in (1..).zip(text.split('\n')) {
        loop {
            let (before, after) = match opened {
                Some(_) => ("", rest.split_once("*/").map(|parts| parts.1)),
                None => match rest.split_once("/*") {
                    Some((before, after)) if comment_start(before).is_none() => {
                        (before, Some(after))
                    }
                    _ => (rest, None),
                },
            };
            kept.push_str(before);
            let Some(after) = after else { break };
            kept.push(' ');
            (rest, opened) = (after, opened.xor(Some(number)));
        }
        // A line within a comment must not pass for an empty one.
        kept.push_str(if opened.is_some() { "//\n" } else { "\n" });
    }
    opened.map_or(Ok(kept), |line| refuse(line, "a comment lacks its '*/'"))
}

/// Where the comment of `line` starts. A mark between two quotes starts none.
fn comment_start(line: &str) -> Option<usize> {
    let (bytes, mut from) = (line.as_bytes(), 0);
    loop {
        from += bytes[from..].iter().position(|byte| b"\"#%/`".contains(byte))?;
        if COMMENT_MARKS.iter().any(|mark| line[from..].starts_with(mark)) {
            return Some(from);
        }
        let closing = (bytes[from] == b'"').then(|| line[from + 1..].find('"')).flatten();
        from += closing.map_or(1, |length| length + 2);
    }
}

/// The lines of `text`, without those that are empty or only a comment.
pub(super) fn lines(text: &str) -> Parsed<Vec<TextLine<'_>>> {
    let (mut lines, mut follows_gap) = (Vec::new(), false);
    for (number, whole) in (1..).zip(text.split('\n')) {
        let (text, comment) = whole.split_at(comment_start(whole).unwrap_or(whole.len()));
        if let Some(error) = CELL_ERRORS.iter().find(|&error| comment.starts_with(error)) {
            return refuse(number, format!("unexpected '{error}': a spreadsheet's error"));
        } else if comment.starts_with('%') && text.ends_with(|c: char| c.is_ascii_digit()) {
            return refuse(number, "unexpected '%': a matrix holds only 0 and 1");
        } else if lines.len() == MAX_LINES {
            return refuse(number, format!("a text may have at most {MAX_LINES} lines"));
        } else if text.contains(|c: char| !c.is_whitespace() || c == '\t') {
            lines.push(TextLine { number, text: text.into(), comment, follows_gap });
            follows_gap = false;
        } else {
            follows_gap |= comment.is_empty();
        }
    }
    Ok(lines)
}

/// Decodes UTF-8, or UTF-16 in either byte order. Bytes that cannot be decoded become U+FFFD, which
/// is harmless in a comment and refused elsewhere.
fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| -> String {
        let (pairs, odd) = bytes.as_chunks();
        let units = pairs.iter().copied().map(unit).chain(odd.iter().map(|_| 0xFFFD));
        String::from_utf16_lossy(&units.collect::<Vec<u16>>())
    };
    match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(&bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|it| String::from_utf8_lossy(it.as_bytes()).into()),
    }
}
