//! Rebuilding lost shards from the others.

use std::sync::Arc;

use super::handle::{Codec, check_count};
use super::operation::Operation;
use super::plan::Plan;
use crate::code::Shards;
use crate::kernel::{Buffers, Stripe};
use crate::{Error, Result};

impl Codec {
    /// Rebuilds the shards whose indices are in `lost`, given all k + m buffers. What the lost ones
    /// hold does not matter, but they must have the length of the others. An index may be repeated.
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// If too many are lost, or an index, the count or a length is wrong.
    pub fn reconstruct(&self, shards: &mut [impl AsMut<[u8]>], lost: &[usize]) -> Result<()> {
        check_count("data and parity", self.n(), shards.len())?;
        let lost = Shards::checked(lost, self.n())?;
        self.rebuild(shards, &lost, &lost)
    }

    /// Like [`reconstruct`](Self::reconstruct), but rebuilds only those of the `lost` that are
    /// `wanted`. The buffers of the other lost shards are not touched, and may be empty.
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// If the shards that are left do not determine the wanted ones, or an index, the count or a
    /// length is wrong.
    pub fn reconstruct_some(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        lost: &[usize],
        wanted: &[usize],
    ) -> Result<()> {
        check_count("data and parity", self.n(), shards.len())?;
        let (lost, wanted) = (Shards::checked(lost, self.n())?, Shards::checked(wanted, self.n())?);
        self.rebuild(shards, &lost, &(wanted & lost))
    }

    /// Rebuilds the `wanted` shards from `survivors` that it only reads, so that other threads may
    /// read them too. Each shard comes with its index, in any order. A shard that is in neither list
    /// counts as lost, and is not rebuilt.
    ///
    /// ```
    /// let codec = caco::Codec::new(2, 2)?;
    /// let mut shards = codec.split(b"shared and read-only");
    /// codec.encode_shards(&mut shards)?;
    ///
    /// let mut first = vec![0; shards[0].len()];
    /// codec.reconstruct_into([(1, &shards[1][..]), (3, &shards[3][..])], [(0, &mut first[..])])?;
    /// assert_eq!(first, shards[0]);
    /// # Ok::<(), caco::Error>(())
    /// ```
    ///
    /// The shards must be whole, or a [`window`](Self::window). **Any other slice gives wrong bytes.**
    ///
    /// # Errors
    /// If the survivors do not determine the wanted shards, if an index is wrong or is given twice,
    /// or if a length is wrong.
    pub fn reconstruct_into<'a, 'b>(
        &self,
        survivors: impl IntoIterator<Item = (usize, &'a [u8])>,
        wanted: impl IntoIterator<Item = (usize, &'b mut [u8])>,
    ) -> Result<()> {
        let (mut buffers, mut given) = (Buffers::new(), Shards::NONE);
        let add = |given: &mut Shards, index: usize| match index {
            _ if index >= self.n() => Err(Error::BadIndex { index, limit: self.n() }),
            _ if given.has(index) => Err(Error::RepeatedIndex { index }),
            _ => {
                given.insert(index);
                Ok(index)
            }
        };
        buffers.reserve(self.n());
        for (index, bytes) in survivors {
            buffers.set_input(add(&mut given, index)?, bytes);
        }
        let read = given;
        for (index, bytes) in wanted {
            buffers.set_output(add(&mut given, index)?, bytes);
        }
        self.rebuild_layers(&mut buffers, read.others(self.n()), given - read)
    }

    /// Rebuilds `wanted`, which must be among `lost`. There must be k + m `shards`. The sets come by
    /// reference, since a copy of one that has just been built would stall the CPU.
    #[inline(always)]
    pub(crate) fn rebuild(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        lost: &Shards,
        wanted: &Shards,
    ) -> Result<()> {
        let mut stripe = Stripe::of_writable(shards);
        if self.has_plain_shards()
            && !wanted.equals_below(&Shards::NONE, self.n())
            && let Some(true) = self.planner.with_rebuilding(
                lost,
                wanted,
                #[inline(always)]
                |plan| self.run_stripe(plan, &mut stripe),
            )
        {
            return Ok(());
        }
        stripe.with_buffers(|buffers| self.rebuild_layers(buffers, *lost, *wanted))
    }

    fn rebuild_layers(
        &self,
        buffers: &mut Buffers<'_>,
        lost: Shards,
        wanted: Shards,
    ) -> Result<()> {
        let (unused, lengths) = (lost - wanted, buffers.lengths().enumerate());
        let len = match unused.is_empty() {
            true => self.common_len(lengths),
            false => self.common_len(lengths.filter(|&(shard, _)| !unused.has(shard))),
        }?;
        // A code with several layers is MDS, so if any of them fails, the first does.
        for layer in (0..self.rotation.layers).filter(|_| !wanted.is_empty()) {
            let run = |plan: &Plan| self.run_layer(plan, buffers, layer, len);
            let roles = |shards: Shards| self.rotation.roles(layer, shards);
            let ran = self.planner.with_rebuilding(&roles(lost), &roles(wanted), run);
            ran.ok_or_else(|| self.too_many(lost))?;
        }
        Ok(())
    }

    /// Schedules and compiles the rebuilding of `lost` now. Otherwise that happens once enough
    /// bytes have been rebuilt to repay it, in the course of a call.
    ///
    /// # Errors
    /// If too many are lost, or an index is wrong.
    pub fn prepare(&self, lost: &[usize]) -> Result<()> {
        let lost = Shards::checked(lost, self.n())?;
        for layer in (0..self.rotation.layers).filter(|_| !lost.is_empty()) {
            self.planner.count_bytes(&*self.rebuilding(layer, lost, lost)?, usize::MAX);
        }
        Ok(())
    }

    /// Returns the shards that rebuilding `wanted` reads, or `None` if it cannot be done. The code
    /// must have only one layer.
    pub(crate) fn sources(&self, lost: Shards, wanted: Shards) -> Option<Shards> {
        if wanted.is_empty() {
            return Some(Shards::NONE);
        }
        Some(self.rebuilding(0, lost, wanted).ok()?.inputs().map(|(shard, _)| shard).collect())
    }

    pub(super) fn rebuilding(
        &self,
        layer: usize,
        lost: Shards,
        wanted: Shards,
    ) -> Result<Arc<Plan>> {
        let roles = |shards: Shards| self.rotation.roles(layer, shards);
        let operation = Operation::Rebuild { lost: roles(lost), wanted: roles(wanted) };
        self.planner.plan(operation).ok_or_else(|| self.too_many(lost))
    }

    pub(super) fn too_many(&self, lost: Shards) -> Error {
        Error::TooManyLost { lost: lost.len(), tolerated: self.tolerance() }
    }
}
