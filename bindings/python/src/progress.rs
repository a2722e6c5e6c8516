//! Running a search without the GIL, while Python hears of its progress and can stop it.

use std::ops::ControlFlow;

use pyo3::exceptions::{PyStopIteration, PyTypeError};
use pyo3::prelude::*;

use crate::errors::detached;

/// How a search stands. Its `progress` function gets one about ten times a second.
#[pyclass(frozen, get_all, module = "caco")]
pub(crate) struct Progress {
    /// The share of the work that is done, from 0 to 1.
    done: f64,
    /// The fewest XORs so far for the matrix, or for the shape that was last worked on.
    xors: Option<usize>,
    /// The number of shapes that are finished.
    shapes: usize,
}

#[pymethods]
impl Progress {
    fn __repr__(&self) -> String {
        let xors = self.xors.map_or("None".into(), |xors| xors.to_string());
        format!("Progress(done={:.3}, xors={xors}, shapes={})", self.done, self.shapes)
    }
}

type Watcher<'a> = &'a mut dyn FnMut(&caco::search::Progress) -> ControlFlow<()>;

/// Runs `search` with a watcher that handles signals and calls `callback`.
///
/// An exception from either cancels the search, and is raised once the search has saved its state.
/// After `StopIteration`, the best result so far is returned instead.
pub(crate) fn watched<T: Send>(
    py: Python<'_>,
    callback: Option<Py<PyAny>>,
    search: impl FnOnce(Watcher<'_>) -> caco::Result<T> + Send,
) -> PyResult<T> {
    if callback.as_ref().is_some_and(|callback| !callback.bind(py).is_callable()) {
        return Err(PyTypeError::new_err("progress must be a function that takes a Progress"));
    }
    let report = |py: Python<'_>, &caco::search::Progress { done, xors, shapes, .. }: &_| {
        py.check_signals()?;
        let call = |callback: &Py<PyAny>| callback.call1(py, (Progress { done, xors, shapes },));
        callback.as_ref().map(call).transpose().map(drop)
    };
    let mut raised: Option<PyErr> = None;
    let result = detached(py, || {
        search(&mut |progress| {
            if raised.is_none() {
                // An interpreter that is shutting down admits no thread, and needs no report.
                raised = Python::try_attach(|py| report(py, progress).err()).flatten();
            }
            if raised.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    });
    raised.filter(|error| !error.is_instance_of::<PyStopIteration>(py)).map_or(result, Err)
}
