//! A table as the bytes of its file, with an index of its entries.
//!
//! An entry is decoded and proven only when it is asked for. A merge copies the entries that it does
//! not change as they are, so it reads and writes the whole file but proves only what it changes.

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;

use itertools::Itertools;

use super::entry::Entry;
use super::format::{self, CHECKSUM_LEN, HEADER_LEN, MAX_SCHEMES, TableFault, VERSION};
use super::goal::Goal;
use super::scheme::{Record, Scheme};
use crate::field::Shape;
use crate::serial::{MAX_PAYLOAD, encode_value, take_value};

/// The entries that are to change, each in the form that [`encode`] gives. One that has no bytes is
/// removed.
pub(super) type Replacements = BTreeMap<Shape, Vec<u8>>;

/// The records of one entry, which are decoded one at a time.
pub(super) trait Records: Iterator<Item = Result<Record, TableFault>> {}

impl<I: Iterator<Item = Result<Record, TableFault>>> Records for I {}

#[derive(Debug)]
pub(super) struct StoredTable {
    /// A whole file of the current version.
    bytes: Vec<u8>,
    /// Where in `bytes` each shape's entry is.
    index: BTreeMap<Shape, Range<usize>>,
    /// The version and the checksum of the file that was read.
    pub version: u32,
    pub checksum: [u8; CHECKSUM_LEN],
}

impl Default for StoredTable {
    fn default() -> Self {
        Self::indexed(format::seal(VERSION, &[])).expect("an empty table is sound")
    }
}

impl AsRef<[u8]> for StoredTable {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

fn damaged_entry(shape: Shape, why: impl std::fmt::Display) -> TableFault {
    TableFault::Damaged(format!("entry {shape}: {why}"))
}

fn checksum_of(file: &[u8]) -> [u8; CHECKSUM_LEN] {
    file.last_chunk().copied().unwrap_or_default()
}

/// The bytes of `entry` in a file.
pub(super) fn encode(entry: &Entry) -> Result<Vec<u8>, TableFault> {
    if entry.superseded.len() >= MAX_SCHEMES {
        return Err(TableFault::TooMany(entry.shape()));
    }
    let records = entry.schemes().map(|scheme| encode_value(&scheme.record()));
    Ok(join_entry(entry.shape(), entry.goal, records))
}

fn join_entry(shape: Shape, goal: Goal, records: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let body = std::iter::once(encode_value(&goal)).chain(records).concat();
    [encode_value(&(shape, body.len() as u64)), body].concat()
}

/// Takes one entry off the front of `bytes`, and returns its shape and its body.
fn take_entry<'a>(bytes: &mut &'a [u8]) -> Result<(Shape, &'a [u8]), TableFault> {
    let (shape, body): (Shape, &[u8]) = take_value(bytes).map_err(TableFault::Damaged)?;
    shape.check().map_err(|why| damaged_entry(shape, why))?;
    Ok((shape, body))
}

/// The entries of a version 1 payload, which is a list of records. They are read one at a time,
/// because a list of empty ones would take twenty times its length in memory.
fn version_1_entries(mut payload: &[u8]) -> Result<Replacements, TableFault> {
    let mut entries = Replacements::new();
    for _ in 0..take_value::<u64>(&mut payload).map_err(TableFault::Damaged)? {
        let record: Record = take_value(&mut payload).map_err(TableFault::Damaged)?;
        let shape = record.shape;
        shape.check().map_err(|why| damaged_entry(shape, why))?;
        let decode_up_to = record.decodings.iter().map(|decoding| decoding.lost.len()).max();
        let entry = join_entry(shape, Goal { alpha: None, decode_up_to }, [encode_value(&record)]);
        if entries.insert(shape, entry).is_some() {
            return Err(TableFault::Damaged(format!("it has two entries for {shape}")));
        }
    }
    match payload.is_empty() {
        true => Ok(entries),
        false => Err(TableFault::Damaged("there are bytes after the end".into())),
    }
}

impl StoredTable {
    /// Reads a file of any version, whose length is about `expected_len`.
    pub fn read(source: impl Read, expected_len: u64) -> Result<Self, TableFault> {
        let (version, file) = format::unseal(source, expected_len)?;
        if version == VERSION {
            return Self::indexed(file);
        }
        let (entries, checksum) = (version_1_entries(format::payload(&file))?, checksum_of(&file));
        drop(file);
        let parts = entries.values().map(Vec::as_slice).collect_vec();
        Ok(Self { version, checksum, ..Self::indexed(format::seal(VERSION, &parts))? })
    }

