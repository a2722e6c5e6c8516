//! Bit matrices from Python's lists, arrays, texts and files.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use caco::search::BitMatrix;
use pyo3::prelude::*;
use pyo3::types::{PyFrozenSet, PyMapping, PySet, PyString};

use crate::arguments::items;
use crate::errors::{MatrixError, detached, file_error};

/// The most rows, and the most columns, that the scheduler takes.
pub(crate) const MAX_SIDE: usize = 4096;

pub(crate) fn matrix_of(object: &Bound<'_, PyAny>) -> PyResult<BitMatrix> {
    let py = object.py();
    if let Ok(text) = object.cast::<PyString>() {
        read(py, text.to_str()?.as_bytes())
    } else if object.hasattr("__fspath__")? {
        let path: PathBuf = object.extract()?;
        let file = py.detach(|| File::open(&path));
        read(py, file.map_err(|cause| file_error("open", path, &cause))?)
    } else if object.hasattr("__array__")? {
        // Iterating over a pandas frame gives its labels, and over a `numpy.matrix` more matrices.
        from_rows(&object.call_method0("__array__")?)
    } else {
        from_rows(object)
    }
}

/// Reads a text as `caco schedule` does. What the reader skipped or assumed becomes a warning.
fn read(py: Python<'_>, source: impl Read + Send) -> PyResult<BitMatrix> {
    let (matrix, notes) = detached(py, || BitMatrix::read(source))?;
    for note in notes {
        py.import("warnings")?.call_method1("warn", (note,))?;
    }
    Ok(matrix)
}

fn from_rows(rows: &Bound<'_, PyAny>) -> PyResult<BitMatrix> {
    let rows = side(rows, "rows", |row| {
        row.py().check_signals()?;
        // An array's own items are slow to make, and a sparse matrix's are more matrices.
        let row = if row.hasattr("toarray")? {
            row.call_method0("toarray")?.call_method0("ravel")?
        } else {
            row
        };
        let row = if row.hasattr("tolist")? { row.call_method0("tolist")? } else { row };
        side(&row, "columns", |entry| bit(&entry))
    })?;
    let columns = rows.first().map_or(0, Vec::len);
    if let Some(index) = rows.iter().position(|row| row.len() != columns) {
        let found = rows[index].len();
        let reason = format!("row {index} has {found} entries, but row 0 has {columns}");
        return Err(MatrixError::new_err(reason));
    }
    if columns == 0 {
        return Err(MatrixError::new_err("the matrix is empty"));
    }
    Ok(BitMatrix::from_fn(rows.len(), columns, |row, column| rows[row][column]))
}

/// The rows of a matrix, or the columns of a row, as `name` says.
fn side<'py, T>(
    list: &Bound<'py, PyAny>,
    name: &str,
    convert: impl FnMut(Bound<'py, PyAny>) -> PyResult<T>,
) -> PyResult<Vec<T>> {
    let is_unordered = list.is_instance_of::<PySet>() || list.is_instance_of::<PyFrozenSet>();
    if is_unordered || list.is_instance_of::<PyMapping>() || list.try_iter().is_err() {
        let kind = list.get_type().name()?;
        return Err(MatrixError::new_err(format!("expected a list of {name}, but got {kind}")));
    }
    let too_many = || MatrixError::new_err(format!("the matrix has more than {MAX_SIDE} {name}"));
    items(list, MAX_SIDE, too_many, convert)
}

fn bit(entry: &Bound<'_, PyAny>) -> PyResult<bool> {
    let digit = |text: String| text.parse().ok();
    match entry.extract::<f64>().ok().or_else(|| digit(entry.extract().ok()?)) {
        Some(0.0) => Ok(false),
        Some(1.0) => Ok(true),
        _ => Err(MatrixError::new_err(format!("an entry is {entry:?}, but must be 0 or 1"))),
    }
}
