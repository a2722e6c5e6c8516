//! The record that a shard stores at its start and again at its end, and the checksum of a block.

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::stored_code::{REED_SOLOMON, StoredCode};

pub(crate) const MAGIC: &[u8; 8] = b"CACOSHD\n";
/// The format's versions, which differ in where a stripe's data comes from.
const STRIPED: u32 = 1;
const CONTIGUOUS: u32 = 2;
pub(super) const VERSION: u32 = CONTIGUOUS;
/// The length of the magic, the version and the record's length. Every later version will start
/// with those too.
pub(crate) const PREFIX_LEN: usize = 16;
/// The length of a record's last two fields: its length again, and its checksum.
pub(super) const SUFFIX_LEN: usize = 12;
/// The length of a record without a matrix.
pub(super) const MIN_LEN: usize = 88;
/// The length of a record with the largest matrix: 128 × 128 elements of two bytes.
pub(crate) const MAX_LEN: usize = MIN_LEN + (32 << 10);

/// The hash of a description, which tells a set from all others.
pub(crate) type SetId = [u8; blake3::OUT_LEN];

/// What all the shards of a set have in common.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Description {
    pub code: StoredCode,
    pub is_contiguous: bool,
    pub block_len: u32,
    pub file_len: u64,
    pub digest: [u8; blake3::OUT_LEN],
}

/// The bytes of one element of a stored matrix.
fn element_len(w: u8) -> usize {
    if w <= 8 { 1 } else { 2 }
}

impl Description {
    /// The length of one stored copy of the description, for any set with this code.
    pub fn len_for(code: &StoredCode) -> usize {
        MIN_LEN + code.matrix.len() * element_len(code.w)
    }

    /// The stored fields that are the same in every shard of the set.
    fn body(&self) -> Vec<u8> {
        let StoredCode { family, w, k, m, parameter, p, packet_len, ref matrix } = self.code;
        let mut bytes = vec![family, w];
        bytes.extend([k, m, parameter, p].iter().flat_map(|count| count.to_le_bytes()));
        bytes.extend([packet_len, self.block_len].iter().flat_map(|len| len.to_le_bytes()));
        bytes.extend(self.file_len.to_le_bytes());
        bytes.extend(self.digest);
        for element in matrix {
            bytes.extend(&element.to_le_bytes()[..element_len(w)]);
        }
        bytes
    }

    pub fn set_id(&self) -> SetId {
        // A block holds different bytes of the file in each layout, so the ids must differ, to make
        // its checksum fail in the other layout.
        let version = if self.is_contiguous { &CONTIGUOUS.to_le_bytes()[..] } else { &[] };
        blake3::Hasher::new().update(version).update(&self.body()).finalize().into()
    }

    /// The first digits of the set's id, by which people tell sets apart.
    pub fn short_id(&self) -> String {
        blake3::Hash::from(self.set_id()).to_hex()[..12].to_owned()
    }

    /// Whether the set's id starts with the digits of `id`.
    pub fn has_id(&self, id: &str) -> bool {
        blake3::Hash::from(self.set_id()).to_hex().starts_with(&id.to_ascii_lowercase())
    }

    /// The number of shards.
    #[cfg(feature = "cli")]
    pub fn n(&self) -> usize {
        usize::from(self.code.k) + usize::from(self.code.m)
    }

    /// The copy of the description that shard `index` stores.
    pub fn to_bytes(&self, index: usize) -> Vec<u8> {
        let len = (Self::len_for(&self.code) as u32).to_le_bytes();
        let index = (index as u16).to_le_bytes();
        let version = if self.is_contiguous { CONTIGUOUS } else { STRIPED };
        let mut bytes =
            [&MAGIC[..], &version.to_le_bytes(), &len, &index, &self.body(), &len].concat();
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        bytes
    }

    /// The shard's index and its description, if `bytes` are exactly one sound copy.
    pub fn from_bytes(bytes: &[u8]) -> Option<(usize, Self)> {
        let mut rest = bytes.get(PREFIX_LEN..bytes.len().checked_sub(SUFFIX_LEN)?)?;
        let index = usize::from(u16::from_le_bytes(take(&mut rest)?));
        let [family, w] = take(&mut rest)?;
        let [k, m, parameter, p] = [(); 4].map(|()| take(&mut rest).map(u16::from_le_bytes));
        let [packet_len, block_len] = [(); 2].map(|()| take(&mut rest).map(u32::from_le_bytes));
        let (file_len, digest) = (u64::from_le_bytes(take(&mut rest)?), take(&mut rest)?);
        let element =
            |bytes: &[u8]| bytes.iter().rev().fold(0, |high, &low| high << 8 | u16::from(low));
        let matrix = rest.chunks(element_len(w)).map(element).collect();
        let code = StoredCode {
            family,
            w,
            k: k?,
            m: m?,
            parameter: parameter?,
            p: p?,
            packet_len: packet_len?,
            matrix,
        };
        let (k, m) = (usize::from(code.k), usize::from(code.m));
        let is_consistent =
            index < k + m && code.matrix.len() == if family == REED_SOLOMON { k * m } else { 0 };
        let is_contiguous = bytes[MAGIC.len()..].starts_with(&CONTIGUOUS.to_le_bytes());
        let description = Self { code, is_contiguous, block_len: block_len?, file_len, digest };
        (is_consistent && description.to_bytes(index) == bytes).then_some((index, description))
    }
}

/// Takes the first `N` bytes off `bytes`.
fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (first, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(*first)
}

/// The checksum of block `number` of shard `index`, whose bytes have `hash`. A block fails its
/// checksum in any other set or place.
pub(crate) fn checksum(set: &SetId, index: usize, number: u64, hash: u64) -> [u8; 8] {
    let mut bytes = [0; 50];
    bytes[..32].copy_from_slice(set);
    bytes[32..34].copy_from_slice(&(index as u16).to_le_bytes());
    bytes[34..42].copy_from_slice(&number.to_le_bytes());
    bytes[42..].copy_from_slice(&hash.to_le_bytes());
    XxHash3_64::oneshot(&bytes).to_le_bytes()
}

/// Whether `stored` is the checksum of `block`, as the block of that number in that shard of that set.
pub(crate) fn passes_checksum(
    (set, index, number): (&SetId, usize, u64),
    block: &[u8],
    stored: &[u8],
) -> bool {
    checksum(set, index, number, XxHash3_64::oneshot(block)) == stored
}
