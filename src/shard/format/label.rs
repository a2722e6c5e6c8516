//! Reading the descriptions at the ends of a shard.

use std::io::{self, Read, Seek, SeekFrom};

use serde::{Deserialize, Serialize};

use super::description::{Description, MAGIC, MAX_LEN, MIN_LEN, PREFIX_LEN, SUFFIX_LEN, VERSION};

/// Which shard of which set a file claims to be.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Label {
    pub index: usize,
    pub description: Description,
    /// The length of the shard's own file.
    pub len: u64,
    pub basis: Basis,
}

/// The evidence for a label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Basis {
    /// The same description at both ends of the file.
    BothEnds,
    /// A description at one end, which the other end does not confirm.
    OneEnd,
    /// A description or a block somewhere within the file. An archive of shards has those too.
    Inside,
}

/// Why a file has no label.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unlabelled {
    #[error("not a CaCo shard, or both copies of its description are damaged")]
    Foreign,
    #[error(
        "the shard has format version {0}, newer than the version {VERSION} that this release reads; upgrade CaCo, unless the shard is damaged"
    )]
    Newer(u32),
    #[error(transparent)]
    Unreadable(#[from] io::Error),
}

/// Fills `into` from `offset` of `reader`.
pub(crate) fn read_at(
    reader: &mut (impl Read + Seek),
    offset: u64,
    into: &mut [u8],
) -> io::Result<()> {
    reader.seek(SeekFrom::Start(offset))?;
    reader.read_exact(into)
}

impl Label {
    /// Reads the file's label. There are two if its start and its end come from different shards.
    pub fn read(reader: &mut (impl Read + Seek)) -> Result<Vec<Self>, Unlabelled> {
        let len = reader.seek(SeekFrom::End(0))?;
        if len < MIN_LEN as u64 {
            return Err(Unlabelled::Foreign);
        }
        let label =
            |basis: Basis| move |(index, description)| Self { index, description, len, basis };
        match (read_copy(reader, len, true), read_copy(reader, len, false)) {
            (Ok(head), Ok(tail)) if head == tail => Ok(vec![label(Basis::BothEnds)(head)]),
            (Err(Unlabelled::Foreign), Err(why)) | (Err(why), Err(_)) => Err(why),
            (head, tail) => Ok(head.into_iter().chain(tail).map(label(Basis::OneEnd)).collect()),
        }
    }
}

/// Reads the shard index and the description at the start of the file, or else at its end.
fn read_copy(
    reader: &mut (impl Read + Seek),
    file_len: u64,
    at_start: bool,
) -> Result<(usize, Description), Unlabelled> {
    let mut word = [0; 4];
    let len_offset = if at_start { PREFIX_LEN as u64 - 4 } else { file_len - SUFFIX_LEN as u64 };
    read_at(reader, len_offset, &mut word)?;
    let len =
        (u32::from_le_bytes(word) as usize).clamp(MIN_LEN, file_len.min(MAX_LEN as u64) as usize);
    let mut bytes = vec![0; len];
    read_at(reader, if at_start { 0 } else { file_len - len as u64 }, &mut bytes)?;
    let version = bytes.strip_prefix(MAGIC).and_then(<[u8]>::first_chunk);
    match version.map(|&version| u32::from_le_bytes(version)) {
        Some(1..=VERSION) => Description::from_bytes(&bytes).ok_or(Unlabelled::Foreign),
        Some(newer @ 1..) => Err(Unlabelled::Newer(newer)),
        _ => Err(Unlabelled::Foreign),
    }
}
