//! One line of a table, parsed as a row.

use super::fields::{Field, Fields, fields, pieces};
use crate::text::lines::TextLine;

/// What a blank cell is among a row's digits.
pub(super) const BLANK: u8 = b' ';

#[derive(Default)]
pub(super) struct Row<'a> {
    pub line: usize,
    /// The label before the entries, or its last word or cell.
    pub label: Option<&'a str>,
    /// The `:` or `=` that ends the label.
    pub label_mark: Option<char>,
    /// The label after the entries, or its last word or cell.
    pub end_label: Option<&'a str>,
    /// The digits and the blank cells.
    pub digits: Vec<u8>,
    /// How many words the digits are written in.
    pub numbers: usize,
    /// The first and the last of those words.
    pub ends: [&'a str; 2],
    /// Whether each entry has a cell to itself.
    pub has_cells: bool,
    /// The first word that a row cannot have in its place.
    pub stray: Option<&'a str>,
}

/// Splits `text` into a label that ends in `:` or `=`, that mark, and the rest.
fn marked_label(text: &str) -> Option<(&str, char, &str)> {
    let label = pieces(text, |c| matches!(c, ':' | '=')).next()?;
    let mut rest = text[label.len()..].chars();
    let mark = rest.next()?;
    let is_label = match (&fields(label).list[..], mark) {
        ([Field::Name(_)], _) | ([Field::Digits(_)], ':') => true,
        // A label such as `row 1` may have one number, and a row of entries has more.
        ([Field::Name(_), others @ ..], _) => {
            others.iter().filter(|it| !matches!(it, Field::Name(_))).count() <= 1
        }
        _ => false,
    };
    let rest = rest.as_str().trim_start_matches([' ', '=']);
    let rest = rest.strip_prefix([',', ';', '\t']).unwrap_or(rest);
    let enclosed = rest.trim().strip_prefix('[').and_then(|it| it.strip_suffix(']'));
    is_label.then_some((label.trim(), mark, enclosed.unwrap_or(rest)))
}

impl<'a> Row<'a> {
    pub fn of(line: &'a TextLine<'_>) -> Self {
        let (mut row, mut text) = (Self { line: line.number, ..Self::default() }, &*line.text);
        if let Some((label, mark, rest)) = marked_label(text) {
            (row.label, row.label_mark, text) = (Some(label), Some(mark), rest);
        }
        let Fields { list, are_cells } = fields(text);
        row.has_cells = are_cells;
        for field in list {
            match (field, row.end_label) {
                (Field::Other(word), _) | (Field::Digits(_), Some(word)) => {
                    row.stray.get_or_insert(word);
                }
                (Field::Name(name), _) if row.numbers > 0 || row.label_mark.is_some() => {
                    row.end_label = Some(name);
                }
                (Field::Name(name), _) => (row.label, row.digits) = (Some(name), Vec::new()),
                (Field::Blank, Some(_)) => {}
                (Field::Blank, None) => row.digits.push(BLANK),
                (Field::Digits(digits), None) => {
                    row.ends = [if row.numbers == 0 { digits } else { row.ends[0] }, digits];
                    row.digits.extend(digits.bytes());
                    row.numbers += 1;
                }
            }
        }
        row
    }

    /// Whether the line has nothing but separators.
    pub fn is_blank(&self) -> bool {
        self.numbers == 0 && self.is_bare()
    }

    /// Whether the line has nothing but numbers and separators.
    pub fn is_bare(&self) -> bool {
        self.label.or(self.end_label).or(self.stray).is_none()
    }

    /// The number of digits.
    pub fn width(&self) -> usize {
        self.digits.iter().filter(|&&digit| digit != BLANK).count()
    }

    /// The row as exactly `N` positive numbers, where `N` is 1 or 2.
    pub fn as_sizes<const N: usize>(&self) -> Option<[usize; N]> {
        let size = |word: &&str| word.parse().ok().filter(|_| !word.starts_with('0'));
        let sizes: Option<Vec<usize>> = self.ends[..N].iter().map(size).collect();
        sizes.filter(|_| self.is_bare() && self.numbers == N)?.try_into().ok()
    }
}

/// The first and the last of `words`, if they are numbers that count up from 0 or 1.
pub(super) fn counting<'a>(words: impl Iterator<Item = &'a str>) -> Option<[usize; 2]> {
    let number = |word: &str| word.parse().ok().filter(|it: &usize| it.to_string() == word);
    let numbers: Vec<usize> = words.map(number).collect::<Option<_>>()?;
    let (&first, &last) = numbers.first().zip(numbers.last())?;
    (first <= 1 && numbers.into_iter().eq(first..=last)).then_some([first, last])
}
