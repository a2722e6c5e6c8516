//! The columns of each row's ones.
//!
//! ```text
//! lists = ([label ":"] number* end-of-line)+ | [name "="] ["["] ([label ":"] "[" number* "]")+ ["]"]
//! ```

use itertools::Itertools;

use crate::field::BitMatrix;
use crate::text::lines::{MAX_SIDE, Parsed, TextError, TextLine, quoted, refuse, too_large};

const OPENINGS: [char; 3] = ['[', '(', '{'];
const CLOSINGS: [char; 3] = [']', ')', '}'];

/// Each row's line, and the numbers on it.
pub(in crate::text) struct Lists(Vec<(usize, Vec<usize>)>);

impl Lists {
    pub fn parse(lines: &[TextLine<'_>]) -> Parsed<Self> {
        let (mut lists, mut last_label) = (Self(Vec::new()), None);
        // These are the brackets still to be closed, and whether the innermost holds a row.
        let (mut open, mut is_in_row) = (Vec::new(), false);
        let parts = |line: &'_ TextLine<'_>| line.text.find([':', '=']).map_or(0, |at| at + 1);
        let has_brackets = lines.iter().any(|line| line.text[parts(line)..].contains(OPENINGS));
        let mut depths = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            let (number, (label, text)) = (line.number, line.text.split_at(parts(line)));
            let row_number = label.trim_end_matches(':').trim().parse::<usize>().ok();
            if !label.is_empty()
                && row_number.is_none()
                && !label.trim_start().starts_with(char::is_alphabetic)
            {
                return refuse(number, format!("unexpected {}: not a label", quoted(label)));
            } else if row_number.is_some_and(|it| last_label.map_or(it > 1, |last| it != last + 1))
            {
                return refuse(number, "the rows' numbers do not count up from 0 or 1");
            } else if index > 0 && line.follows_gap && !has_brackets && label.is_empty() {
                return refuse(
                    number,
                    "an empty line above may be a row of zeros; label the rows, or put each in brackets",
                );
            }
            last_label = row_number;
            if !has_brackets {
                lists.start_row(number)?;
            }
            let is_mark = |c: char| !c.is_alphanumeric() && !matches!(c, '.' | '-');
            for piece in text.split_inclusive(is_mark) {
                let word = piece.strip_suffix(is_mark).unwrap_or(piece);
                match (word.parse(), lists.0.last_mut()) {
                    _ if word.is_empty() => {}
                    (Ok(column), Some((_, row)))
                        if (is_in_row || !has_brackets)
                            && row.len() <= MAX_SIDE
                            && (word == "0" || !word.starts_with('0')) =>
                    {
                        row.push(column)
                    }
                    _ => {
                        return refuse(
                            number,
                            format!("unexpected {}: not a column's number in a row", quoted(word)),
                        );
                    }
                }
                let Some(mark) = piece[word.len()..].chars().next() else { continue };
                let is_empty = lists.0.last().is_some_and(|row| row.1.is_empty());
                if let Some(kind) = OPENINGS.iter().position(|&it| it == mark)
                    && (open.is_empty() || (open.len() == 1 && (!is_in_row || is_empty)))
                {
                    if !is_in_row {
                        lists.start_row(number)?;
                    }
                    is_in_row = true;
                    open.push(CLOSINGS[kind]);
                } else if open.pop_if(|closing| *closing == mark).is_some() {
                    depths.extend(std::mem::take(&mut is_in_row).then_some(open.len()));
                    if open.is_empty() && depths.contains(&1) {
                        depths.push(usize::MAX);
                    }
                } else if !mark.is_whitespace()
                    && mark != ','
                    && !(mark == ';' && has_brackets && !is_in_row)
                {
                    return refuse(number, format!("unexpected {}", quoted(&mark.to_string())));
                }
            }
        }
        let end = lines.last().map_or(0, |line| line.number);
        depths.pop_if(|last| *last == usize::MAX);
        match open.last() {
            Some(closing) => refuse(end, format!("a bracket lacks its '{closing}'")),
            None if !depths.iter().all_equal() => {
                refuse(end, "the brackets hold more than one matrix")
            }
            None => Ok(lists),
        }
    }

    fn start_row(&mut self, line: usize) -> Parsed<()> {
        self.0.push((line, Vec::new()));
        match self.0.len() {
            ..=MAX_SIDE => Ok(()),
            _ => too_large(line, &format!("there are more than {MAX_SIDE} rows")),
        }
    }

    /// Whether the numbers can only be lists that count from 0. They must ascend, and be neither
    /// pairs of coordinates nor rows under a line of sizes.
    pub fn are_evident(&self) -> bool {
        let rows = || self.0.iter().map(|row| &row.1);
        let has_sizes = matches!(self.0.first().map(|row| &row.1[..]), Some(&[a, b]) if [a, b].contains(&(self.0.len() - 1)));
        rows().all(|row| row.is_sorted_by(|a, b| a < b))
            && rows().any(|row| row.first() == Some(&0))
            && rows().skip(1).flatten().any(|column| column.to_string().contains(|c| c > '1'))
            && (!rows().map(Vec::len).all_equal() || rows().all(|row| row.len() > 2))
            && !has_sizes
    }

    /// The matrix, if the first column has the number `base`.
    pub fn matrix(&self, base: usize, notes: &mut Vec<String>) -> Parsed<BitMatrix> {
        let ones = || {
            self.0
                .iter()
                .enumerate()
                .flat_map(|(i, (line, row))| row.iter().map(move |&j| (*line, i, j)))
        };
        let (line, _, last) = ones().max_by_key(|one| one.2).ok_or(TextError::Empty)?;
        if last >= MAX_SIDE + base {
            return too_large(line, &format!("there is a column {last}"));
        }
        let mut matrix = BitMatrix::zeros(self.0.len(), last + 1 - base);
        for (line, row, column) in ones() {
            if column < base {
                return refuse(line, "there is a column 0; use --input-format ones");
            } else if !matrix.set(row, column - base) {
                return refuse(line, format!("column {column} is given twice"));
            }
        }
        notes.push(format!(
            "took the columns to be those from {base} to the highest that is listed, {last}"
        ));
        Ok(matrix)
    }
}
