//! Reading one shard. Whatever cannot be read, or fails its check, counts as lost.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::description::{
    Description, MAGIC, MAX_LEN, MIN_LEN, PREFIX_LEN, SUFFIX_LEN, SetId, VERSION, checksum,
};
use super::geometry::{CHECKSUM_LEN, Geometry};

/// What a file claims to be.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Label {
    pub index: usize,
    pub description: Description,
    /// The length of the file.
    pub len: u64,
    /// Whether both copies of the description say this.
    pub is_confirmed: bool,
}

/// Why a file has no label.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unlabelled {
    #[error("not a CaCo shard, or both copies of its description are damaged")]
    Foreign,
    #[error(
        "the shard has format version {0}, newer than the version {VERSION} that this release reads; upgrade CaCo"
    )]
    Newer(u32),
    #[error(transparent)]
    Unreadable(#[from] io::Error),
}

fn read_at(reader: &mut (impl Read + Seek), offset: u64, into: &mut [u8]) -> io::Result<()> {
    reader.seek(SeekFrom::Start(offset))?;
    reader.read_exact(into)
}

impl Label {
    /// One label, or two if the start and the end of the file come from different shards.
    pub fn read(reader: &mut (impl Read + Seek)) -> Result<Vec<Self>, Unlabelled> {
        let len = reader.seek(SeekFrom::End(0))?;
        if len < MIN_LEN as u64 {
            return Err(Unlabelled::Foreign);
        }
        let label = |is_confirmed: bool| {
            move |(index, description)| Self { index, description, len, is_confirmed }
        };
        match (read_copy(reader, len, true), read_copy(reader, len, false)) {
            (Ok(head), Ok(tail)) if head == tail => Ok(vec![label(true)(head)]),
            (Err(Unlabelled::Foreign), Err(why)) | (Err(why), Err(_)) => Err(why),
            (head, tail) => Ok(head.into_iter().chain(tail).map(label(false)).collect()),
        }
    }
}

fn read_copy(
    reader: &mut (impl Read + Seek),
    file_len: u64,
    at_start: bool,
) -> Result<(usize, Description), Unlabelled> {
    let mut word = [0; 4];
    read_at(
        reader,
        if at_start { PREFIX_LEN as u64 - 4 } else { file_len - SUFFIX_LEN as u64 },
        &mut word,
    )?;
    let len =
        (u32::from_le_bytes(word) as usize).clamp(MIN_LEN, file_len.min(MAX_LEN as u64) as usize);
    let mut bytes = vec![0; len];
    read_at(reader, if at_start { 0 } else { file_len - len as u64 }, &mut bytes)?;
    match bytes
        .strip_prefix(MAGIC)
        .and_then(<[u8]>::first_chunk)
        .map(|&version| u32::from_le_bytes(version))
    {
        Some(VERSION) => Description::from_bytes(&bytes).ok_or(Unlabelled::Foreign),
        Some(newer @ 1..) => Err(Unlabelled::Newer(newer)),
        _ => Err(Unlabelled::Foreign),
    }
}

/// The numbers of a shard's bad blocks, as ranges in ascending order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Damage(Vec<Range<u64>>);

impl Damage {
    pub fn has(&self, number: u64) -> bool {
        self.0
            .get(self.0.partition_point(|range| range.end <= number))
            .is_some_and(|range| range.start <= number)
    }

    pub fn insert(&mut self, new: Range<u64>) {
        if !new.is_empty() {
            let first = self.0.partition_point(|range| range.end < new.start);
            let touched = first..self.0.partition_point(|range| range.start <= new.end);
            let join = |all: Range<u64>, range: &Range<u64>| {
                all.start.min(range.start)..all.end.max(range.end)
            };
            self.0.splice(touched.clone(), [self.0[touched].iter().fold(new, join)]);
        }
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).sum()
    }
}

/// A file of a set.
#[derive(Debug)]
pub(super) struct Member<R> {
    reader: R,
    set: SetId,
    /// Its place among the readers that were offered.
    pub source: usize,
    pub label: Label,
    /// What has been found so far.
    pub damage: Damage,
}

impl<R: Read + Seek> Member<R> {
    pub fn new(reader: R, source: usize, label: Label, geometry: &Geometry) -> Self {
        let (file_len, mut damage) = (label.description.file_len, Damage::default());
        damage.insert(
            geometry.stripes_within(label.len, file_len) * geometry.layers() as u64
                ..geometry.blocks(file_len),
        );
        Self { reader, set: label.description.set_id(), source, label, damage }
    }

    /// Fills `block` with block `number`, and says whether that is sound.
    pub fn read(&mut self, geometry: &Geometry, number: u64, block: &mut [u8]) -> bool {
        if self.damage.has(number) {
            return false;
        }
        let ((offset, _), mut stored) =
            (geometry.block(number, self.label.description.file_len), [0; CHECKSUM_LEN]);
        let is_sound = read_at(&mut self.reader, offset, block)
            .and_then(|()| self.reader.read_exact(&mut stored))
            .is_ok()
            && stored == checksum(&self.set, self.label.index, number, XxHash3_64::oneshot(block));
        if !is_sound {
            self.damage.insert(number..number + 1);
        }
        is_sound
    }

    /// Whether all but its blocks is as `encode` wrote it.
    pub fn is_framed(&self, geometry: &Geometry) -> bool {
        self.label.is_confirmed
            && self.label.len == geometry.shard_len(self.label.description.file_len)
    }
}
