//! Bit matrices from Python's lists, arrays, texts and files.

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use caco::search::BitMatrix;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::arguments::{check_ordered, items};
use crate::errors::{MatrixError, ParameterError, detached, file_error};

/// The most rows, and the most columns, that the scheduler takes.
pub(crate) const MAX_SIDE: usize = 4096;

/// The matrix that `object` is. `format` names the form of a text or a file.
pub(crate) fn matrix_of(object: &Bound<'_, PyAny>, format: Option<&str>) -> PyResult<BitMatrix> {
    let py = object.py();
    if let Ok(text) = object.cast::<PyString>() {
        let text = text.to_str()?;
        return read(py, text.as_bytes(), format).map_err(|error| {
            match Path::new(text).is_file() {
                true => MatrixError::new_err(
                    "a str is read as a matrix; for a file, give a pathlib.Path",
                ),
                false => error,
            }
        });
    } else if object.hasattr("__fspath__")? {
        let path: PathBuf = object.extract()?;
        let open = || match path.is_dir() {
            true => Err(ErrorKind::IsADirectory.into()),
            false => File::open(&path),
        };
        let file = py.detach(open);
        return read(py, file.map_err(|cause| file_error("open", path, &cause))?, format);
    }
    if format.is_some() {
        Err(ParameterError::new_err("input_format is for a text or a path"))
    } else if object.hasattr("toarray")? {
        // A sparse matrix may stand for more entries than would fit in memory.
        let shape: Vec<usize> = object.getattr("shape")?.extract()?;
        match shape.iter().all(|&side| side <= MAX_SIDE) {
            true => from_rows(&object.call_method0("toarray")?),
            false => Err(too_large()),
        }
    } else if object.hasattr("__array__")? {
        // Iterating over a pandas frame gives its labels, and over a `numpy.matrix` more matrices.
        from_rows(&object.call_method0("__array__")?)
    } else if object.is_instance_of::<PyBytes>() || object.hasattr("read")? {
        Err(PyTypeError::new_err("give a matrix's text as a str, or its file as a pathlib.Path"))
    } else {
        from_rows(object)
    }
}

fn too_large() -> PyErr {
    MatrixError::new_err(format!("the matrix has more than {MAX_SIDE} rows or columns"))
}

/// Reads a text as `caco schedule` does. What the reader skipped or assumed becomes a warning.
fn read(py: Python<'_>, source: impl Read + Send, format: Option<&str>) -> PyResult<BitMatrix> {
    let (matrix, notes) = detached(py, || match format {
        Some(format) => BitMatrix::read_as(source, format),
        None => BitMatrix::read(source),
    })?;
    for note in notes {
        py.import("warnings")?.call_method1("warn", (note,))?;
    }
    Ok(matrix)
}

fn from_rows(rows: &Bound<'_, PyAny>) -> PyResult<BitMatrix> {
    check_ordered(rows, "rows")?;
    let rows = items(rows, MAX_SIDE, too_large, Ok)?;
    let rows = rows.into_iter().enumerate().map(|(index, row)| bits(index, row));
    let rows = rows.collect::<PyResult<Vec<_>>>()?;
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

/// The entries of `row`, which is row number `index`.
fn bits(index: usize, row: Bound<'_, PyAny>) -> PyResult<Vec<bool>> {
    row.py().check_signals()?;
    check_ordered(&row, "entries")?;
    if row.try_iter().is_err() {
        return Err(MatrixError::new_err(format!("row {index} is {row:?}, and not a list")));
    }
    let bit = |(column, entry): (usize, &Bound<'_, PyAny>)| {
        let digit = |text: String| text.parse().ok();
        match entry.extract::<f64>().ok().or_else(|| digit(entry.extract().ok()?)) {
            Some(0.0) => Ok(false),
            Some(1.0) => Ok(true),
            _ => Err(MatrixError::new_err(format!(
                "row {index} has {entry:?} in column {column}, but an entry must be 0 or 1"
            ))),
        }
    };
    // An array's own items are slow to make.
    let is_short_array = row.hasattr("tolist")? && row.len()? <= MAX_SIDE;
    let row = if is_short_array { row.call_method0("tolist")? } else { row };
    items(&row, MAX_SIDE, too_large, Ok)?.iter().enumerate().map(bit).collect()
}
