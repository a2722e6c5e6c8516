//! The class `Schedule`, and the functions that search for one.

use std::sync::Arc;

use caco::search::{BitMatrix, Scheduled, Scheduler};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::arguments::{Natural, items, seconds, thread_count, tuple};
use crate::errors::{ParameterError, detached};
use crate::matrix::{MAX_SIDE, matrix_of};
use crate::progress::watched;

/// A list of two-input XORs that computes a 0/1 matrix, and has been checked against it.
///
/// Values are numbered. The inputs come first, one for each column, and then each step makes the next
/// value. The constructor checks a schedule of your own, and raises ParameterError if it is wrong.
/// A schedule can be pickled.
#[pyclass(frozen, module = "caco")]
pub(crate) struct Schedule {
    matrix: Arc<BitMatrix>,
    checked: caco::search::Schedule,
    /// The heuristic that made the schedule, if `schedule` or `frontier` returned it.
    #[pyo3(get)]
    heuristic: Option<String>,
    /// A sentence on the heuristics that needed cheaper settings or did not run, if there were any.
    #[pyo3(get)]
    note: Option<String>,
}

impl Schedule {
    pub fn of(scheme: &caco::Scheme) -> Self {
        let (matrix, checked) = (scheme.bit_matrix().into(), scheme.schedule().clone());
        Self { matrix, checked, heuristic: None, note: None }
    }

    fn found(
        matrix: &Arc<BitMatrix>,
        Scheduled { schedule, heuristic, note, .. }: Scheduled,
    ) -> Self {
        Self {
            matrix: Arc::clone(matrix),
            checked: schedule,
            heuristic: Some(heuristic.into()),
            note,
        }
    }
}

#[pymethods]
impl Schedule {
    #[new]
    #[pyo3(signature = (matrix, steps, outputs, heuristic = None, note = None))]
    fn new(
        matrix: &Bound<'_, PyAny>,
        steps: &Bound<'_, PyAny>,
        outputs: &Bound<'_, PyAny>,
        heuristic: Option<String>,
        note: Option<String>,
    ) -> PyResult<Self> {
        let (py, matrix) = (matrix.py(), Arc::new(matrix_of(matrix, None)?));
        let too_many = |limit: usize, what: &'static str| {
            move || ParameterError::new_err(format!("a schedule has at most {limit} {what}"))
        };
        let most_steps = MAX_SIDE * MAX_SIDE;
        let step = |step: Bound<'_, PyAny>| tuple(&step, "a step is a pair of values");
        let steps = items(steps, most_steps, too_many(most_steps, "steps"), step)?;
        let output =
            |it: Bound<'_, PyAny>| Ok(it.extract::<Option<Natural<u32>>>()?.map(|it| it.0));
        let outputs = items(outputs, MAX_SIDE, too_many(MAX_SIDE, "outputs"), output)?;
        let checked = detached(py, || caco::search::Schedule::new(&matrix, steps, outputs))?;
        Ok(Self { matrix, checked, heuristic, note })
    }

    /// The number of steps.
    #[getter]
    fn xors(&self) -> usize {
        self.checked.xors()
    }

    /// The XORs on the longest path from an input to an output.
    #[getter]
    fn depth(&self) -> usize {
        self.checked.depth()
    }

    /// The number of inputs.
    #[getter]
    fn columns(&self) -> usize {
        self.checked.columns()
    }

    /// The pair of earlier values that each step adds. Step i makes the value columns + i.
    #[getter]
    fn steps(&self) -> Vec<(u32, u32)> {
        self.checked.steps().iter().map(|&pair| pair.into()).collect()
    }

    /// The value that each row of the matrix equals, or None for a row of zeros.
    #[getter]
    fn outputs(&self) -> Vec<Option<u32>> {
        self.checked.outputs().to_vec()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let text = self.matrix.to_string();
        let rows: Vec<_> = text.lines().collect();
        let arguments = (rows, self.steps(), self.outputs(), &self.heuristic, &self.note);
        (py.get_type::<Self>(), arguments).into_pyobject(py)
    }

    fn __repr__(&self) -> String {
        let (rows, columns) = (self.checked.outputs().len(), self.columns());
        format!("<Schedule of {rows} x {columns}: {} XORs, depth {}>", self.xors(), self.depth())
    }
}

