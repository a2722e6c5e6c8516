//! Numbers and lists from Python, checked against their limits.

use std::time::Duration;

use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFrozenSet, PySet};

use crate::errors::ParameterError;

/// An integer that is not negative. Out of range, it raises `ParameterError` and not `OverflowError`.
#[derive(Clone, Copy)]
pub(crate) struct Natural<T = usize>(pub T);

impl<'py, T: TryFrom<u64>> FromPyObject<'_, 'py> for Natural<T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        // A list of flags would otherwise pass for a list of the indices 0 and 1.
        if object.is_instance_of::<PyBool>() {
            return Err(PyTypeError::new_err("expected a number or an index, but got a bool"));
        }
        let value = match object.extract::<u64>() {
            Err(error) if error.is_instance_of::<PyOverflowError>(object.py()) => None,
            result => T::try_from(result?).ok(),
        };
        let Some(value) = value else {
            let fault = if object.lt(0)? { "negative" } else { "too large" };
            return Err(ParameterError::new_err(format!("the number {} is {fault}", *object)));
        };
        Ok(Self(value))
    }
}

/// Refuses a set or a dictionary in place of a list of `what`, in which the order matters.
#[inline]
pub(crate) fn check_ordered(list: &Bound<'_, PyAny>, what: &str) -> PyResult<()> {
    let is_set = list.is_instance_of::<PySet>() || list.is_instance_of::<PyFrozenSet>();
    if is_set || list.is_instance_of::<PyDict>() {
        let kind = list.get_type().name()?;
        return Err(PyTypeError::new_err(format!("expected a list of {what}, but got a {kind}")));
    }
    Ok(())
}

/// The items of `iterable`, each passed through `convert`. An iterable may be endless, so more than
/// `limit` of them raise what `too_many` makes.
#[inline]
pub(crate) fn items<'py, T>(
    iterable: &Bound<'py, PyAny>,
    limit: usize,
    too_many: impl Fn() -> PyErr,
    mut convert: impl FnMut(Bound<'py, PyAny>) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    let mut items = Vec::new();
    for item in iterable.try_iter()? {
        if items.len() == limit {
            return Err(too_many());
        }
        items.push(convert(item?)?);
    }
    Ok(items)
}

/// The N integers of `iterable`. `what` says what they should be, as in "a shape is (k, m, w)".
pub(crate) fn tuple<T: TryFrom<u64>, const N: usize>(
    iterable: &Bound<'_, PyAny>,
    what: &str,
) -> PyResult<[T; N]> {
    let wrong = || ParameterError::new_err(format!("{what}, but this is {iterable:?}"));
    check_ordered(iterable, "numbers")?;
    iterable.try_iter().map_err(|_| wrong())?;
    let numbers = items(iterable, N, wrong, |item| Ok(item.extract::<Natural<T>>()?.0))?;
    numbers.try_into().map_err(|_| wrong())
}

pub(crate) fn seconds(time: f64) -> PyResult<Duration> {
    Duration::try_from_secs_f64(time).map_err(|_| {
        ParameterError::new_err(format!(
            "time is {time}, but must be a number of seconds from 0 up"
        ))
    })
}

pub(crate) fn thread_count(Natural(threads): Natural) -> PyResult<usize> {
    const MOST: usize = 4096;
    (1..=MOST).contains(&threads).then_some(threads).ok_or_else(|| {
        ParameterError::new_err(format!("threads is {threads}, but must be from 1 to {MOST}"))
    })
}
