//! The class `Codec`.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyDict, PyList, PyType};

use crate::arguments::{Natural, check_ordered, items};
use crate::buffers::{Access, Loans, PerShard, new_bytearrays, new_bytes};
use crate::errors::{ParameterError, ShardError, detached, guarded};
use crate::gil::run;
use crate::table::{Scheme, table_of};

/// The most shards that any code has.
const MAX_SHARDS: usize = 256;

/// An erasure code with k data shards and m parity shards, ready to run on buffers.
///
/// `spec` is a string such as "rs k=10 m=4" or "lrc k=12 m=4", or a Scheme. With `table`, which is a
/// Table or its path, "rs" takes its scheme from that table. The table's winner may change, so store
/// `codec.spec` beside the shards.
///
/// Shards are objects of any kind that has the buffer protocol, all of one length in bytes. The rows of
/// a two-dimensional array are a list of shards. Threads may share a codec, and it can be pickled.
/// Codecs are equal if their specs are.
#[pyclass(frozen, module = "caco")]
pub(crate) struct Codec(caco::Codec);

#[pymethods]
impl Codec {
    #[new]
    #[pyo3(signature = (spec, table = None))]
    fn new(spec: &Bound<'_, PyAny>, table: Option<&Bound<'_, PyAny>>) -> PyResult<Self> {
        let py = spec.py();
        if let Ok(scheme) = spec.cast::<Scheme>() {
            if table.is_some() {
                return Err(ParameterError::new_err("a Scheme needs no table"));
            }
            let scheme = &scheme.get().0;
            return detached(py, || caco::Codec::from_scheme(scheme)).map(Self);
        }
        let wrong =
            |_| PyTypeError::new_err("spec must be a Scheme, or a string like \"rs k=10 m=4\"");
        let spec: String = spec.extract().map_err(wrong)?;
        let table = table.map(table_of).transpose()?;
        let make = || match &table {
            Some(table) => caco::Codec::from_table(table, &spec),
            None => spec.parse(),
        };
        detached(py, make).map(Self)
    }

    /// The number of shards that the data fills.
    #[getter]
    fn k(&self) -> usize {
        self.0.k()
    }

    /// The number of shards that the code adds.
    #[getter]
    fn m(&self) -> usize {
        self.0.m()
    }

    /// The string that names a codec with the same bytes, with no table, in every later release.
    #[getter]
    fn spec(&self) -> PyResult<String> {
        guarded(|| Ok(self.0.spec()))
    }

    /// The id of the code's scheme, or None if it is not a code that a table can hold.
    #[getter]
    fn scheme_id(&self) -> PyResult<Option<String>> {
        guarded(|| Ok(self.0.scheme_id()))
    }

    /// The number of lost shards that the code always survives. For Reed-Solomon codes it is m.
    #[getter]
    fn tolerance(&self, py: Python<'_>) -> PyResult<usize> {
        detached(py, || Ok(self.0.tolerance()))
    }

    /// The name of the instruction set that the codec runs on.
    #[getter]
    fn kernel(&self) -> String {
        self.0.kernel().to_string()
    }

    /// Returns the length of the shards that `encode` makes of `length` bytes.
    fn shard_len(&self, length: Natural) -> usize {
        self.0.shard_len(length.0)
    }

