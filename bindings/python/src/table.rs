//! The classes `Table` and `Scheme`.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyIterator;

use crate::arguments::Natural;
use crate::errors::{detached, guarded};
use crate::schedule::Schedule;

/// A Cauchy Reed-Solomon code with the XOR schedule that encodes it. `Codec(scheme)` runs it.
///
/// The code has been proven to survive any m losses, and the schedule checked against its matrix.
#[pyclass(frozen, module = "caco")]
pub(crate) struct Scheme(pub caco::Scheme);

impl From<&caco::Scheme> for Scheme {
    fn from(scheme: &caco::Scheme) -> Self {
        Self(scheme.clone())
    }
}

#[pymethods]
impl Scheme {
    /// The number of data shards.
    #[getter]
    fn k(&self) -> usize {
        self.0.k()
    }

    /// The number of parity shards.
    #[getter]
    fn m(&self) -> usize {
        self.0.m()
    }

    /// The field is GF(2**w).
    #[getter]
    fn w(&self) -> usize {
        self.0.w()
    }

    /// The number of XORs that encode one stripe of k * w packets.
    #[getter]
    fn xors(&self) -> usize {
        self.0.xors()
    }

    /// The name of the code in any table. Schemes with the same id write the same parity.
    #[getter]
    fn id(&self) -> String {
        self.0.id()
    }

    /// The string that names this code to `Codec`, with no table, in every later release.
    #[getter]
    fn spec(&self) -> PyResult<String> {
        guarded(|| Ok(caco::Codec::from_scheme(&self.0)?.spec()))
    }

    /// The field's polynomial, as bits.
    #[getter]
    fn polynomial(&self) -> u32 {
        self.0.polynomial()
    }

    /// The matrix, as m rows of k elements of the field.
    #[getter]
    fn coefficients(&self) -> Vec<Vec<u16>> {
        self.0.coefficients().chunks(self.0.k()).map(<[u16]>::to_vec).collect()
    }

    /// The matrix, as m * w rows of k * w bits.
    #[getter]
    fn bit_matrix(&self) -> Vec<Vec<u32>> {
        let matrix = self.0.bit_matrix();
        let row =
            |row| (0..matrix.columns()).map(|column| matrix.get(row, column).into()).collect();
        (0..matrix.rows()).map(row).collect()
    }

    /// The XORs that compute `bit_matrix`.
    #[getter]
    fn schedule(&self) -> Schedule {
        Schedule::of(&self.0)
    }

    fn __repr__(&self) -> String {
        let (k, m, w) = (self.k(), self.m(), self.w());
        format!("<Scheme {} for k={k} m={m} w={w}: {} XORs>", self.id(), self.xors())
    }
}

/// The best known Scheme for each of some shapes. Iterating gives those winners, by k, m and w.
#[pyclass(frozen, module = "caco")]
pub(crate) struct Table(Arc<caco::Table>);

/// The table that `object` is, or is the path of.
pub(crate) fn table_of(object: &Bound<'_, PyAny>) -> PyResult<Arc<caco::Table>> {
    match object.cast::<Table>() {
        Ok(table) => Ok(Arc::clone(&table.get().0)),
        Err(_) => Ok(Table::load(object.py(), object.extract()?)?.0),
    }
}

#[pymethods]
impl Table {
    /// Reads a table file, and checks each code and schedule in it.
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        detached(py, || Ok(Self(caco::Table::load(path)?.into())))
    }

    /// Returns the table behind the default codes. Its matrices never change between releases.
    #[staticmethod]
    fn shipped(py: Python<'_>) -> PyResult<Self> {
        detached(py, || Ok(Self(caco::Table::shipped().clone().into())))
    }

    /// Returns the table of the shortest known schemes. Its winners may change in any release.
    #[staticmethod]
    fn records(py: Python<'_>) -> PyResult<Self> {
        detached(py, || Ok(Self(caco::Table::records().clone().into())))
    }

    /// The schemes that have been beaten. A table keeps them, so that their parity can be rebuilt.
    #[getter]
    fn superseded(&self) -> Vec<Scheme> {
        self.0.superseded().map(Scheme::from).collect()
    }

    /// Returns the winner for k data shards and m parity shards over GF(2**w), or None.
    fn get(&self, k: Natural, m: Natural, w: Natural) -> Option<Scheme> {
        self.0.get(k.0, m.0, w.0).map(Scheme::from)
    }

    /// Returns the scheme with this id, whether it is a winner or superseded, or None.
    fn by_id(&self, id: &str) -> Option<Scheme> {
        self.0.by_id(id).map(Scheme::from)
    }

    /// Merges this table into the file at `path`, which need not exist. No scheme in the file is lost.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        detached(py, || self.0.save(path))
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        self.0.iter().map(Scheme::from).collect::<Vec<_>>().into_pyobject(py)?.try_iter()
    }

    fn __len__(&self) -> usize {
        self.0.iter().len()
    }

    fn __repr__(&self) -> String {
        format!("<Table of {} shapes>", self.__len__())
    }
}