    fn indexed(bytes: Vec<u8>) -> Result<Self, TableFault> {
        let (mut rest, mut start) = (format::payload(&bytes), HEADER_LEN);
        let mut places: Vec<(Shape, Range<usize>)> = Vec::new();
        while !rest.is_empty() {
            let (shape, _) = take_entry(&mut rest)?;
            if places.last().is_some_and(|(last, _)| *last >= shape) {
                return Err(damaged_entry(shape, "it is repeated, or out of order"));
            }
            let end = bytes.len() - CHECKSUM_LEN - rest.len();
            places.push((shape, std::mem::replace(&mut start, end)..end));
        }
        let (index, checksum) = (places.into_iter().collect(), checksum_of(&bytes));
        Ok(Self { bytes, index, version: VERSION, checksum })
    }

    pub fn shapes(&self) -> impl ExactSizeIterator<Item = Shape> {
        self.index.keys().copied()
    }

    /// The bytes of the entry for `shape`, which are none if there is no such entry.
    pub fn entry_bytes(&self, shape: Shape) -> &[u8] {
        self.index.get(&shape).map_or(&[], |place| &self.bytes[place.clone()])
    }

    pub fn payload_len(&self) -> usize {
        format::payload(&self.bytes).len()
    }

    /// The goal of `shape`, and its records, the winner first. Nothing in those has been proven.
    pub fn records(&self, shape: Shape) -> Result<Option<(Goal, impl Records)>, TableFault> {
        let mut bytes = self.entry_bytes(shape);
        if bytes.is_empty() {
            return Ok(None);
        }
        let (_, mut body) = take_entry(&mut bytes)?;
        let goal = take_value(&mut body).map_err(|why| damaged_entry(shape, why))?;
        let mut count = 0;
        let mut take_record = move |body: &mut &[u8]| -> Result<Record, String> {
            count += 1;
            match take_value::<Record>(body)? {
                _ if count > MAX_SCHEMES => Err(format!("it has over {MAX_SCHEMES} schemes")),
                record if record.shape != shape => Err("it has a scheme of another shape".into()),
                record => Ok(record),
            }
        };
        let records =
            std::iter::from_fn(move || (!body.is_empty()).then(|| take_record(&mut body)));
        Ok(Some((goal, records.map(move |it| it.map_err(|why| damaged_entry(shape, why))))))
    }

    /// The entry for `shape`, once each of its codes is proven MDS and each schedule is checked.
    pub fn entry(&self, shape: Shape) -> Result<Option<Entry>, TableFault> {
        let Some((goal, records)) = self.records(shape)? else { return Ok(None) };
        let mut schemes = records.map(|it| it?.check().map_err(|why| damaged_entry(shape, why)));
        let winner = schemes.next().ok_or_else(|| damaged_entry(shape, "it has no scheme"))??;
        let entry = Entry { goal, winner, superseded: schemes.try_collect()? };
        let is_in_order = entry.superseded.iter().map(Scheme::coefficients).is_sorted();
        if !is_in_order || !entry.schemes().map(Scheme::coefficients).all_unique() {
            return Err(damaged_entry(shape, "its matrices are repeated, or out of order"));
        }
        Ok(Some(entry))
    }

    /// Every entry, proven.
    pub fn entries(&self) -> impl Iterator<Item = Result<Entry, TableFault>> {
        self.shapes().filter_map(|shape| self.entry(shape).transpose())
    }

    /// This table with some entries replaced, added or removed.
    pub fn with(&self, replacements: &Replacements) -> Result<Self, TableFault> {
        let shapes = self.shapes().merge(replacements.keys().copied()).dedup();
        let part = |shape| replacements.get(&shape).map_or(self.entry_bytes(shape), Vec::as_slice);
        let parts = shapes.map(part).collect_vec();
        if parts.iter().map(|part| part.len()).sum::<usize>() > MAX_PAYLOAD {
            return Err(TableFault::TooLarge);
        }
        Self::indexed(format::seal(VERSION, &parts))
    }
}
