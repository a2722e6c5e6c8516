//! Splits one line of a table into its fields.

use crate::text::lines::MAX_SIDE;
use crate::text::matrix::rows::digits;

/// A line is split into at most this many cells or words, which is too many for any row.
const MAX_FIELDS: usize = 2 * MAX_SIDE + 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Field<'a> {
    /// A cell with nothing in it.
    Blank,
    Digits(&'a str),
    /// A word that may be a label, or a cell that starts with such a word.
    Name(&'a str),
    /// A word that is none of those, such as `0.5` or `-1`.
    Other(&'a str),
}

pub(super) struct Fields<'a> {
    pub list: Vec<Field<'a>>,
    /// Whether commas, semicolons, tabs or bars part the line into cells, of which each is one field.
    pub are_cells: bool,
}

/// The pieces of `text` between the marks that stand outside of quotes and brackets.
pub(super) fn pieces(text: &str, is_mark: impl Fn(char) -> bool) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut depth) = (false, 0_usize);
    let is_split = move |c: char| {
        match c {
            '"' => is_quoted ^= true,
            '[' | '(' if !is_quoted => depth += 1,
            ']' | ')' if !is_quoted => depth = depth.saturating_sub(1),
            _ => return !is_quoted && depth == 0 && is_mark(c),
        }
        false
    };
    text.split(is_split).take(MAX_FIELDS)
}

/// Whether `word` starts as a label does. R labels a row `[1,]`, and a column `[,1]`.
fn is_name(word: &str) -> bool {
    let is_index = word.starts_with("[,") || (word.starts_with('[') && word.ends_with(",]"));
    is_index || word.starts_with(|c: char| c.is_alphabetic() || matches!(c, '_' | '$'))
}

fn field(word: &str) -> Field<'_> {
    let bare = word.trim_matches(|c: char| c == '"' || c.is_whitespace());
    match digits(bare) {
        Some(digits) => Field::Digits(digits),
        None if bare.is_empty() => Field::Blank,
        // R prints the zeros of a sparse matrix as points.
        None if bare == "." => Field::Digits("0"),
        None if is_name(bare) => Field::Name(word.trim()),
        None => Field::Other(bare),
    }
}

/// The words of `cell`. Quotes around several entries are dropped.
fn words(cell: &str) -> impl Iterator<Item = Field<'_>> {
    let cell = match field(cell) {
        Field::Other(bare) if !bare.contains('"') => bare,
        _ => cell,
    };
    let is_space = |c: char| c.is_whitespace() || matches!(c, '|' | ',' | ';');
    pieces(cell, is_space).map(field).filter(|&word| word != Field::Blank)
}

pub(super) fn fields(text: &str) -> Fields<'_> {
    let markdown = text.trim().strip_prefix('|').and_then(|rest| rest.strip_suffix('|'));
    let has = |marks: &[char]| pieces(text, |c| marks.contains(&c)).nth(1).is_some();
    let marks: &[char] = match markdown.filter(|inner| inner.contains('|')) {
        Some(_) => &['|'],
        None if has(&[',', ';']) => &[',', ';'],
        None if has(&['\t']) => &['\t'],
        None => return Fields { list: words(text).collect(), are_cells: false },
    };
    let (mut list, mut are_cells) = (Vec::new(), true);
    for cell in pieces(markdown.unwrap_or(text), |c| marks.contains(&c)) {
        let is_number = |word: &Field<'_>| matches!(word, Field::Digits(_));
        match field(cell) {
            // A label such as `row 1` is one cell.
            name @ Field::Name(_) if words(cell).filter(is_number).nth(1).is_none() => {
                list.push(name)
            }
            Field::Name(_) | Field::Other(_) => {
                let before = list.len();
                list.extend(words(cell).take(MAX_FIELDS.saturating_sub(before)));
                are_cells &= list.len() == before + 1;
            }
            single => list.push(single),
        }
    }
    if !are_cells && marks == ['\t'] {
        list.retain(|&field| field != Field::Blank);
    }
    Fields { list, are_cells }
}
