//! The JSON forms of paths, schedules and schemes, which outside programs rely on.

use std::ffi::OsStr;

use anyhow::Result;
use itertools::iproduct;
use serde::Serialize;

use super::output;
use crate::cauchy::MatrixHeuristic;
use crate::field::Element;
use crate::schedule::{Heuristic, Schedule, Value};
use crate::search::GridCell;
use crate::shown::is_unprintable;
use crate::table::{Change, Goal, Scheme};

/// Prints `value` as one line of JSON.
pub(super) fn print(value: &impl Serialize) -> Result<()> {
    // JSON lets some control characters stand as they are, but a terminal would act on them.
    let mut text = String::new();
    for c in serde_json::to_string(value)?.chars() {
        match is_unprintable(c) {
            true => text += &format!("\\u{:04x}", u32::from(c)),
            false => text.push(c),
        }
    }
    output::print(text + "\n")
}

/// The bytes of `path` in hex, if it is not UTF-8 and so cannot be a string.
pub(super) fn hex_unless_text(path: impl AsRef<OsStr>) -> Option<String> {
    let bytes = path.as_ref().to_str().is_none().then(|| path.as_ref().as_encoded_bytes())?;
    Some(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
}

/// Puts `paths` into `object` as the array `key`. Any that are not UTF-8 are null there, and have
/// their bytes in a second array.
pub(super) fn insert_paths(object: &mut serde_json::Value, key: &str, paths: &[impl AsRef<OsStr>]) {
    object[key] = paths.iter().map(|path| path.as_ref().to_str()).collect();
    if paths.iter().any(|path| path.as_ref().to_str().is_none()) {
        object[format!("{key}_hex")] = paths.iter().map(hex_unless_text).collect();
    }
}

#[derive(Serialize)]
pub(super) struct ScheduleJson<'a> {
    xors: usize,
    depth: usize,
    steps: &'a [[Value; 2]],
    outputs: &'a [Option<Value>],
}

impl<'a> From<&'a Schedule> for ScheduleJson<'a> {
    fn from(schedule: &'a Schedule) -> Self {
        Self {
            xors: schedule.xors(),
            depth: schedule.depth(),
            steps: schedule.steps(),
            outputs: schedule.outputs(),
        }
    }
}

#[derive(Serialize)]
struct DecodingJson<'a> {
    lost: &'a [usize],
    #[serde(flatten)]
    schedule: ScheduleJson<'a>,
}

#[derive(Serialize)]
struct CellJson {
    matrix_heuristic: &'static str,
    schedule_heuristic: &'static str,
    ones: usize,
    xors: usize,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    reduced: bool,
}

#[derive(Serialize)]
pub(super) struct NotRunJson {
    matrix_heuristic: &'static str,
    schedule_heuristic: &'static str,
}

/// The pairs of heuristics that have no cell in `grid`. An empty grid yields none.
pub(super) fn not_run(grid: &[GridCell]) -> impl Iterator<Item = NotRunJson> {
    let has =
        |place| grid.iter().any(|cell| (cell.matrix_heuristic, &cell.schedule_heuristic) == place);
    let places = iproduct!(MatrixHeuristic::ALL, Heuristic::PAPER)
        .filter(move |&place| !grid.is_empty() && !has(place));
    places.map(|(matrix, schedule)| NotRunJson {
        matrix_heuristic: matrix.name(),
        schedule_heuristic: schedule.name(),
    })
}

#[derive(Serialize)]
pub(super) struct SchemeJson<'a> {
    id: String,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    superseded: bool,
    k: usize,
    m: usize,
    w: usize,
    polynomial: u32,
    matrix: Vec<&'a [Element]>,
    ones: usize,
    #[serde(flatten)]
    schedule: ScheduleJson<'a>,
    matrix_heuristic: &'a str,
    schedule_heuristic: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    alpha: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    decodings: Vec<DecodingJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    grid: Option<Vec<CellJson>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    not_run: Vec<NotRunJson>,
    /// The id of the table's winner after a search, and of the one that this has superseded.
    #[serde(skip_serializing_if = "Option::is_none")]
    winner: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replaced: Option<&'a str>,
}

impl<'a> SchemeJson<'a> {
    pub fn new(scheme: &'a Scheme, goal: Goal) -> Self {
        let (matrix, [matrix_heuristic, schedule_heuristic]) =
            (scheme.matrix(), scheme.heuristics());
        let decodings = scheme.decodings().iter();
        Self {
            id: scheme.id(),
            superseded: false,
            k: scheme.k(),
            m: scheme.m(),
            w: scheme.w(),
            polynomial: matrix.field().polynomial(),
            matrix: (0..matrix.rows()).map(|row| matrix.row(row)).collect(),
            ones: scheme.ones(),
            schedule: scheme.schedule().into(),
            matrix_heuristic,
            schedule_heuristic,
            alpha: goal.alpha.map(f64::from),
            decodings: decodings
                .map(|(lost, steps)| DecodingJson { lost, schedule: steps.into() })
                .collect(),
            grid: None,
            not_run: Vec::new(),
            winner: None,
            replaced: None,
        }
    }

    pub fn superseded(self, superseded: bool) -> Self {
        Self { superseded, ..self }
    }

    /// Adds the `grid` of the search that found the scheme, and the `change` that it made to the table.
    pub fn searched(self, grid: &[GridCell], change: Option<&'a Change>) -> Self {
        let cell = |cell: &GridCell| CellJson {
            matrix_heuristic: cell.matrix_heuristic.name(),
            schedule_heuristic: cell.schedule_heuristic.name(),
            ones: cell.ones,
            xors: cell.xors,
            reduced: cell.reduced,
        };
        Self {
            grid: Some(grid.iter().map(cell).collect()),
            not_run: not_run(grid).collect(),
            winner: change.map(|change| change.after.winner.id.as_str()),
            replaced: change.and_then(Change::replaced).map(|old| old.id.as_str()),
            ..self
        }
    }
}
