//! The text that `caco search` prints for one shape.

use std::path::Path;

use itertools::Itertools;

use super::json::not_run;
use super::table_report::clauses;
use crate::cauchy::MatrixHeuristic;
use crate::schedule::Heuristic;
use crate::search::GridCell;
use crate::search::schemes::shape_search::ShapeReport;
use crate::shown::Show;
use crate::table::{Alpha, Change, Table};

/// Describes the paper's grid, the winner, and the `change` to the table at `path`.
pub(super) fn describe(report: &ShapeReport, change: Option<&Change>, path: &Path) -> String {
    let scheme = report.scheme();
    let (k, m, w) = (scheme.k(), scheme.m(), scheme.w());
    let mut lines = vec![format!("k = {k}, m = {m}, w = {w}")];
    if !report.grid.is_empty() {
        lines.extend(grid(report));
    }
    let [matrix, schedule] = scheme.heuristics();
    let (xors, ones) = (scheme.xors(), scheme.ones());
    let (depth, id) = (scheme.schedule().depth(), scheme.id());
    lines.push(format!(
        "winner: {xors} XORs, {ones} ones ({matrix} matrix, {schedule} schedule), depth {depth}, id {id}"
    ));
    if report.entry.goal.alpha() != Alpha::ENCODING_ONLY {
        lines.push(format!(
            "decoding: {:.1} XORs on average",
            Alpha::decoding_score(scheme.matrix())
        ));
    }
    let path = path.shown();
    if let Some(change) = change {
        let (kept, clauses) = (&change.after.winner, clauses(scheme.shape(), change));
        let old = change.before.as_ref().map(|before| &before.winner);
        if old.is_some_and(|old| (&old.id, old.xors) == (&kept.id, kept.xors)) {
            let (id, xors) = (&kept.id, kept.xors);
            lines.push(format!(
                "{path} keeps its entry of {xors} XORs, {id}, which is at least as good"
            ));
        }
        lines.extend(
            (!clauses.is_empty()).then(|| format!("stored in {path}: {}", clauses.join("; "))),
        );
        if kept.id != report.entry.winner.id() && !report.entry.winner.decodings().is_empty() {
            lines.push(format!(
                "no decoding schedules are stored, because {path} got a better matrix during the \
                 search; `caco search --keep-matrix --decode-up-to N` makes them for that one"
            ));
        }
    } else {
        lines.push(format!(
            "not stored in {path}, because \"rs k={k} m={m}\" would then get it and write other parity"
        ));
    }
    if let Some(record) = Table::records().get(k, m, w).filter(|record| record.xors() < xors) {
        lines.push(format!(
            "the built-in record has {} XORs; a search with --records and without --keep-matrix starts from it",
            record.xors()
        ));
    }
    lines.join("\n") + "\n"
}

/// The lines of the paper's grid, with a row for each schedule heuristic, and its legend.
fn grid(report: &ShapeReport) -> Vec<String> {
    let is_overall_winner = |cell: &&GridCell| -> bool {
        let names = [cell.matrix_heuristic.name(), cell.schedule_heuristic.name()];
        names == report.scheme().heuristics() && cell.xors == report.scheme().xors()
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
