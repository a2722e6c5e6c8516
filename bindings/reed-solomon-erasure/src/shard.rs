//! Shards that may be missing.

use std::iter::repeat_n;

use crate::errors::Error;
use crate::field::Field;

/// The place of a shard that may be missing, in a call that rebuilds.
///
/// An `Option<T>` is missing if it is `None`, and gets a new buffer. A `(T, bool)` is missing if its
/// flag is `false`. It is rebuilt in its own buffer, and the flag stays as it is.
// A place that has a length is never empty, so `is_empty` would mean nothing.
#[allow(clippy::len_without_is_empty)]
pub trait ReconstructShard<F: Field> {
    /// The length of the shard, or `None` if it is missing.
    fn len(&self) -> Option<usize>;

    /// The shard, or `None` if it is missing.
    fn get(&mut self) -> Option<&mut [F::Elem]>;

    /// Returns `Ok` with the shard if it is present. Otherwise returns `Err` with a buffer of `len`
    /// elements to rebuild it in, or with the reason that there is none.
    // The type is that of reed-solomon-erasure, which programs implement.
    #[allow(clippy::type_complexity)]
    fn get_or_initialize(
        &mut self,
        len: usize,
    ) -> Result<&mut [F::Elem], Result<&mut [F::Elem], Error>>;
}

impl<F: Field, T> ReconstructShard<F> for Option<T>
where
    T: AsRef<[F::Elem]> + AsMut<[F::Elem]> + FromIterator<F::Elem>,
{
    fn len(&self) -> Option<usize> {
        Some(self.as_ref()?.as_ref().len())
    }

    fn get(&mut self) -> Option<&mut [F::Elem]> {
        self.as_mut().map(T::as_mut)
    }

    fn get_or_initialize(
        &mut self,
        len: usize,
    ) -> Result<&mut [F::Elem], Result<&mut [F::Elem], Error>> {
        match self {
            Some(shard) => Ok(shard.as_mut()),
            None => Err(Ok(self.insert(repeat_n(F::zero(), len).collect()).as_mut())),
        }
    }
}

impl<F: Field, T: AsRef<[F::Elem]> + AsMut<[F::Elem]>> ReconstructShard<F> for (T, bool) {
    fn len(&self) -> Option<usize> {
        let (buffer, is_present) = self;
        is_present.then(|| buffer.as_ref().len())
    }

    fn get(&mut self) -> Option<&mut [F::Elem]> {
        let (buffer, is_present) = self;
        is_present.then(|| buffer.as_mut())
    }

    fn get_or_initialize(
        &mut self,
        len: usize,
    ) -> Result<&mut [F::Elem], Result<&mut [F::Elem], Error>> {
        match (self.0.as_mut(), self.1) {
            (buffer, _) if buffer.len() != len => Err(Err(Error::IncorrectShardSize)),
            (shard, true) => Ok(shard),
            (buffer, false) => Err(Ok(buffer)),
        }
    }
}