    /// Returns k + m new bytearrays that hold `data`, padded with zeros, and its parity.
    ///
    /// Keep the length of `data` in bytes, because `decode` needs it.
    fn encode<'py>(&self, data: &Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyByteArray>>> {
        let (py, codec) = (data.py(), &self.0);
        let mut loans = Loans::with_capacity(py, 1);
        loans.borrow(data, Access::Read)?;
        let data = loans.slices()?.0[0];
        let len = codec.shard_len(data.len());
        new_bytearrays(py, self.n(), len, |shards| {
            run(py, data.len(), || {
                let part = |index| {
                    let range = codec.data_range(index, len);
                    &data[range.start.min(data.len())..range.end.min(data.len())]
                };
                let filled = shards.into_iter().enumerate().map(|(i, shard)| shard.fill([part(i)]));
                codec.encode_shards(&mut filled.collect::<Vec<_>>())
            })
        })
    }

    /// Returns the first `length` bytes of the data in `shards`.
    ///
    /// `shards` has k + m entries in their order, with None for each lost shard. The others are taken
    /// to be sound, so check them with a checksum or with `verify`. Raises UnrecoverableError if too
    /// many are lost.
    fn decode<'py>(
        &self,
        shards: &Bound<'py, PyAny>,
        length: Natural,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (py, codec, length) = (shards.py(), &self.0, length.0);
        let shards = self.stripe(shards)?;
        let (present, absent): (Vec<_>, Vec<_>) =
            (0..self.n()).partition(|&i| !shards[i].is_none());
        let mut loans = Loans::with_capacity(py, self.n());
        present.iter().try_for_each(|&index| loans.borrow(&shards[index], Access::Read))?;
        let (total, (survivors, _)) = (loans.total_len(), loans.slices()?);
        let len = survivors.first().map_or(0, |shard| shard.len());
        let lost_data = absent.into_iter().filter(|&index| index < codec.data_shards());
        let mut rebuilt: Vec<_> = lost_data.map(|index| (index, vec![0; len])).collect();
        let survivors = || present.iter().copied().zip(survivors.iter().copied());
        run(py, total, || {
            let wanted = rebuilt.iter_mut().map(|(index, shard)| (*index, &mut shard[..]));
            codec.reconstruct_into(survivors(), wanted)
        })?;
        let held = len * codec.k();
        if length > held {
            let reason = format!("cannot decode {length} bytes: the shards hold only {held}");
            return Err(ShardError::new_err(reason));
        }
        let mut known: Vec<_> =
            survivors().chain(rebuilt.iter().map(|(i, it)| (*i, &it[..]))).collect();
        known.sort_unstable_by_key(|&(index, _)| index);
        new_bytes(py, length, |bytes| {
            run(py, length, || {
                bytes.fill(known.into_iter().map(|(index, shard)| {
                    let range = codec.data_range(index, len);
                    &shard[..range.end.min(length).saturating_sub(range.start)]
                }));
                Ok(())
            })
        })
    }

    /// Overwrites the m buffers in `parity` with the parity of the k shards in `data`.
    ///
    /// It copies nothing. TIP and Carousel codes mix data and parity, so they need `encode`.
    fn encode_into(&self, data: &Bound<'_, PyAny>, parity: &Bound<'_, PyAny>) -> PyResult<()> {
        self.check_parity_is_apart()?;
        let py = data.py();
        let mut loans = borrow_all(py, &list(data)?, &list(parity)?)?;
        let (total, (data, mut parity)) = (loans.total_len(), loans.slices()?);
        run(py, total, || self.0.encode(&data, &mut parity))
    }

    /// Rebuilds, in their own buffers, the shards whose indices are in `lost`.
    ///
    /// `shards` has k + m entries in their order, and only those in `lost` need to be writable. None
    /// stands for a shard that is lost and not wanted. Raises UnrecoverableError if too many are lost.
    fn reconstruct(&self, shards: &Bound<'_, PyAny>, lost: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, shards, mut lost) = (shards.py(), self.stripe(shards)?, indices(lost)?);
        self.check_lost(&lost)?;
        lost.sort_unstable();
        if let Some(index) = lost.iter().find(|&&index| shards[index].is_none()) {
            let reason = format!("there is no buffer to rebuild shard {index} in");
            return Err(ShardError::new_err(reason));
        }
        let mut present = PerShard::new();
        present.extend((0..self.n()).filter(|&i| !shards[i].is_none() && !lost.contains(&i)));
        let mut loans = Loans::with_capacity(py, self.n());
        present.iter().try_for_each(|&index| loans.borrow(&shards[index], Access::Read))?;
        lost.iter().try_for_each(|&index| loans.borrow(&shards[index], Access::Write))?;
        let (total, (survivors, wanted)) = (loans.total_len(), loans.slices()?);
        let (survivors, wanted) =
            (present.into_iter().zip(survivors), lost.into_iter().zip(wanted));
        run(py, total, || self.0.reconstruct_into(survivors, wanted))
    }

    /// Returns whether the parity among all k + m `shards` is that of their data.
    fn verify(&self, shards: &Bound<'_, PyAny>) -> PyResult<bool> {
        let mut loans = borrow_all(shards.py(), &list(shards)?, &[])?;
        let (total, (stripe, _)) = (loans.total_len(), loans.slices()?);
        run(shards.py(), total, || self.0.verify(&stripe))
    }

    /// Mends errors at unknown places in k + m writable `shards`, and rebuilds those in `lost`.
    ///
    /// Returns the indices of the shards that it wrote. It takes Reed-Solomon codes, and always mends
    /// (m - len(lost)) // 2 wrong shards. With more, it raises UnrecoverableError or gives another stripe
    /// than the one that was stored, so confirm the result by a checksum.
    #[pyo3(signature = (shards, lost = None))]
    fn correct(
        &self,
        shards: &Bound<'_, PyAny>,
        lost: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<Vec<usize>> {
        let lost = lost.map(indices).transpose()?.unwrap_or_default();
        self.check_lost(&lost)?;
        let mut loans = borrow_all(shards.py(), &[], &list(shards)?)?;
        let (_, mut stripe) = loans.slices()?;
        detached(shards.py(), || self.0.correct(&mut stripe, &lost))
    }

    /// Brings the m buffers in `parity` up to date, when data shard `index` goes from `old` to `new`.
    ///
    /// TIP and Carousel codes mix data and parity, so they need `encode`.
    fn update<'py>(
        &self,
        index: Natural,
        old: Bound<'py, PyAny>,
        new: Bound<'py, PyAny>,
        parity: &Bound<'py, PyAny>,
    ) -> PyResult<()> {
        self.check_parity_is_apart()?;
        let py = parity.py();
        let mut loans = borrow_all(py, &[old, new], &list(parity)?)?;
        let (total, (versions, mut parity)) = (loans.total_len(), loans.slices()?);
        run(py, total, || self.0.update(index.0, versions[0], versions[1], &mut parity))
    }

    /// Returns the ranges (start, stop) to cut from each shard, in order to work on some of its bytes.
    ///
    /// They cover the bytes from `start` to `stop` of a shard of `shard_len` bytes. Those ranges of each
    /// shard, joined, are a stripe of the code. Any other slice of the shards may give wrong bytes.
    fn window(
        &self,
        shard_len: Natural,
        start: Natural,
        stop: Natural,
    ) -> PyResult<Vec<(usize, usize)>> {
        let ranges = guarded(|| self.0.window(shard_len.0, start.0..stop.0))?;
        Ok(ranges.into_iter().map(|range| (range.start, range.end)).collect())
    }

    fn __repr__(&self) -> PyResult<String> {
        Ok(format!("Codec({:?})", self.spec()?))
    }

    fn __eq__(&self, other: &Self) -> PyResult<bool> {
        Ok(self.spec()? == other.spec()?)
    }

    fn __hash__(&self, py: Python<'_>) -> PyResult<isize> {
        self.spec()?.into_pyobject(py)?.hash()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        Ok((py.get_type::<Self>(), (self.spec()?,)))
    }
}

