//! The frame of a table file: its header, its limit and its checksum. `docs/formats.md` describes it.

use std::io::{self, Read};
use std::path::Path;

use crate::Error;
use crate::field::Shape;
use crate::serial::MAX_PAYLOAD;

const MAGIC: &[u8; 8] = b"CACOTBL\n";
/// The version that is written, and the newest that is read.
pub(super) const VERSION: u32 = 2;
pub(super) const HEADER_LEN: usize = 20;
pub(super) const CHECKSUM_LEN: usize = blake3::OUT_LEN;
/// The most schemes that one shape may have.
pub(super) const MAX_SCHEMES: usize = 1000;

#[derive(Debug, thiserror::Error)]
pub(super) enum TableFault {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("not a CaCo table")]
    NotATable,
    #[error(
        "the table has format version {0}, newer than the version {VERSION} that this release \
         reads; upgrade CaCo"
    )]
    Newer(u32),
    #[error("the table is truncated: it ends after {0} bytes")]
    Truncated(usize),
    #[error("the table is damaged: {0}")]
    Damaged(String),
    #[error("the table would be over the limit of 64 MiB; prune it, or use more than one file")]
    TooLarge,
    #[error("{0} would have over {MAX_SCHEMES} schemes; prune the superseded ones")]
    TooMany(Shape),
}

impl TableFault {
    /// The error for this fault in the file at `path`.
    pub fn about(self, path: &Path) -> Error {
        match self {
            Self::Io(cause) => Error::io("read", path)(cause),
            fault => Error::Table { path: path.to_owned(), reason: fault.to_string() },
        }
    }
}

/// The bytes of a file: the header, the payload that is made of `parts`, and the checksum of both.
pub(super) fn seal(version: u32, parts: &[&[u8]]) -> Vec<u8> {
    let length: usize = parts.iter().map(|part| part.len()).sum();
    let mut bytes = Vec::with_capacity(HEADER_LEN + length + CHECKSUM_LEN);
    bytes.extend([&MAGIC[..], &version.to_le_bytes(), &(length as u64).to_le_bytes()].concat());
    parts.iter().for_each(|part| bytes.extend_from_slice(part));
    bytes.extend(*blake3::hash(&bytes).as_bytes());
    bytes
}

/// The payload of the bytes of a sound file.
pub(super) fn payload(file: &[u8]) -> &[u8] {
    &file[HEADER_LEN..file.len() - CHECKSUM_LEN]
}

/// Reads a file, checks its header and its checksum, and returns its version and all of its bytes.
/// `expected_len` is the room to make for them at once.
pub(super) fn unseal(
    mut source: impl Read,
    expected_len: u64,
) -> Result<(u32, Vec<u8>), TableFault> {
    let mut bytes = Vec::new();
    source.by_ref().take(HEADER_LEN as u64).read_to_end(&mut bytes)?;
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err(TableFault::NotATable);
    }
    let fields = bytes.get(MAGIC.len()..).and_then(<[u8]>::split_first_chunk);
    let Some((&version, Ok(length))) = fields.map(|(first, rest)| (first, rest.try_into())) else {
        return Err(TableFault::Truncated(bytes.len()));
    };
    let (version, length) = (u32::from_le_bytes(version), u64::from_le_bytes(length));
    match version {
        1..=VERSION => {}
        0 => return Err(TableFault::Damaged("there is no format version 0".into())),
        newer => return Err(TableFault::Newer(newer)),
    }
    if length > MAX_PAYLOAD as u64 {
        return Err(TableFault::Damaged(format!(
            "it claims {length} bytes, and the limit is 64 MiB"
        )));
    }
    // Read one byte more than should be there, so that trailing bytes spoil the checksum.
    let (end, rest) = (HEADER_LEN + length as usize, length + CHECKSUM_LEN as u64 + 1);
    bytes.reserve_exact(rest.min(expected_len) as usize);
    source.take(rest).read_to_end(&mut bytes)?;
    if bytes.len() < end + CHECKSUM_LEN {
        return Err(TableFault::Truncated(bytes.len()));
    }
    if blake3::hash(&bytes[..end]) != bytes[end..] {
        return Err(TableFault::Damaged("its checksum does not match".into()));
    }
    Ok((version, bytes))
}
