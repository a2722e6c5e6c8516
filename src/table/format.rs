//! The bytes of a table file. `docs/formats.md` describes them.

use std::io::{self, Read};
use std::path::Path;

use super::Table;
use super::scheme::Record;
use crate::Error;
use crate::serial::{MAX_PAYLOAD, decode_value, encode_value};

const MAGIC: &[u8; 8] = b"CACOTBL\n";
const VERSION: u32 = 1;
const HEADER_LEN: usize = 20;
const CHECKSUM_LEN: usize = blake3::OUT_LEN;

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
    #[error("the table would be over the limit of 64 MiB; use more than one file")]
    TooLarge,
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

pub(super) fn write(table: &Table) -> Result<Vec<u8>, TableFault> {
    let records: Vec<Record> = table.iter().map(|scheme| scheme.record()).collect();
    let payload = encode_value(&records);
    if payload.len() > MAX_PAYLOAD {
        return Err(TableFault::TooLarge);
    }
    Ok(seal(&payload))
}

/// The bytes of a file: the header, `payload`, and the checksum of both.
pub(super) fn seal(payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u64).to_le_bytes();
    let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes(), &length, payload].concat();
    bytes.extend(*blake3::hash(&bytes).as_bytes());
    bytes
}

pub(super) fn read(source: impl Read) -> Result<Table, TableFault> {
    let mut table = Table::default();
    for record in decode_value::<Vec<Record>>(&unseal(source)?).map_err(TableFault::Damaged)? {
        let shape = record.shape;
        let scheme =
            record.check().map_err(|why| TableFault::Damaged(format!("entry {shape}: {why}")))?;
        if table.schemes.insert(shape, scheme).is_some() {
            return Err(TableFault::Damaged(format!("it has two entries for {shape}")));
        }
    }
    Ok(table)
}

/// Reads a file, checks its header and its checksum, and returns its payload.
pub(super) fn unseal(mut source: impl Read) -> Result<Vec<u8>, TableFault> {
    let mut bytes = Vec::new();
    source.by_ref().take(HEADER_LEN as u64).read_to_end(&mut bytes)?;
    if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
        return Err(TableFault::NotATable);
    }
    let fields = bytes.get(MAGIC.len()..).and_then(<[u8]>::split_first_chunk);
    let Some((&version, Ok(length))) = fields.map(|(first, rest)| (first, rest.try_into())) else {
        return Err(TableFault::Truncated(bytes.len()));
    };
    let length = u64::from_le_bytes(length);
    match u32::from_le_bytes(version) {
        VERSION => {}
        0 => return Err(TableFault::Damaged("there is no format version 0".into())),
        newer => return Err(TableFault::Newer(newer)),
    }
    if length > MAX_PAYLOAD as u64 {
        return Err(TableFault::Damaged(format!(
            "it claims {length} bytes, and the limit is 64 MiB"
        )));
    }
    let end = HEADER_LEN + length as usize;
    // Read one byte more than should be there, so that trailing bytes spoil the checksum.
    source.take(length + CHECKSUM_LEN as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() < end + CHECKSUM_LEN {
        return Err(TableFault::Truncated(bytes.len()));
    }
    if blake3::hash(&bytes[..end]) != bytes[end..] {
        return Err(TableFault::Damaged("its checksum does not match".into()));
    }
    Ok(bytes[HEADER_LEN..end].to_vec())
}
