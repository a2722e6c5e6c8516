//! The public handle on the shards of one file, which decodes, verifies and repairs them.

use std::io::{Read, Seek, Write};
use std::ops::Range;

use super::format::{Basis, Description, Geometry, Label, Unlabelled};
use super::read::{
    LocalStore, Parallel, SearchBudget, ShardReader, choose, label_by_description, label_by_sibling,
};
use super::recovery::{Health, OnLoss, Sink, StripeCache, decode, repair_shards, verify_set};
use crate::{Codec, Error, Result};

/// The shards of one file, in any order, with any of them missing, repeated or damaged.
#[derive(Debug)]
pub struct Set<R> {
    geometry: Geometry,
    description: Description,
    /// The files that hold each shard, by shard index. A shard may have no file, or several.
    files: Vec<Vec<ShardReader<R>>>,
    budget: SearchBudget,
    /// The result of the last [`verify`](Self::verify).
    health: Option<Health>,
    /// The blocks that calls of [`read_at`](Self::read_at) share.
    cache: StripeCache,
}

impl<R: Read + Seek> Set<R> {
    /// Recognises the shards among `readers` by their content, and ignores the rest. Of several
    /// sets it takes the one with the most shards, if no other has enough to be decoded.
    ///
    /// # Errors
    /// If there is no shard that this release can read, or it is unclear which set is meant.
    pub fn open(readers: impl IntoIterator<Item = R>) -> Result<Self> {
        let (mut why, mut found) = (Unlabelled::Foreign, Vec::new());
        for (source, mut reader) in readers.into_iter().enumerate() {
            let labels = Label::read(&mut reader).unwrap_or_else(|failure| {
                if !matches!(failure, Unlabelled::Foreign) {
                    why = failure;
                }
                Vec::new()
            });
            found.push((source, reader, labels));
        }
        if found.iter().all(|(.., labels)| labels.is_empty()) {
            found
                .iter_mut()
                .for_each(|(_, reader, labels)| labels.extend(label_by_description(reader)));
        }
        let labels = found.iter().flat_map(|(source, _, labels)| {
            labels.iter().map(|label| (*source, label.index, &label.description))
        });
        let description = choose(labels, None, |source| format!("reader {source}"))?
            .ok_or_else(|| Error::not_a_shard(format!("no reader has a shard: {why}")))?
            .clone();
        let geometry = Geometry::of(&description)?;
        for (_, reader, labels) in &mut found {
            if labels.iter().all(|label| label.basis == Basis::Inside) {
                labels.extend(label_by_sibling(reader, (&geometry, &description), true));
            }
        }
        Ok(Self::of((geometry, description), found))
    }

    /// Opens the set that has `description`. `found` gives each file's number, reader and labels,
    /// and the files of other sets are dropped.
    pub(crate) fn of(
        (geometry, description): (Geometry, Description),
        found: impl IntoIterator<Item = (usize, R, Vec<Label>)>,
    ) -> Self {
        let mut files: Vec<Vec<ShardReader<R>>> = (0..geometry.n()).map(|_| Vec::new()).collect();
        for (source, reader, labels) in found {
            if let Some(label) = labels.into_iter().find(|label| label.description == description) {
                files[label.index].push(ShardReader::new(reader, source, label, &geometry));
            }
        }
        let budget = SearchBudget::default();
        Self { geometry, description, files, budget, health: None, cache: StripeCache::default() }
    }

    /// The length of the file that was encoded.
    pub fn file_len(&self) -> u64 {
        self.description.file_len
    }

    /// The id that the shards of this set, and no others, have in common.
    pub fn set_id(&self) -> [u8; 32] {
        self.description.set_id()
    }

    /// The code that the shards were written with.
    pub fn codec(&self) -> &Codec {
        &self.geometry.codec
    }

    /// Writes the file to `output`, and checks its digest.
    ///
    /// # Errors
    /// [`Error::Unrecoverable`] if a stripe has too few sound blocks; what was written before it is
    /// right. [`Error::Digest`] if the shards were forged or wrongly made; discard the output then.
    pub fn decode(&mut self, output: impl Write + Send) -> Result<()> {
        self.decode_range(0..self.file_len(), output)
    }

    /// Writes `range` of the file to `output`, reading only the blocks that this takes.
    ///
    /// # Errors
    /// If the range is not within the file. [`Error::Unrecoverable`] if a stripe has too few sound
    /// blocks; what was written before it is right. [`Error::Digest`] if the range is the whole
    /// file, and the shards were forged or wrongly made; discard the output then.
    pub fn decode_range(&mut self, range: Range<u64>, mut output: impl Write + Send) -> Result<()> {
        let (metadata, mut store) = self.parts();
        let decoded =
            decode(metadata, &mut store, (range, OnLoss::Stop), Sink::stream(&mut output));
        flushed(decoded, output)
    }