impl Codec {
    fn n(&self) -> usize {
        self.0.k() + self.0.m()
    }

    /// Refuses an index that is out of range or repeated. A mask of 0s and 1s has repeats.
    fn check_lost(&self, lost: &[usize]) -> PyResult<()> {
        let is_repeated = |at: usize| lost[..at].contains(&lost[at]);
        let reason = if let Some(index) = lost.iter().find(|&&index| index >= self.n()) {
            format!("there is no shard {index}: the indices go from 0 to {}", self.n() - 1)
        } else if let Some(at) = (0..lost.len()).find(|&at| is_repeated(at)) {
            format!("lost has {} twice; it lists indices, and is no mask", lost[at])
        } else {
            return Ok(());
        };
        Err(ShardError::new_err(reason))
    }

    fn check_parity_is_apart(&self) -> PyResult<()> {
        match self.0.data_shards() == self.0.k() {
            true => Ok(()),
            false => Err(ParameterError::new_err(
                "this code has data and parity in the same shards; use encode",
            )),
        }
    }

    /// The k + m entries of `shards`.
    fn stripe<'py>(&self, shards: &Bound<'py, PyAny>) -> PyResult<PerShard<Bound<'py, PyAny>>> {
        let (shards, n) = (list(shards)?, self.n());
        match shards.len() {
            found if found == n => Ok(shards),
            found => Err(ShardError::new_err(format!(
                "got {found} shards, but the code has {n}; put None in the place of a lost one"
            ))),
        }
    }
}

fn too_many() -> PyErr {
    ShardError::new_err(format!(
        "got more than {MAX_SHARDS} shards, which is the most that a code has"
    ))
}

fn list<'py>(shards: &Bound<'py, PyAny>) -> PyResult<PerShard<Bound<'py, PyAny>>> {
    if let Some(list) = shards.cast_exact::<PyList>().ok().filter(|it| it.len() <= MAX_SHARDS) {
        return Ok(list.iter().collect());
    }
    check_ordered(shards, "shards")?;
    Ok(items(shards, MAX_SHARDS, too_many, Ok)?.into())
}

fn indices(lost: &Bound<'_, PyAny>) -> PyResult<PerShard<usize>> {
    // The keys of a dictionary of flags would all count as lost.
    if lost.is_instance_of::<PyDict>() {
        return Err(PyTypeError::new_err("lost must be a list or a set of indices"));
    }
    let index = |index: Bound<'_, PyAny>| Ok(index.extract::<Natural>()?.0);
    match lost.cast_exact::<PyList>() {
        Ok(list) if list.len() <= MAX_SHARDS => list.iter().map(index).collect(),
        _ => Ok(items(lost, MAX_SHARDS, too_many, index)?.into()),
    }
}

fn borrow_all<'py>(
    py: Python<'py>,
    read: &[Bound<'py, PyAny>],
    written: &[Bound<'py, PyAny>],
) -> PyResult<Loans<'py>> {
    let mut loans = Loans::with_capacity(py, read.len() + written.len());
    read.iter().try_for_each(|shard| loans.borrow(shard, Access::Read))?;
    written.iter().try_for_each(|shard| loans.borrow(shard, Access::Write))?;
    Ok(loans)
}
