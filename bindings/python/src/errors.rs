//! Turning the library's errors and panics into Python's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::import_exception;
use pyo3::prelude::*;

import_exception!(caco._errors, Error);
import_exception!(caco._errors, FileError);
import_exception!(caco._errors, InternalError);
import_exception!(caco._errors, MatrixError);
import_exception!(caco._errors, ParameterError);
import_exception!(caco._errors, ShardError);
import_exception!(caco._errors, TableError);
import_exception!(caco._errors, UnrecoverableError);

fn exception(error: caco::Error) -> PyErr {
    use caco::Error as E;
    let message = error.to_string();
    match error {
        E::Parameters { .. } => ParameterError::new_err(message),
        E::ShardCount { .. }
        | E::UnequalLengths { .. }
        | E::ShardLength { .. }
        | E::BadIndex { .. }
        | E::RepeatedIndex { .. } => ShardError::new_err(message),
        E::TooManyLost { .. } | E::Uncorrectable { .. } => UnrecoverableError::new_err(message),
        E::Table { .. } => TableError::new_err(message),
        E::Text { .. } => MatrixError::new_err(message),
        E::Input { cause, .. } => FileError::new_err((cause.raw_os_error(), message)),
        E::Worker { .. } => InternalError::new_err(message),
        E::Io { action, path, cause, .. } => file_error(action, path, &cause),
        _ => Error::new_err(message),
    }
}

/// An `OSError` shows its file's name after its message, so this message leaves the name out.
pub(crate) fn file_error(action: &str, path: std::path::PathBuf, cause: &std::io::Error) -> PyErr {
    let message = format!("cannot {action} the file: {cause}");
    FileError::new_err((cause.raw_os_error(), message, path.into_os_string()))
}

/// Calls the library. Left to PyO3, a panic would become an exception that `except Exception` misses.
#[inline]
pub(crate) fn guarded<T>(call: impl FnOnce() -> caco::Result<T>) -> PyResult<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(result) => result.map_err(exception),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            Err(InternalError::new_err(format!("CaCo has a bug: {text}")))
        }
    }
}

/// Calls the library as [`guarded`] does, while other Python threads run.
#[inline]
pub(crate) fn detached<T: Send>(
    py: Python<'_>,
    call: impl FnOnce() -> caco::Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| guarded(call))
}
