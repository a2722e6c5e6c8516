//! The function `search`.

use std::path::PathBuf;

use caco::search::Search;
use pyo3::prelude::*;

use crate::arguments::{Natural, items, seconds, thread_count, tuple};
use crate::errors::ParameterError;
use crate::progress::watched;
use crate::table::{Scheme, table_of};

/// The longest list of shapes. It only stops an endless iterable, since no table holds so many.
const MAX_SHAPES: usize = 1 << 20;

/// Returns, for each of `shapes` in turn, the Scheme with the fewest XORs that the search finds.
///
/// shapes: tuples (k, m, w), each for k data shards and m parity shards over GF(2**w).
/// effort: the work for each shape, from 1 up; by default 10. `seed` then decides the result.
/// time: the seconds for each shape, in place of an effort.
/// threads: by default, one for each core.
/// table: the path of a table file. The search starts from it, and merges each winner into it. If the
///     search is stopped or killed, the same call goes on from a checkpoint beside the file.
/// starting_from: another Table, or its path, to start from. Table.records() has good schemes.
/// keep_matrix: improves only the schedules of those tables' matrices, so the parity stays the same.
/// paper: runs only the heuristics of the CaCo paper.
/// alpha: selects by alpha * (XORs to encode) + (1 - alpha) * (mean XORs to decode); by default 1.
/// decode_up_to: also schedules the decoding of every loss of up to this many shards.
/// progress: a function that gets a Progress about ten times a second. If it raises StopIteration,
///     the search ends and returns the best schemes so far, leaving out the shapes that have none.
#[pyfunction]
#[pyo3(signature = (
    shapes, *, effort = None, time = None, seed = None, threads = None, table = None,
    starting_from = None, keep_matrix = false, paper = false, alpha = None, decode_up_to = None,
    progress = None
))]
#[allow(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
pub(crate) fn search(
    shapes: &Bound<'_, PyAny>,
    effort: Option<Natural<u32>>,
    time: Option<f64>,
    seed: Option<Natural<u64>>,
    threads: Option<Natural>,
    table: Option<PathBuf>,
    starting_from: Option<&Bound<'_, PyAny>>,
    keep_matrix: bool,
    paper: bool,
    alpha: Option<f64>,
    decode_up_to: Option<Natural>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Vec<Scheme>> {
    let py = shapes.py();
    let too_many = || ParameterError::new_err(format!("there are more than {MAX_SHAPES} shapes"));
    let shape =
        |it: Bound<'_, PyAny>| tuple(&it, "each shape in the list is (k, m, w)").map(Into::into);
    let shapes: Vec<(usize, usize, usize)> = items(shapes, MAX_SHAPES, too_many, shape)?;
    let mut search = Search::new(shapes.iter().copied()).keep_matrix(keep_matrix).paper(paper);
    search = match (effort, time) {
        (Some(_), Some(_)) => return Err(ParameterError::new_err("give effort or time, not both")),
        (Some(effort), None) => search.effort(effort.0),
        (None, Some(time)) => search.time(seconds(time)?),
        (None, None) => search,
    };
    if let Some(seed) = seed {
        search = search.seed(seed.0);
    }
    if let Some(threads) = threads {
        search = search.threads(thread_count(threads)?);
    }
    if let Some(path) = table {
        search = search.table(path);
    }
    if let Some(table) = starting_from {
        search = search.starting_from(&*table_of(table)?);
    }
    if let Some(alpha) = alpha {
        search = search.alpha(alpha);
    }
    if let Some(losses) = decode_up_to {
        search = search.decode_up_to(losses.0);
    }
    let winners = watched(py, progress, |watch| search.run_with(watch))?;
    Ok(shapes.into_iter().filter_map(|(k, m, w)| winners.get(k, m, w)).map(Scheme::from).collect())
}
