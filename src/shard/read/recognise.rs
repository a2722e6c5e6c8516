//! Identifying a shard that has no description left at either end.

use std::io::{Read, Seek, SeekFrom};

use itertools::{Itertools, chain};

use super::shift::{DescriptionCopy, FileSearch, Shift};
use crate::shard::format::{Basis, Description, Geometry, Label, MAX_SHIFT, checksum, read_at};

/// How many blocks are tried at the start of a file, and as many again spread over the rest.
const SAMPLES: u64 = 32;
/// The bytes that may be hashed to find one shifted block.
const MOST_SEARCH_WORK: usize = 1 << 29;
/// A description with up to this many flipped bits still shows its set and its index. That of any other shard
/// differs from it in about 32 bits of its checksum alone.
const MOST_FLIPPED_BITS: u32 = 8;

/// Labels a file by a description that lies near one of its ends. That may be the description of a
/// shard which the file merely contains, so prefer [`label_by_sibling`] where another shard is known.
pub(crate) fn label_by_description(reader: &mut (impl Read + Seek)) -> Option<Label> {
    let len = reader.seek(SeekFrom::End(0)).ok()?;
    let mut file = FileSearch { reader, len };
    let is_about_as_long = |copy: &DescriptionCopy| {
        Geometry::of(&copy.description)
            .is_ok_and(|geometry| len <= geometry.shard_len(copy.description.file_len) + MAX_SHIFT)
    };
    let nearest = |end: u64| file.descriptions_near(end, MAX_SHIFT).into_iter().next();
    let DescriptionCopy { index, description, .. } =
        [len, 0].into_iter().filter_map(nearest).find(is_about_as_long)?;
    Some(Label { index, description, len, basis: Basis::Inside })
}

/// Labels a file as a shard of the set that other shards describe. A block's checksum depends on
/// the set and on the shard's index, so one sound block proves both. Unless the file `is_likely` to
/// be a shard, only a few blocks are tried. Otherwise a description with a few flipped bits will do too, and
/// there is a search for shifted blocks.
pub(crate) fn label_by_sibling(
    reader: &mut (impl Read + Seek),
    (geometry, description): (&Geometry, &Description),
    is_likely: bool,
) -> Option<Label> {
    let len = reader.seek(SeekFrom::End(0)).ok()?;
    let (file_len, set) = (description.file_len, description.set_id());
    let by_damaged_copy =
        is_likely.then(|| index_by_damaged_copy(reader, len, geometry, description));
    let mut file = FileSearch { reader, len };
    let blocks = geometry.blocks_reachable(len, file_len);
    let growth = len as Shift - geometry.shard_len(file_len) as Shift;
    let mut find = |number: u64, centre: Shift, radius: Shift| {
        let is_match = |hash: u64, stored| {
            (0..geometry.n()).find(|&index| checksum(&set, index, number, hash) == stored)
        };
        let shifts = centre - radius..=centre + radius;
        Some(file.block(geometry.block(number, file_len), shifts, is_match).ok()?.1)
    };
    let samples = if is_likely { SAMPLES } else { 2 };
    let spread = (0..blocks).rev().step_by((blocks / samples + 1) as usize);
    let mut index = chain(0..blocks.min(samples), spread)
        .unique()
        .cartesian_product([0, growth].into_iter().dedup())
        .find_map(|(number, shift)| find(number, shift, 0))
        .or(by_damaged_copy.flatten());
    if index.is_none() && is_likely {
        // Trying each index costs about as much as hashing half a kilobyte.
        let each = geometry.block(0, file_len).1 + 512 * geometry.n();
        let radius = (MOST_SEARCH_WORK / 2 / each).min(geometry.max_shift() as usize) as Shift;
        index = (blocks > 0).then(|| find(blocks / 2, 0, radius)).flatten().or_else(|| {
            let ends = [len, 0].map(|end| file.descriptions_near(end, geometry.max_shift()));
            Some(ends.into_iter().flatten().find(|own| own.description == *description)?.index)
        });
    }
    Some(Label { index: index?, description: description.clone(), len, basis: Basis::Inside })
}

/// The index of the shard whose description nearly equals the start or the end of a file of `len` bytes.
fn index_by_damaged_copy(
    reader: &mut (impl Read + Seek),
    len: u64,
    geometry: &Geometry,
    description: &Description,
) -> Option<usize> {
    let mut stored = vec![0; geometry.description_len() as usize];
    [0, len.checked_sub(geometry.description_len())?].into_iter().find_map(|offset| {
        read_at(reader, offset, &mut stored).ok()?;
        (0..geometry.n()).find(|&index| {
            let pairs = description.to_bytes(index).into_iter().zip(&stored);
            pairs.map(|(sound, stored)| (sound ^ stored).count_ones()).sum::<u32>()
                <= MOST_FLIPPED_BITS
        })
    })
}
