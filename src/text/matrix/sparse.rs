//! The formats that list where the ones are: MatrixMarket, and MacKay's alist.

use itertools::{Itertools, iproduct};

use crate::field::BitMatrix;
use crate::text::lines::{MAX_SIDE, Parsed, TextError, TextLine, quoted, refuse, too_large};

/// The words that follow `%%MatrixMarket` on the first line, in lower case. `None` for any other
/// text.
pub(in crate::text) fn banner(text: &str) -> Option<Vec<String>> {
    let mut words = text.trim_start().lines().next()?.split_whitespace();
    let is_banner = words.next()?.trim_start_matches('%').eq_ignore_ascii_case("MatrixMarket");
    (is_banner && text.trim_start().starts_with('%'))
        .then(|| words.take(5).map(str::to_lowercase).collect())
}

fn integers(line: &TextLine<'_>) -> Option<Vec<usize>> {
    line.words().take(MAX_SIDE + 1).map(|word| word.parse().ok()).collect()
}

fn check_sizes(line: usize, rows: usize, columns: usize) -> Parsed<()> {
    match (rows.min(columns), rows.max(columns)) {
        (0, _) => Err(TextError::Empty),
        (_, ..=MAX_SIDE) => Ok(()),
        _ => too_large(line, &format!("the header says {rows} × {columns}")),
    }
}

