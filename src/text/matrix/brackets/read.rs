//! Finds where a matrix in brackets opens, and reads it with its declaration.

use itertools::Itertools;

use super::tokens::{Token, Tokens, is_opening, word_len};
use super::values::{Nesting, Value, not_one_matrix, value};
use crate::field::BitMatrix;
use crate::text::lines::{MAX_SIDE, Parsed, TextLine, quoted, refuse, too_large};
use crate::text::matrix::rows::{
    DigitRow, Sizes, ambiguous_groups, digits, groups_note, matrix_of,
};
use crate::text::matrix::table::{MAX_TITLES, skip_all};

/// Where a matrix opens.
#[derive(Clone, Copy)]
pub(in crate::text) struct Opening {
    /// The index of the line.
    at: usize,
    /// The bytes of a declaration such as `int H[2][3] =` on that line.
    declaration: usize,
    /// The bytes up to the first bracket of a list.
    prefix: usize,
}

pub(in crate::text) fn opening(lines: &[TextLine<'_>]) -> Option<Opening> {
    lines.iter().take(MAX_TITLES + 1).enumerate().find_map(|(at, line)| {
        let assignment =
            ["=", "<-"].iter().find_map(|mark| Some(line.text.find(mark)? + mark.len()));
        [0].into_iter().chain(assignment).find_map(|declaration| {
            let prefix = declaration + calls_len(&line.text[declaration..])?;
            Some(Opening { at, declaration, prefix })
        })
    })
}

/// If a matrix opens at the start of `text`, the length of the calls such as `array(` around it.
fn calls_len(text: &str) -> Option<usize> {
    let (mut rest, mut is_call) = (text.trim_start(), false);
    loop {
        let (word, after) = rest.split_at(word_len(rest));
        match after.chars().next() {
            // R's vector opens a list, which the parser then refuses by name.
            Some('(') if word == "c" && is_call => break rest = after,
            Some('(') if word.starts_with(char::is_alphabetic) => is_call = true,
            Some(',') if is_call && !word.is_empty() => {}
            Some('[') if word == "vec!" => break rest = after,
            _ => break,
        }
        rest = after[1..].trim_start();
    }
    let inside = rest.replacen("vec!", "", 1);
    let inside = inside
        .trim_start_matches(|c: char| c.is_whitespace() || is_opening(c) || "\"'".contains(c));
    let first = &inside[..word_len(inside)];
    // R labels its rows `[1,]`.
    let is_label = inside[first.len()..].strip_prefix(",]").is_some_and(|after| {
        after.contains(|c: char| c.is_alphanumeric() || c == '.') && !after.contains(is_opening)
    });
    let has_entries = inside.is_empty()
        || inside.starts_with(['0', '1', '-'])
        || (digits(first).is_some()
            && (first.starts_with(char::is_alphabetic) || !inside.contains(char::is_alphabetic)));
    let opens = rest.starts_with(is_opening) && has_entries && !is_label;
    (opens || (is_call && rest.is_empty())).then_some(text.len() - rest.len())
}

/// Reads the matrix that opens at `opening`. If the user has named this format, `is_named` allows
/// what might be meant otherwise.
pub(in crate::text) fn read(
    lines: &[TextLine<'_>],
    opening: Opening,
    is_named: bool,
    notes: &mut Vec<String>,
) -> Parsed<BitMatrix> {
    let (titles, first, later) =
        (&lines[..opening.at], &lines[opening.at], &lines[opening.at + 1..]);
    let (declaration, rest) = first.text.split_at(opening.declaration);
    let mut value = sequence(&mut Tokens::new(first.number, rest, later))?;
    // A C declaration may stand on the line above its brace.
    let above =
        titles.last().filter(|line| declaration.is_empty() && line.text.trim_end().ends_with('='));
    let titles = &titles[..titles.len() - usize::from(above.is_some())];
    let (line, declaration) = above.map_or((first.number, declaration), |it| (it.number, &it.text));
    value = declared(value, line, declaration)?;
    if let Some(sizes) = skip_all(titles, value.rows[0].digits.len(), notes)? {
        sizes.check(&value.rows)?;
    }
    let prefix = above.map_or(first.text[..opening.prefix].trim(), |it| it.text.trim());
    let prefix: String = prefix.chars().take(40).collect();
    notes.extend(
        (!prefix.is_empty()).then(|| format!("line {line}: skipped {prefix:?} before the matrix")),
    );

    let gaps = later.iter().filter(|line| line.follows_gap).collect_vec();
    let starts_row = |line: &TextLine<'_>| line.text.trim_start().starts_with(is_opening);
    if value.has_groups && value.rows.len() == 1 && !is_named {
        return ambiguous_groups(first.number, "brackets");
    } else if value.nesting == Nesting::Split
        && !is_named
        && gaps.len() + 1 < value.rows.len()
        && gaps.first().is_some_and(|it| starts_row(it))
    {
        let problem = "after this empty line a second matrix may start; give one, or use --input-format brackets";
        return refuse(gaps[0].number, problem);
    }
    notes.extend(value.has_groups.then(|| groups_note(first.number)));
    matrix_of(&value.rows)
}

/// Parses all the values that are left. Several of them must each be a row.
fn sequence(tokens: &mut Tokens<'_>) -> Parsed<Value> {
    let mut values = vec![(tokens.line, false, value(tokens, 0)?)];
    loop {
        let mut is_parted = false;
        while [',', ';', '\n'].into_iter().any(|mark| tokens.take(Token::Mark(mark))) {
            is_parted = true;
        }
        if tokens.peek() == Token::End {
            break;
        } else if values.len() == 64 * MAX_SIDE {
            return too_large(tokens.line, &format!("there are more than {MAX_SIDE} rows"));
        }
        values.push((tokens.line, is_parted, value(tokens, 0)?));
    }
    if values.len() == 1 {
        return Ok(values.remove(0).2);
    }
    let (mut rows, has_groups) = (Vec::<DigitRow>::new(), values.iter().any(|it| it.2.has_groups));
    let second = values[1].0;
    for (_, is_parted, value) in values {
        let is_one_line = value.rows.len() == 1;
        let Some(row) = value.into_row().filter(|_| is_one_line) else {
            return not_one_matrix(second);
        };
        match rows.last_mut() {
            // `[0][1][1]` is one row.
            Some(last) if !is_parted && row.digits.len() == 1 => last.digits.extend(row.digits),
            _ => rows.push(row),
        }
    }
    Ok(Value { rows, nesting: Nesting::Split, has_groups })
}

/// Checks `value` against the dimensions in a `declaration` such as `int H[2][3] =`, which also give
/// a flat list its shape.
fn declared(value: Value, line: usize, declaration: &str) -> Parsed<Value> {
    let dimensions =
        declaration.split('[').skip(1).filter_map(|it| Some(it.split_once(']')?.0.trim()));
    let dimensions = dimensions.filter(|it| !it.contains(';')).collect_vec();
    let size = |text: &str| text.parse::<usize>().ok();
    let entries: usize = value.rows.iter().map(|row| row.digits.len()).sum();
    let (rows, columns) = match (&dimensions[..], value.nesting) {
        ([], _) | ([_], Nesting::Split | Nesting::Nested) => return Ok(value),
        ([length], _)
            if length.is_empty() || size(length) == Some(entries) || value.rows.len() > 1 =>
        {
            return Ok(value);
        }
        (&[rows, columns], Nesting::Flat) => match (size(rows), size(columns)) {
            (None, None) => (None, None),
            (rows, columns) => (
                rows.or(entries.checked_div(columns.unwrap_or(0))),
                columns.or(entries.checked_div(rows.unwrap_or(0))),
            ),
        },
        (&[rows, columns], _) => {
            // A string in C has one more character, which ends it.
            let columns = size(columns).filter(|_| value.nesting == Nesting::Nested);
            (size(rows).or(Some(value.rows.len())), columns.or(Some(value.rows[0].digits.len())))
        }
        ([_], _) => (None, None),
        _ => return not_one_matrix(line),
    };
    match rows.zip(columns) {
        Some((rows, columns)) => value.with_sizes(Sizes { line, rows, columns }),
        None => refuse(
            line,
            format!("{} gives the list no shape; put each row in brackets", quoted(declaration)),
        ),
    }
}
