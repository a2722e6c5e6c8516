//! The formats that list where the ones are: MatrixMarket, and MacKay's alist.

use itertools::{Itertools, iproduct};

use super::lines::{MAX_SIDE, TextError, TextLine, refuse, too_large};
use crate::field::BitMatrix;

/// The words that follow `%%MatrixMarket` on the first line, in lower case. `None` for any other
/// text.
pub(super) fn banner(text: &str) -> Option<Vec<String>> {
    let mut words = text.trim_start().split(['\n', '\r']).next()?.split_whitespace();
    let is_banner = words.next()?.trim_start_matches('%').eq_ignore_ascii_case("MatrixMarket");
    (is_banner && text.trim_start().starts_with('%'))
        .then(|| words.take(5).map(str::to_lowercase).collect())
}

fn integers(line: &TextLine<'_>) -> Option<Vec<usize>> {
    line.words().take(MAX_SIDE + 1).map(|word| word.parse().ok()).collect()
}

fn check_sizes(line: usize, rows: usize, columns: usize) -> Result<(), TextError> {
    match (rows.min(columns), rows.max(columns)) {
        (0, _) => Err(TextError::Empty),
        (_, ..=MAX_SIDE) => Ok(()),
        _ => too_large(line, &format!("the header says {rows} × {columns}")),
    }
}

pub(super) fn matrix_market(
    banner: &[String],
    lines: &[TextLine<'_>],
) -> Result<BitMatrix, TextError> {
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
    let mut bits: Vec<Option<bool>> = vec![None; rows * columns];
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
        if bits[(i - 1) * columns + j - 1].replace(value == 1.0).is_some() {
            return refuse(entry.number, format!("row {i}, column {j} is given twice"));
        }
    }
    let is_one = |i: usize, j: usize| bits[i * columns + j] == Some(true);
    Ok(BitMatrix::from_fn(rows, columns, |i, j| is_one(i, j) || (is_mirrored && is_one(j, i))))
}

/// Reads an alist. `None` unless the lines begin as one does: with the numbers of columns and rows,
/// the largest weights, and then the weight of each column and of each row.
pub(super) fn alist(
    lines: &[TextLine<'_>],
    notes: &mut Vec<String>,
) -> Option<Result<BitMatrix, TextError>> {
    let (head, lists) = lines.split_first_chunk::<4>()?;
    let [sizes, most, of_columns, of_rows] = head.each_ref().map(integers);
    let ([columns, rows], [_, _]) = (sizes?.try_into().ok()?, most?.try_into().ok()?);
    let weights = [of_columns?, of_rows?];
    let fits = |side: usize, count: usize| weights[side].len() == count.min(MAX_SIDE + 1);
    (fits(0, columns) && fits(1, rows)).then(|| {
        check_sizes(head[0].number, rows, columns)?;
        notes.push(format!("read as an alist of {columns} columns and {rows} rows"));
        from_lists(&weights, head[3].number, lists)
    })
}

/// Reads the body of an alist, which lists the rows of each column, and then the columns of each
/// row. Zeros pad a list. `line` is the number of the line above the body.
fn from_lists(
    weights: &[Vec<usize>; 2],
    mut line: usize,
    lists: &[TextLine<'_>],
) -> Result<BitMatrix, TextError> {
    let mut words = lists
        .iter()
        .flat_map(|line| line.words().map(|word| (line.number, word)))
        .filter(|it| it.1 != "0");
    let (columns, rows) = (weights[0].len(), weights[1].len());
    let mut listed = [vec![false; rows * columns], vec![false; rows * columns]];
    for (side, (most, of)) in [(rows, "row"), (columns, "column")].into_iter().enumerate() {
        for (own, &weight) in weights[side].iter().enumerate() {
            for _ in 0..weight {
                let Some((number, word)) = words.next() else {
                    return refuse(line, "the alist ends before its weights say");
                };
                line = number;
                let other = word.parse().ok().filter(|other| (1..=most).contains(other));
                let place = other.map(|other: usize| {
                    [(other - 1) * columns + own, own * columns + other - 1][side]
                });
                let Some(place) = place.filter(|&place| !listed[side][place]) else {
                    let problem =
                        format!("unexpected '{word:.20}': not a new {of} from 1 to {most}");
                    return refuse(line, problem);
                };
                listed[side][place] = true;
            }
        }
    }
    if let Some((line, _)) = words.next() {
        return refuse(line, "the alist goes on after its weights say");
    }
    if let Some(place) = (0..rows * columns).find(|&place| listed[0][place] != listed[1][place]) {
        let (row, column) = (place / columns + 1, place % columns + 1);
        let problem = format!("the alist's two halves differ in row {row}, column {column}");
        return refuse(line, problem);
    }
    Ok(BitMatrix::from_fn(rows, columns, |i, j| listed[0][i * columns + j]))
}