/// A scheduler with the settings that `schedule` and `frontier` share.
fn scheduler(
    matrix: &BitMatrix,
    time: Option<f64>,
    depth: Option<Natural>,
    seed: Option<Natural<u64>>,
    threads: Option<Natural>,
) -> PyResult<Scheduler<'_>> {
    let mut scheduler = Scheduler::new(matrix).seed(seed.map_or(0, |seed| seed.0));
    if let Some(time) = time {
        scheduler = scheduler.time(seconds(time)?);
    }
    if let Some(depth) = depth {
        scheduler = scheduler.depth(depth.0);
    }
    if let Some(threads) = threads {
        scheduler = scheduler.threads(thread_count(threads)?);
    }
    Ok(scheduler)
}

/// Returns the shortest Schedule found for a 0/1 matrix of up to 4096 x 4096.
///
/// matrix: rows of 0s and 1s, as lists, strings, an array or a sparse matrix; or a text in any
///     form that `caco schedule` reads; or a pathlib.Path to such a text. Each row is an output.
/// input_format: the form of a text that does not show it, such as "ones" or "ones-from-1".
/// time: the seconds to search for. Without it the work is fixed, and `seed` decides the result.
/// depth: the most XORs that a path from an input to an output may have.
/// heuristic: the only heuristic to run, such as "boyar-peralta" or "optimal".
/// earlier: a Schedule of the same matrix to go on from.
/// threads: by default, one for each core.
/// progress: a function that gets a Progress about ten times a second. If it raises StopIteration,
///     the search ends and returns the best schedule so far.
#[pyfunction]
#[pyo3(signature = (
    matrix, *, input_format = None, time = None, depth = None, heuristic = None, earlier = None,
    seed = None, threads = None, progress = None
))]
#[allow(clippy::too_many_arguments, reason = "they are Python's keyword arguments")]
pub(crate) fn schedule(
    matrix: &Bound<'_, PyAny>,
    input_format: Option<&str>,
    time: Option<f64>,
    depth: Option<Natural>,
    heuristic: Option<&str>,
    earlier: Option<&Schedule>,
    seed: Option<Natural<u64>>,
    threads: Option<Natural>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Schedule> {
    let (py, matrix) = (matrix.py(), Arc::new(matrix_of(matrix, input_format)?));
    let mut scheduler = scheduler(&matrix, time, depth, seed, threads)?;
    if let Some(name) = heuristic {
        scheduler = scheduler.heuristic(name);
    }
    if let Some(earlier) = earlier {
        scheduler = scheduler.earlier(earlier.checked.clone());
    }
    watched(py, progress, |watch| scheduler.run_with(watch))
        .map(|found| Schedule::found(&matrix, found))
}

/// Returns a Schedule for each depth that saves XORs, with the shallowest first.
///
/// The arguments are those of `schedule`. `depth` is the greatest to try, and `time` is for all the
/// depths together.
#[pyfunction]
#[pyo3(signature = (
    matrix, *, input_format = None, time = None, depth = None, seed = None, threads = None,
    progress = None
))]
pub(crate) fn frontier(
    matrix: &Bound<'_, PyAny>,
    input_format: Option<&str>,
    time: Option<f64>,
    depth: Option<Natural>,
    seed: Option<Natural<u64>>,
    threads: Option<Natural>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Vec<Schedule>> {
    let (py, matrix) = (matrix.py(), Arc::new(matrix_of(matrix, input_format)?));
    let scheduler = scheduler(&matrix, time, depth, seed, threads)?;
    let found = watched(py, progress, |watch| scheduler.frontier_with(watch))?;
    Ok(found.into_iter().map(|found| Schedule::found(&matrix, found)).collect())
}
