//! The shards of one file, opened together.

use std::io::{Read, Seek, Write};
use std::ops::Range;

use super::choose::choose;
use super::decode::decode;
use super::description::Description;
use super::geometry::Geometry;
use super::mend::mend;
use super::reader::{Label, Member, Unlabelled};
use super::store::{Fetch, Store};
use super::verify::{Health, survey};
use crate::{Codec, Error, Result};

/// The shards of one file, in any order, with any of them missing, repeated or damaged.
#[derive(Debug)]
pub struct Set<R> {
    geometry: Geometry,
    description: Description,
    /// By index. An index may have no file, or several.
    members: Vec<Vec<Member<R>>>,
    health: Option<Health>,
}

impl<R: Read + Seek> Set<R> {
    /// Recognises the shards among `readers` by their content, and ignores the rest. Of several
    /// sets it takes the one with the most shards, if no other has enough to be decoded.
    ///
    /// # Errors
    /// If there is no shard that this release can read, or it is unclear which set is meant.
    pub fn open(readers: impl IntoIterator<Item = R>) -> Result<Self> {
        let mut why = Unlabelled::Foreign;
        let mut found: Vec<(usize, R, Vec<Label>)> = Vec::new();
        for (source, mut reader) in readers.into_iter().enumerate() {
            match Label::read(&mut reader) {
                Ok(labels) => found.push((source, reader, labels)),
                Err(Unlabelled::Foreign) => {}
                Err(other) => why = other,
            }
        }
        let labels = found
            .iter()
            .flat_map(|(source, _, labels)| labels.iter().map(|label| (*source, label)));
        let chosen = choose(labels, None, |source| format!("reader {source}"))?.cloned();
        Self::of(
            chosen.ok_or_else(|| Error::not_a_shard(format!("no reader has a shard: {why}")))?,
            found,
        )
    }

    /// The set that has `description`, out of numbered readers and their labels.
    pub(crate) fn of(
        description: Description,
        found: impl IntoIterator<Item = (usize, R, Vec<Label>)>,
    ) -> Result<Self> {
        let geometry = Geometry::of(&description)?;
        let mut members: Vec<Vec<Member<R>>> = (0..geometry.n()).map(|_| Vec::new()).collect();
        for (source, reader, labels) in found {
            if let Some(label) = labels.into_iter().find(|label| label.description == description) {
                members[label.index].push(Member::new(reader, source, label, &geometry));
            }
        }
        Ok(Self { geometry, description, members, health: None })
    }

    /// The length of the file.
    pub fn file_len(&self) -> u64 {
        self.description.file_len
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
    /// As for [`decode`](Self::decode), or if the range is not within the file.
    pub fn decode_range(&mut self, range: Range<u64>, output: impl Write + Send) -> Result<()> {
        let (about, mut store) = self.parts();
        decode(about, &mut store, range, output)
    }

    /// Reads every block, and checks the checksums, the parity and the digest.
    ///
    /// # Errors
    /// [`Error::Digest`] if the shards were forged or wrongly made. Damage is no error.
    pub fn verify(&mut self) -> Result<Health> {
        self.verify_with(|_| {})
    }

    /// Tells `progress` of each further so many bytes of the file.
    pub(crate) fn verify_with(&mut self, progress: impl FnMut(u64) + Send) -> Result<Health> {
        let health = survey((&self.geometry, &self.description), &mut self.members, progress)?;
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
        let (about, mut store) = self.parts();
        mend(about, &mut store, outputs)
    }

    pub(crate) fn description(&self) -> &Description {
        &self.description
    }

    pub(crate) fn shard_len(&self) -> u64 {
        self.geometry.shard_len(self.file_len())
    }

    pub(crate) fn parts(&mut self) -> ((&Geometry, &Description), Readers<'_, R>) {
        let Self { geometry, description, members, .. } = self;
        (
            (geometry, description),
            Readers { geometry, file_len: description.file_len, members, block: Vec::new() },
        )
    }

    /// Reads every block of the files of shard `index`. Returns the blocks that none of them has,
    /// and whether they are all as `encode` wrote them.
    #[cfg(feature = "mpi")]
    pub(crate) fn inspect(
        &mut self,
        index: usize,
        mut pulse: impl FnMut(),
    ) -> (super::Damage, bool) {
        let (geometry, members, file_len) =
            (&self.geometry, &mut self.members[index], self.description.file_len);
        let held =
            members.iter().map(|member| geometry.stripes_within(member.label.len, file_len)).max();
        let (held, mut damage) =
            (held.unwrap_or(0) * geometry.layers() as u64, super::Damage::default());
        let mut block = vec![0; geometry.block(0, file_len).1];
        for number in 0..held {
            let block = &mut block[..geometry.block(number, file_len).1];
            let sound = members.iter_mut().map(|member| member.read(geometry, number, block));
            if sound.filter(|&is_sound| is_sound).count() == 0 {
                damage.insert(number..number + 1);
            }
            pulse();
        }
        damage.insert(held..geometry.blocks(file_len));
        (
            damage,
            members.iter().all(|member| member.is_framed(geometry) && member.damage.count() == 0),
        )
    }
}

pub(crate) struct Readers<'a, R> {
    geometry: &'a Geometry,
    file_len: u64,
    members: &'a mut [Vec<Member<R>>],
    block: Vec<u8>,
}

impl<R: Read + Seek> Store for Readers<'_, R> {
    fn may_have(&self, shard: usize, number: u64) -> bool {
        self.members[shard].iter().any(|member| !member.damage.has(number))
    }

    fn stripes(&self) -> u64 {
        let longest = self.members.iter().flatten().map(|member| member.label.len).max();
        self.geometry.stripes_within(longest.unwrap_or(0), self.file_len)
    }

    fn fetch(&mut self, Fetch { shard, number, helping }: Fetch, into: &mut [u8]) -> Result<bool> {
        let mut read = |block: &mut [u8]| {
            self.members[shard].iter_mut().any(|member| member.read(self.geometry, number, block))
        };
        let Some(lost) = helping else { return Ok(read(into)) };
        self.block.resize(self.geometry.block(number, self.file_len).1, 0);
        let is_sound = read(&mut self.block);
        self.geometry.base.help(lost, shard, &self.block, into);
        Ok(is_sound)
    }
}
