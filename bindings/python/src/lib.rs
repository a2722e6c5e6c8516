//! The module `caco._native`, which converts Python's values and calls the library.
//!
//! The doc comments on exported items are Python's docstrings. `python/caco/_native.pyi` has their types,
//! and a test fails if it differs from the module.

mod arguments;
#[allow(unsafe_code)]
mod buffers;
mod codec;
mod errors;
mod gil;
mod matrix;
mod progress;
mod schedule;
mod search;
mod table;

use pyo3::prelude::*;

#[pymodule(gil_used = true)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<codec::Codec>()?;
    module.add_class::<progress::Progress>()?;
    module.add_class::<schedule::Schedule>()?;
    module.add_class::<table::Scheme>()?;
    module.add_class::<table::Table>()?;
    module.add_function(wrap_pyfunction!(schedule::frontier, module)?)?;
    module.add_function(wrap_pyfunction!(schedule::schedule, module)?)?;
    module.add_function(wrap_pyfunction!(search::search, module)?)
}