    /// Writes `range` of the file to `output`, reading from all the shards at once, on a thread for
    /// each, unless the file has only one stripe. It writes from where `output` stands, though not
    /// in order, so `output` must not be one that can only append.
    ///
    /// # Errors
    /// If the range is not within the file. [`Error::Unrecoverable`] if a stripe has too few sound
    /// blocks; what was written is right, but may have gaps. [`Error::Digest`] if the range is the
    /// whole file, and the shards were forged or wrongly made; discard the output then.
    pub fn decode_in_parallel(
        &mut self,
        range: Range<u64>,
        mut output: impl Write + Seek + Send,
    ) -> Result<()>
    where
        R: Send,
    {
        flushed(self.decode_to(range, OnLoss::Stop, Sink::seeking(&mut output)), output)
    }

    /// Writes `range` of the file to `sink`, reading from all the shards at once.
    pub(crate) fn decode_to(
        &mut self,
        range: Range<u64>,
        on_loss: OnLoss,
        sink: Sink<'_>,
    ) -> Result<()>
    where
        R: Send,
    {
        let (metadata, readers) = self.parts();
        decode(metadata, &mut Parallel::new(readers), (range, on_loss), sink)
    }

    /// Reads from `offset` of the file into the start of `into`, and returns the count, which is
    /// zero at the end of the file. A call stops at the end of a block, which has at most 1 MiB.
    /// It reads and checks that whole block, or if that is lost the k blocks that rebuild it, and more if
    /// blocks have to be mended. The set keeps the blocks of the last stripe, so small reads within one stripe
    /// fetch each block once. In the contiguous layout, each next block of the file is in another stripe.
    /// It starts no thread.
    ///
    /// # Errors
    /// [`Error::Unrecoverable`] if that block is lost and cannot be rebuilt.
    pub fn read_at(&mut self, offset: u64, into: &mut [u8]) -> Result<usize> {
        let mut cache = std::mem::take(&mut self.cache);
        let (metadata, mut store) = self.parts();
        let count = cache.read(metadata, &mut store, offset, into);
        self.cache = cache;
        count
    }

    /// Reads every block, and checks the checksums, the parity and the digest.
    ///
    /// # Errors
    /// [`Error::Digest`] if the shards were forged or wrongly made. Damage is no error.
    pub fn verify(&mut self) -> Result<Health> {
        self.verify_with(|_| {})
    }

    /// Verifies the set, and calls `progress` with the bytes of the file in each stripe that is
    /// done.
    pub(crate) fn verify_with(&mut self, progress: impl FnMut(u64) + Send) -> Result<Health> {
        // The parity may show that a block is wrong although it has passed its checksum.
        self.cache = StripeCache::default();
        let (metadata, mut readers) = self.parts();
        let health = verify_set(metadata, &mut readers, progress)?;
        Ok(self.health.insert(health).clone())
    }

    /// Writes each of `outputs` as the shard of its index, byte for byte as `encode` did. Only lost
    /// blocks are rebuilt. Returns the bytes that other shards had to supply for those.
    ///
    /// # Errors
    /// Before anything is written, if the set fails to [`verify`](Self::verify) or is beyond
    /// recovery, or if an index is wrong. Later, if a writer fails or more damage appears.
    pub fn repair(&mut self, outputs: &mut [(usize, impl Write)]) -> Result<u64> {
        self.health.clone().map_or_else(|| self.verify(), Ok)?.check()?;
        let (metadata, mut store) = self.parts();
        repair_shards(metadata, &mut store, outputs)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn shard_len(&self) -> u64 {
        self.geometry.shard_len(self.file_len())
    }

    /// The set's geometry and description, and a store of its blocks.
    pub(crate) fn parts(&mut self) -> ((&Geometry, &Description), LocalStore<'_, R>) {
        let Self { geometry, description, files, budget, .. } = self;
        ((geometry, description), LocalStore::new((geometry, description), files, budget))
    }
}

/// Flushes `output` unless writing to it has failed, so that the bytes before a loss arrive too.
fn flushed(decoded: Result<()>, mut output: impl Write) -> Result<()> {
    if !matches!(decoded, Err(Error::Output { .. })) {
        output.flush().map_err(|cause| Error::Output { shard: None, cause })?;
    }
    decoded
}
