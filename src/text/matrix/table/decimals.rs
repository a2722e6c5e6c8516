//! Decimal commas, which look like the commas between cells.

use itertools::Itertools;

use crate::text::lines::{Parsed, TextLine, quoted, refuse};

/// Rewrites decimal commas as points, so that `1,0;0,0` becomes `1.0;0.0`. If that line is the
/// whole text, it is left as it is, and reads as two rows.
pub(super) fn decimal_points(lines: &mut [TextLine<'_>], notes: &mut Vec<String>) -> Parsed<()> {
    let has_comma = |cell: &str| {
        cell.as_bytes()
            .windows(3)
            .any(|it| it[0].is_ascii_digit() && it[1] == b',' && it[2].is_ascii_digit())
    };
    let is_decimal = |cell: &str| matches!(cell.replacen(',', ".", 1).parse(), Ok(0.0 | 1.0_f64));
    let is_alone = lines.len() == 1;
    let mut first = None;
    for line in lines {
        // Of the pieces between quotes, every other one is a cell.
        let pieces = |mark: char| {
            line.text.split(mark).zip(0..).map(move |(it, at)| (it, mark != '"' || at % 2 == 1))
        };
        let cells = |mark: char| {
            pieces(mark).filter(|it| it.1).map(|it| it.0.trim()).filter(|it| !it.is_empty())
        };
        let mark = ['"', ';', '\t', ' '].into_iter().find(|&mark| cells(mark).count() > 1);
        let Some(mark) =
            mark.filter(|&mark| !(mark == ';' && is_alone) && cells(mark).any(has_comma))
        else {
            continue;
        };
        match cells(mark).find(|cell| has_comma(cell) && !is_decimal(cell)) {
            Some(_) if mark == ' ' => continue,
            Some(cell) => {
                let problem = format!(
                    "the cell {} is not 0 or 1, if its comma is a decimal one; if it parts columns, use only commas",
                    quoted(cell)
                );
                return refuse(line.number, problem);
            }
            None if mark == ' ' && first.is_none() && !cells(mark).all(has_comma) => continue,
            None => {}
        }
        let with_point = |(piece, is_cell): (&str, bool)| {
            if is_cell && has_comma(piece) { piece.replace(',', ".") } else { piece.into() }
        };
        line.text = pieces(mark).map(with_point).join(&mark.to_string()).into();
        first.get_or_insert(line.number);
    }
    notes.extend(
        first.map(|line| format!("line {line}: read the commas within cells as decimal commas")),
    );
    Ok(())
}
