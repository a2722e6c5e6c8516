//! Removes the text around a matrix: titles above it, and the code that assigns it.

use super::lines::{TextLine, is_number};
use super::rows::BRACKETS;

const MAX_TITLES: usize = 20;

/// Takes off the lines of text above the matrix, and returns the last, which may be a header row.
pub(super) fn skip_titles<'a>(
    lines: &mut Vec<TextLine<'a>>,
    notes: &mut Vec<String>,
) -> Option<TextLine<'a>> {
    let mut filled = lines.iter().enumerate().filter(|(_, line)| line.has_words());
    let mut last = filled.clone().map(|(_, line)| line).rev();
    let (last, before) = (last.next()?, last.next());
    let has_label = |line: &TextLine<'_>| {
        let mut words = line.words().skip(1).peekable();
        words.peek().is_some() && words.all(is_number)
    };
    let is_labelled = |line: &TextLine<'_>| has_label(line) && !line.words().all(is_number);
    let rows_have_labels = is_labelled(last) && before.is_some_and(is_labelled);
    let width = last.words().map(columns_in).sum();
    let is_row = |line: &TextLine<'_>| {
        (rows_have_labels && has_label(line))
            || start_of_matrix(&line.text).is_some()
            || looks_like_row(line, width)
    };
    let (first_row, _) = filled.by_ref().take(MAX_TITLES + 1).find(|(_, line)| is_row(line))?;
    let titles = lines[..first_row].iter().rposition(|line| line.has_words())? + 1;
    let titles = lines.drain(..titles).filter(|line| line.has_words());
    let note = |line: &TextLine<'_>| {
        let text: String = line.text.trim().chars().take(40).collect();
        notes.push(format!("line {}: skipped {text:?}, as a title or a header", line.number));
    };
    titles.inspect(note).last()
}

/// The number of columns that `word` would fill in a row.
fn columns_in(word: &str) -> usize {
    if word.bytes().all(|byte| byte.is_ascii_digit()) { word.len() } else { 1 }
}

/// Whether `line` is probably a row of `width` columns. A row with a typing error counts too, so
/// that it is refused and not skipped as a title.
fn looks_like_row(line: &TextLine<'_>, width: usize) -> bool {
    let (words, numbers) =
        (line.words().count(), line.words().filter(|word| is_number(word)).count());
    let marks = line.words().flat_map(str::chars);
    let (bits, marks) = (marks.clone().filter(|mark| "01".contains(*mark)).count(), marks.count());
    4 * numbers > 3 * words
        || (2 * numbers >= words && line.words().map(columns_in).sum::<usize>() == width)
        || (2 * bits >= marks && marks == width)
        || (4 * bits > 3 * marks && marks.abs_diff(width) <= 2)
}

/// If the brackets of a matrix open on this line, returns the length of the text such as
/// `H = array(` before them, and the number of function calls in that text.
fn start_of_matrix(text: &str) -> Option<(usize, usize)> {
    let named = text.split_once('=').filter(|(name, _)| !name.ends_with("dtype"));
    let (mut rest, mut calls) = (named.map_or(text, |(_, value)| value).trim_start(), 0);
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || "._".contains(c))
    };
    while let Some((_, arguments)) = rest.split_once('(').filter(|(name, _)| is_name(name)) {
        (rest, calls) =
            (arguments.strip_prefix("GF(2),").unwrap_or(arguments).trim_start(), calls + 1);
    }
    let inside = rest
        .trim_start_matches(|c: char| c.is_whitespace() || BRACKETS.iter().any(|pair| pair.0 == c));
    let opens =
        inside.len() < rest.len() && (inside.is_empty() || inside.starts_with(['0', '1', '-']));
    (opens || (calls > 0 && rest.is_empty())).then_some((text.len() - rest.len(), calls))
}

/// Takes `H = ` and `array(…, dtype=int)` from around the brackets.
pub(super) fn unwrap(lines: &mut [TextLine<'_>], notes: &mut Vec<String>) {
    let Some(first) = lines.first_mut() else { return };
    let (length, calls) = start_of_matrix(&first.text).unwrap_or_default();
    let name: String = first.text.to_mut().drain(..length).take(40).collect();
    if !name.trim().is_empty() {
        notes.push(format!("line {}: skipped {:?} before the matrix", first.number, name.trim()));
    }
    for _ in 0..calls.min(4) {
        let Some(line) = lines.iter_mut().rfind(|line| line.text.contains(')')) else { return };
        let end = line.text.rfind(')').unwrap_or_default();
        let start = line.text[..end].rfind("dtype=").unwrap_or(end);
        line.text.to_mut().replace_range(start..=end, "");
    }
}
