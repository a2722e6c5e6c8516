//! A set of shards gives the right bytes or an error, and survives the damage that its code promises to.
//!
//! An input describes a set, which this file writes as `docs/formats.md` says, and then damages:
//!
//! | bytes | meaning |
//! | --- | --- |
//! | 1 | the format's version |
//! | 26 | bytes 18 to 44 of a description: the code, the length of a block and that of the file |
//! | as the code says | the matrix of a Reed-Solomon code |
//! | 6 each | the arguments of [`Shards::damage`] |

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Cursor};

use caco::shard::{Info, Set, State};
use itertools::Itertools;
use twox_hash::XxHash3_64;

use super::reference::noise;

const FIELDS: std::ops::Range<usize> = 18..44;
const MATRIX_START: usize = 76;
/// A description ends with its length and its checksum.
const SUFFIX_LEN: usize = 12;
/// A set whose blocks have more bytes than this is written without them.
const MAX_SET_LEN: usize = 1 << 16;
const MAX_DAMAGES: usize = 24;

/// The code of each pinned shard file, with short blocks, a few stripes, and each kind of damage.
pub fn seeds() -> Vec<Vec<u8>> {
    let children = |folder| fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).sorted();
    let data = std::path::Path::new(crate::DATA);
    let sets = ["shards-1", "shards-2"].into_iter().flat_map(|name| children(data.join(name)));
    let seed = |(kind, set)| {
        let shard = fs::read(children(set).next().unwrap()).unwrap();
        let codec = Info::read(Cursor::new(&shard)).unwrap().codec().clone();
        let layers = layers(codec.k(), &shard[FIELDS]);
        let block_len = 64_usize.next_multiple_of(codec.shard_len(1) / layers);
        let file_len = codec.k() * layers * block_len * 5 / 2;
        let description_len = usize::from(u16::from_le_bytes([shard[12], shard[13]]));
        [
            &shard[8..9],
            &shard[FIELDS.start..32],
            &(block_len as u32).to_le_bytes(),
            &(file_len as u64).to_le_bytes(),
            &shard[MATRIX_START..description_len - SUFFIX_LEN],
            &[kind, 0, 120, 0, 9, 1],
        ]
        .concat()
    };
    (0..).zip(sets).map(seed).collect()
}

pub fn check(input: &[u8]) -> bool {
    let Some((original, damages)) = Shards::described_by(input) else { return false };
    let mut damaged = original.clone();
    damages.as_chunks().0.iter().take(MAX_DAMAGES).for_each(|&damage| damaged.damage(damage));
    for file in damaged.files.iter().take(2) {
        let _ = Info::read(Cursor::new(file)).map(|info| info.data_ranges().count());
    }
    let changed: BTreeSet<usize> =
        (0..original.files.len()).filter(|&at| original.files[at] != damaged.files[at]).collect();
    let must_survive = original.content.is_some()
        && !damaged.is_forged
        && changed.len() <= original.info.codec().tolerance();

    let set = Set::open(damaged.files.iter().map(Cursor::new));
    let is_this_set = set.as_ref().is_ok_and(|set| set.set_id() == original.info.set_id());
    assert!(is_this_set || !must_survive, "{:?}", set.err());
    let Ok(mut set) = set else { return true };
    let Some(content) = original.content.as_ref().filter(|_| is_this_set) else {
        assert!(set.decode(io::sink()).is_err() || set.file_len() == 0);
        let _ = set.repair(&mut [(0, io::sink())]);
        return true;
    };

    let mut output = Vec::new();
    let decoded = set.decode(&mut output);
    assert!(decoded.is_ok() || !must_survive, "{decoded:?}");
    assert!(decoded.is_err() || output == *content, "decode gave wrong bytes");
    // Only the digest of the whole file can expose a forged block, so parts are right only without one.
    if !damaged.is_forged {
        assert!(content.starts_with(&output), "decode wrote wrong bytes before it failed");
        let (start, mut part) = (content.len() / 3, [0; 100]);
        let read = set.read_at(start as u64, &mut part);
        assert!(read.is_ok() || !must_survive, "{read:?}");
        assert!(content[start..].starts_with(&part[..read.unwrap_or(0)]));
    }
    let health = set.verify();
    for index in (0..original.files.len()).filter(|_| must_survive) {
        let is_present = damaged.files.contains(&original.files[index]);
        assert_eq!(health.as_ref().unwrap().state(index) == State::Sound, is_present, "{index}");
    }
    let mut outputs = changed.iter().map(|&index| (index, Vec::new())).collect_vec();
    let repaired = set.repair(&mut outputs);
    assert!(repaired.is_ok() || !must_survive, "{repaired:?}");
    let is_restored = outputs.iter().all(|(index, file)| *file == original.files[*index]);
    assert!(repaired.is_err() || is_restored, "repair gave wrong bytes");
    true
}

#[derive(Clone)]
struct Shards {
    info: Info,
    files: Vec<Vec<u8>>,
    /// The file that the shards hold, or `None` if they were written without their blocks.
    content: Option<Vec<u8>>,
    description_len: usize,
    first_block_len: usize,
    /// Whether some damage has been hidden behind a right checksum.
    is_forged: bool,
}

