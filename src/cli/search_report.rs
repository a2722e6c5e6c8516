//! The text that `caco search` prints for one shape.

use std::path::Path;

use itertools::Itertools;

use super::json::not_run;
use crate::cauchy::MatrixHeuristic;
use crate::schedule::Heuristic;
use crate::search::GridCell;
use crate::search::schemes::phases::ShapeReport;
use crate::shown::Show;
use crate::table::{Alpha, Table};

/// Describes the paper's grid, the winner, and whether the `table` at `path` has taken the winner.
pub(super) fn describe(report: &ShapeReport, alpha: Alpha, table: &Table, path: &Path) -> String {
    let scheme = &report.scheme;
    let (k, m, w) = (scheme.k(), scheme.m(), scheme.w());
    let mut lines = vec![format!("k = {k}, m = {m}, w = {w}")];
    if !report.grid.is_empty() {
        lines.extend(grid(report));
    }
    let [matrix, schedule] = scheme.heuristics();
    let (xors, ones) = (scheme.xors(), scheme.ones());
    let depth = scheme.schedule().depth();
    lines.push(format!(
        "winner: {xors} XORs, {ones} ones ({matrix} matrix, {schedule} schedule), depth {depth}"
    ));
    if alpha != Alpha::ENCODING_ONLY {
        lines.push(format!(
            "decoding: {:.1} XORs on average",
            Alpha::decoding_score(scheme.matrix())
        ));
    }
    let path = path.shown();
    lines.push(match table.get(k, m, w) {
        Some(kept) if kept.matrix() != scheme.matrix() || kept.xors() < xors => {
            format!("{path} keeps its entry of {} XORs, which is at least as good", kept.xors())
        }
        _ if scheme.decodings().is_empty() => format!("stored in {path}"),
        _ => format!("stored in {path}, with {} decoding schedules", scheme.decodings().len()),
    });
    lines.join("\n") + "\n"
}

/// The lines of the paper's grid, with a row for each schedule heuristic, and its legend.
fn grid(report: &ShapeReport) -> Vec<String> {
    let is_overall_winner = |cell: &&GridCell| -> bool {
        let names = [cell.matrix_heuristic.name(), cell.schedule_heuristic.name()];
        names == report.scheme.heuristics() && cell.xors == report.scheme.xors()
    };
    let shortest = || report.grid.iter().min_by_key(|cell| (cell.xors, cell.ones));
    let winner = report.grid.iter().find(is_overall_winner).or_else(shortest);
    let row = |label: &str, cells: [String; 4]| -> String {
        let cells = cells.iter().map(|cell| format!("{cell:>15}")).join("");
        format!("  {label:<16}{cells}").trim_end().to_owned()
    };
    let text = |cell: &GridCell| -> String {
        let best = if Some(cell) == winner { "*" } else { "" };
        let reduced = if cell.reduced { "~" } else { "" };
        format!("{best}{reduced}{} ({})", cell.xors, cell.ones)
    };
    let mut lines =
        vec![row("XORs (ones)", MatrixHeuristic::ALL.map(|column| column.name().into()))];
    for &heuristic in Heuristic::PAPER {
        let cells = MatrixHeuristic::ALL.map(|column| {
            let here = |cell: &&GridCell| {
                (cell.matrix_heuristic, cell.schedule_heuristic) == (column, heuristic)
            };
            report.grid.iter().find(here).map_or("not run".into(), text)
        });
        lines.push(row(heuristic.name(), cells));
    }
    let any_reduced = report.grid.iter().any(|cell| cell.reduced);
    let legend = if any_reduced { "; ~ ran with cheaper settings, to fit the budget" } else { "" };
    lines.push(format!("  * the best of the grid{legend}"));
    if not_run(&report.grid).next().is_some() {
        lines.push(
            "  not run: it could not finish within the budget; raise --time or --effort".into(),
        );
    }
    lines
}