pub(in crate::text) fn matrix_market(
    banner: &[String],
    lines: &[TextLine<'_>],
) -> Parsed<BitMatrix> {
    let banner = banner.iter().map(String::as_str).collect_vec();
    let [
        "matrix",
        layout @ ("coordinate" | "array"),
        kind @ ("pattern" | "integer" | "unsigned-integer" | "real"),
        symmetry @ ("general" | "symmetric"),
    ] = banner[..]
    else {
        let problem = "expected a MatrixMarket matrix that is coordinate or array; pattern, integer or real; and general or symmetric";
        return refuse(1, problem);
    };
    let lines = lines.iter().filter(|line| line.has_words()).collect_vec();
    let (sizes, entries) = lines.split_first().ok_or(TextError::Empty)?;
    let line = sizes.number;
    let (rows, columns, count) = match (layout, integers(sizes).as_deref()) {
        ("array", Some(&[rows, columns])) => (rows, columns, None),
        ("coordinate", Some(&[rows, columns, count])) => (rows, columns, Some(count)),
        _ => return refuse(line, format!("expected the sizes of a matrix in {layout} form")),
    };
    check_sizes(line, rows, columns)?;
    let is_mirrored = symmetry == "symmetric";
    if is_mirrored && rows != columns {
        return refuse(line, format!("a symmetric matrix cannot be {rows} × {columns}"));
    }
    let mut places = iproduct!(1..=columns, 1..=rows).filter(|(j, i)| !is_mirrored || i >= j);
    let expected = count.unwrap_or_else(|| places.clone().count());
    if entries.len() != expected {
        let found = entries.len();
        return refuse(
            line,
            format!("the header calls for {expected} entries, but {found} follow"),
        );
    }
    let [mut matrix, mut given] = [(); 2].map(|()| BitMatrix::zeros(rows, columns));
    for entry in entries {
        let mut words = entry.words();
        let mut index =
            |most: usize| words.next()?.parse().ok().filter(|it| (1..=most).contains(it));
        let place = match count {
            Some(_) => index(rows).zip(index(columns)),
            None => places.next().map(|(j, i)| (i, j)),
        };
        let Some((i, j)) = place else {
            let problem =
                format!("expected a row from 1 to {rows} and a column from 1 to {columns}");
            return refuse(entry.number, problem);
        };
        let value =
            if kind == "pattern" { Some(1.0) } else { words.next().and_then(|it| it.parse().ok()) };
        let (Some(value @ (0.0 | 1.0_f64)), None) = (value, words.next()) else {
            return refuse(entry.number, "the entry is not 0 or 1");
        };
        let (i, j) = if is_mirrored { (i.max(j), i.min(j)) } else { (i, j) };
        if !given.set(i - 1, j - 1) {
            return refuse(entry.number, format!("row {i}, column {j} is given twice"));
        }
        if value == 1.0 {
            matrix.set(i - 1, j - 1);
        }
        if value == 1.0 && is_mirrored {
            matrix.set(j - 1, i - 1);
        }
    }
    Ok(matrix)
}

/// The number of titles above an alist, and the weights of its columns and of its rows. `None` unless
/// the lines begin as an alist does: with the numbers of columns and rows, the largest weights, and
/// then those two lists.
pub(in crate::text) fn alist_head(lines: &[TextLine<'_>]) -> Option<(usize, [Vec<usize>; 2])> {
    let is_title = |line: &&TextLine<'_>| line.text.trim_start().starts_with(char::is_alphabetic);
    let titles = lines.iter().take_while(is_title).count();
    let [sizes, most, of_columns, of_rows] =
        lines[titles..].first_chunk()?.each_ref().map(integers);
    let ([columns, rows], [_, _]) = (sizes?.try_into().ok()?, most?.try_into().ok()?);
    let weights = [of_columns?, of_rows?];
    let fits = |side: usize, count: usize| weights[side].len() == count.min(MAX_SIDE + 1);
    (fits(0, columns) && fits(1, rows)).then_some((titles, weights))
}

pub(in crate::text) fn alist(lines: &[TextLine<'_>], notes: &mut Vec<String>) -> Parsed<BitMatrix> {
    let Some((titles, weights)) = alist_head(lines) else {
        return refuse(
            1,
            "expected an alist's sizes, its largest weights, and the weights of its columns and rows",
        );
    };
    let ((titles, lines), [columns, rows]) =
        (lines.split_at(titles), weights.each_ref().map(Vec::len));
    if rows.max(columns) > MAX_SIDE {
        return too_large(
            lines[0].number,
            &format!("the alist has more than {MAX_SIDE} rows or columns"),
        );
    }
    check_sizes(lines[0].number, rows, columns)?;
    notes.extend(titles.iter().map(TextLine::skipped));
    notes.push(format!("read as an alist of {columns} columns and {rows} rows"));
    from_lists(&weights, lines[3].number, &lines[4..])
}

/// Reads the body of an alist, which lists the rows of each column, and then the columns of each
/// row. Zeros pad a list. `line` is the number of the line above the body.
fn from_lists(
    weights: &[Vec<usize>; 2],
    mut line: usize,
    lists: &[TextLine<'_>],
) -> Parsed<BitMatrix> {
    let mut words = lists
        .iter()
        .flat_map(|line| line.words().map(|word| (line.number, word)))
        .filter(|it| it.1 != "0");
    let (columns, rows) = (weights[0].len(), weights[1].len());
    let mut listed = [(); 2].map(|()| BitMatrix::zeros(rows, columns));
    for (side, (most, of)) in [(rows, "row"), (columns, "column")].into_iter().enumerate() {
        for (own, &weight) in weights[side].iter().enumerate() {
            for _ in 0..weight {
                let Some((number, word)) = words.next() else {
                    return refuse(line, "the alist ends before its weights say");
                };
                line = number;
                let other = word.parse().ok().filter(|other| (1..=most).contains(other));
                let place = other.map(|other: usize| [(other - 1, own), (own, other - 1)][side]);
                if !place.is_some_and(|(row, column)| listed[side].set(row, column)) {
                    let problem =
                        format!("unexpected {}: not a new {of} from 1 to {most}", quoted(word));
                    return refuse(line, problem);
                }
            }
        }
    }
    if let Some((line, _)) = words.next() {
        return refuse(line, "the alist goes on after its weights say");
    }
    let [by_columns, by_rows] = listed;
    let differing = (0..rows).filter(|&row| by_columns.row(row) != by_rows.row(row));
    let mut places = iproduct!(differing, 0..columns);
    if let Some((i, j)) = places.find(|&(i, j)| by_columns.get(i, j) != by_rows.get(i, j)) {
        let (row, column) = (i + 1, j + 1);
        let problem = format!("the alist's two halves differ in row {row}, column {column}");
        return refuse(line, problem);
    }
    Ok(by_rows)
}