impl Shards {
    /// The set that `input` starts with and the rest of `input`, unless the library refuses the set.
    fn described_by(input: &[u8]) -> Option<(Self, &[u8])> {
        let (&version, rest) = input.split_first()?;
        let (fields, rest) = rest.split_at_checked(FIELDS.len())?;
        let (family, w, k, m) = (fields[0], fields[1], field(fields, 20, 2), field(fields, 22, 2));
        let matrix_len = if family == 1 { k * m * if w > 8 { 2 } else { 1 } } else { 0 };
        let (matrix, rest) = rest.split_at_checked(matrix_len)?;
        let (block_len, file_len) = (field(fields, 32, 4), field(fields, 36, 8));
        let content = noise(file_len.min(MAX_SET_LEN));
        let body = [fields, blake3::hash(&content).as_bytes(), matrix].concat();
        let description = |index: usize| description(version, index, &body);

        let info = Info::read(Cursor::new(description(0))).ok()?;
        let id_prefix = if version == 2 { &[2, 0, 0, 0][..] } else { &[] };
        assert_eq!(blake3::hash(&[id_prefix, &body].concat()), info.set_id());
        let layers = layers(k, fields);
        let (full_len, stripe_len) = (layers * block_len, k * layers * block_len);
        let payload_len =
            file_len / stripe_len * full_len + info.codec().shard_len(file_len % stripe_len);
        let content = (payload_len <= MAX_SET_LEN / (k + m)).then_some(content);

        let mut files = (0..k + m).map(description).collect_vec();
        let mut first_block_len = 0;
        for start in (0..payload_len).step_by(full_len).take_while(|_| content.is_some()) {
            let part = start..payload_len.min(start + full_len);
            let stripe = stripe(&info, content.as_ref()?, part.clone(), payload_len, version == 2);
            first_block_len = first_block_len.max(part.len() / layers);
            for (index, shard) in stripe.iter().enumerate() {
                for (number, block) in (start / block_len..).zip(shard.chunks(part.len() / layers))
                {
                    files[index].extend([block, &checksum(&info, index, number, block)].concat());
                }
            }
        }
        (0..k + m).for_each(|index| files[index].extend(description(index)));
        let description_len = description(0).len();
        let is_forged = false;
        Some((Self { info, files, content, description_len, first_block_len, is_forged }, rest))
    }

    /// Changes one shard, at an offset that is given in two bytes.
    fn damage(&mut self, [kind, shard, low, high, len, value]: [u8; 6]) {
        let [index, other] = [shard, value].map(|index| usize::from(index) % self.files.len());
        let (other, offset) = (self.files[other].clone(), u16::from_le_bytes([low, high]).into());
        let file = &mut self.files[index];
        let start = file.len().min(offset);
        let run = start..file.len().min(start + usize::from(len));
        let block = self.description_len..self.description_len + self.first_block_len;
        match kind % 10 {
            0 => file.clear(),
            1 => file.truncate(start),
            2 => file[run].fill(value),
            3 => drop(file.drain(run)),
            4 => drop(file.splice(start..start, vec![value; len.into()])),
            5 => drop(file.splice(start.., other[start.min(other.len())..].to_vec())),
            6 => drop(file.splice(start..start, other)),
            7 => file.iter_mut().rev().skip(offset).take(len.into()).for_each(|byte| *byte = value),
            8 if file.len() >= block.start => {
                file[offset % block.start] = value;
                let sum = XxHash3_64::oneshot(&file[..block.start - 8]);
                file[block.start - 8..block.start].copy_from_slice(&sum.to_le_bytes());
                self.is_forged = true;
            }
            9 if file.len() >= block.end + 8 && !block.is_empty() => {
                file[block.start + offset % block.len()] ^= value;
                let sum = checksum(&self.info, index, 0, &file[block.clone()]);
                file[block.end..][..8].copy_from_slice(&sum);
                self.is_forged = true;
            }
            _ => {}
        }
    }
}

/// The integer of `len` bytes at `offset` of the description that has these `fields`.
fn field(fields: &[u8], offset: usize, len: usize) -> usize {
    let bytes = &fields[offset - FIELDS.start..][..len];
    bytes.iter().rev().fold(0, |high, &low| (high << 8) | usize::from(low))
}

/// The blocks that each shard has in a stripe: the denominator of k/p in lowest terms.
fn layers(k: usize, fields: &[u8]) -> usize {
    let p = field(fields, 26, 2);
    (1..=p).find(|layers| (layers * k).is_multiple_of(p)).unwrap()
}

fn description(version: u8, index: usize, body: &[u8]) -> Vec<u8> {
    let len = ((FIELDS.start + body.len() + SUFFIX_LEN) as u32).to_le_bytes();
    let index = (index as u16).to_le_bytes();
    let mut bytes = [&b"CACOSHD\n"[..], &[version, 0, 0, 0], &len, &index, body, &len].concat();
    bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
    bytes
}

/// One stripe: `part` of each shard's payload, which is `payload_len` bytes of blocks in all.
fn stripe(
    info: &Info,
    content: &[u8],
    part: std::ops::Range<usize>,
    payload_len: usize,
    is_contiguous: bool,
) -> Vec<Vec<u8>> {
    let codec = info.codec();
    let shard = |index: usize| {
        let own = codec.data_range(index, part.len());
        let start = if is_contiguous {
            codec.data_range(index, payload_len).start + codec.data_range(index, part.start).len()
        } else {
            codec.k() * part.start + own.start
        };
        let mut shard = content.iter().copied().skip(start).take(own.len()).collect_vec();
        shard.resize(part.len(), 0);
        shard
    };
    let mut shards = (0..codec.k() + codec.m()).map(shard).collect_vec();
    codec.encode_shards(&mut shards).unwrap();
    shards
}

fn checksum(info: &Info, index: usize, number: usize, block: &[u8]) -> [u8; 8] {
    let (index, number) = ((index as u16).to_le_bytes(), (number as u64).to_le_bytes());
    let hash = XxHash3_64::oneshot(block).to_le_bytes();
    XxHash3_64::oneshot(&[&info.set_id()[..], &index, &number, &hash].concat()).to_le_bytes()
}
