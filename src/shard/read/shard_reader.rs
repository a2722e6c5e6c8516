//! Reading the blocks of one shard file. A block that cannot be read, or fails its checksum, is
//! lost.
//!
//! A block may only have shifted. `shift.rs` explains the steps by which this file finds it again.

use std::collections::BTreeMap;
use std::io::{Read, Seek};
use std::ops::RangeInclusive;

use itertools::{Itertools, chain};
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::damage::Damage;
use super::shift::{Checksum, FileSearch, Shift};
use crate::shard::format::{Basis, CHECKSUM_LEN, Geometry, Label, SetId, checksum, read_at};

/// How far to search for a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Radius {
    /// Within a few bytes of the expected shift.
    Near,
    /// Within the length of a block of the expected shift.
    Far,
}

impl Radius {
    /// Both radii, the cheaper one first.
    pub const ALL: [Self; 2] = [Self::Near, Self::Far];
}

/// How many bytes a near search reaches in each direction.
const NEAR: Shift = 64;

/// The bytes that a set's searches may still hash without finding a block.
#[derive(Debug)]
pub(crate) struct SearchBudget(u64);

impl Default for SearchBudget {
    /// Enough for about seven far searches for a block of the usual size.
    fn default() -> Self {
        Self(1 << 37)
    }
}

/// One file of a set, and what has been learnt about its damage.
#[derive(Debug)]
pub(crate) struct ShardReader<R> {
    reader: R,
    set: SetId,
    /// The file's position among the readers that the set was opened with.
    pub source: usize,
    pub label: Label,
    /// The blocks that have been found bad so far.
    pub damage: Damage,
    /// The blocks that are wrong although they pass their checksums. No search may bring them back.
    wrong: Damage,
    ends: EndShifts,
    /// The shifts that searches have found, by block number.
    shifts: BTreeMap<u64, Shift>,
    /// The contents of the blocks in which an edit has been undone, by block number.
    restored: BTreeMap<u64, Vec<u8>>,
    /// The shift of the last sound block that was read.
    last_shift: Shift,
    /// Whether the file has both descriptions and its right length, and no block has shifted.
    is_well_formed: bool,
}

impl<R: Read + Seek> ShardReader<R> {
    pub fn new(mut reader: R, source: usize, label: Label, geometry: &Geometry) -> Self {
        let (file_len, mut damage) = (label.description.file_len, Damage::default());
        damage.insert(geometry.blocks_reachable(label.len, file_len)..geometry.blocks(file_len));
        let is_well_formed =
            label.basis == Basis::BothEnds && label.len == geometry.shard_len(file_len);
        Self {
            ends: match is_well_formed {
                true => EndShifts::IN_PLACE,
                false => EndShifts::find(&mut reader, &label, geometry),
            },
            set: label.description.set_id(),
            wrong: Damage::default(),
            shifts: BTreeMap::new(),
            restored: BTreeMap::new(),
            last_shift: 0,
            reader,
            source,
            label,
            damage,
            is_well_formed,
        }
    }

    /// Whether everything that has been read from the file is as `encode` wrote it.
    pub fn is_sound(&self) -> bool {
        self.is_well_formed && self.damage.count() == 0
    }

    /// Fills `block` with block `number`, from any known shift. Returns whether the block is sound.
    pub fn read(&mut self, geometry: &Geometry, number: u64, block: &mut [u8]) -> bool {
        let mut copy = |restored: &Vec<u8>| block.copy_from_slice(restored);
        let is_sound = !self.damage.has(number)
            && (self.restored.get(&number).map(&mut copy).is_some()
                || self.locate(geometry, number, block).is_some());
        if !is_sound {
            self.damage.insert(number..number + 1);
        }
        is_sound
    }

    /// Fills `stored` with block `number` and its checksum, although they do not match. It takes them from
    /// the shift of a sound neighbour, or else from that of the shard's start. Returns whether it could.
    pub fn read_unchecked(&mut self, geometry: &Geometry, number: u64, stored: &mut [u8]) -> bool {
        let file_len = self.label.description.file_len;
        let mut neighbours = chain(number.checked_sub(1), [number + 1])
            .filter(|&other| other < geometry.blocks(file_len));
        let shift = match self.is_well_formed {
            true => None,
            false => neighbours.find_map(|other| self.shift_of(geometry, other)).or(self.ends.head),
        };
        let offset = geometry.block(number, file_len).0.checked_add_signed(shift.unwrap_or(0));
        !self.wrong.has(number)
            && offset.is_some_and(|offset| read_at(&mut self.reader, offset, stored).is_ok())
    }

    /// Counts block `number` as lost, whatever its checksum says.
    pub fn mark_wrong(&mut self, number: u64) {
        self.damage.insert(number..number + 1);
        self.wrong.insert(number..number + 1);
    }

    /// Searches for block `number`, which [`read`](Self::read) could not get. Returns whether
    /// `read` can get it afterwards.
    pub fn search(
        &mut self,
        geometry: &Geometry,
        (number, radius): (u64, Radius),
        SearchBudget(budget): &mut SearchBudget,
    ) -> bool {
        let file_len = self.label.description.file_len;
        let blocks = geometry.blocks_reachable(self.label.len, file_len);
        if number >= blocks || self.wrong.has(number) || (*budget == 0 && self.shifts.is_empty()) {
            return false;
        }
        while radius == Radius::Far && self.find_skipped_edit(geometry, number, budget) {}
        let mut is_found = self.shift_of(geometry, number).is_some();
        let before = number.checked_sub(1).map_or(self.ends.head, |n| self.shift_of(geometry, n));
        let is_last = number + 1 == geometry.blocks(file_len);
        let after = if is_last { self.ends.tail } else { self.shift_of(geometry, number + 1) };
        let earlier = self.shifts.range(..number).next_back().map(|(_, &shift)| shift);
        let centre = before.or(earlier).or(self.ends.head).unwrap_or(0);
        let reach = if radius == Radius::Near { NEAR } else { geometry.max_shift() as Shift };
        // After a sound block, the edit is most likely inside this one. So the next block is the
        // likelier find, and if that one is sound already, a far search is not worth its cost.
        let candidates = match (radius, before, after) {
            (Radius::Far, _, Some(_)) => vec![],
            (Radius::Far, Some(_), None) if !is_last => vec![number + 1, number],
            _ => vec![number],
        };
        for candidate in candidates {
            if is_found || *budget == 0 {
                break;
            }
            // A block cannot overlap the sound one before it.
            let least = before.filter(|_| candidate == number).unwrap_or(centre - reach);
            self.search_shifts(geometry, candidate, least..=centre + reach, budget);
            is_found = self.shift_of(geometry, number).is_some();
        }
        if let (false, Radius::Far, Some(before), Some(after), 1..) =
            (is_found, radius, before, after, *budget)
        {
            is_found = self.undo_edit(geometry, number, (before, after), budget);
        }
        if is_found {
            self.damage.remove(number);
        }
        is_found
    }

    /// Finds the first edit before block `number` whose shift is not known yet, by bisecting for
    /// the first block that no known shift explains. Returns whether it has learnt a shift.
    fn find_skipped_edit(&mut self, geometry: &Geometry, number: u64, budget: &mut u64) -> bool {
        if self.is_well_formed || *budget == 0 || self.shift_of(geometry, number).is_some() {
            return false;
        }
        let (mut next, mut centre) = match self.shifts.range(..number).next_back() {
            Some((&known, &shift)) => (known + 1, shift),
            None => (0, self.ends.head.unwrap_or(0)),
        };
        let mut edited = number;
        while next < edited {
            let middle = next.midpoint(edited);
            match self.shift_of(geometry, middle) {
                Some(shift) => (next, centre) = (middle + 1, shift),
                None => edited = middle,
            }
        }
        // A cut may reach into the block after its own.
        let (candidate, reach) = (edited + 2, geometry.max_shift() as Shift);
        candidate < number
            && !self.damage.has(candidate)
            && self.search_shifts(geometry, candidate, centre - reach..=centre + reach, budget)
    }

    /// Tries block `number` at each of `shifts`. Records the shift that fits, or charges `budget`.
    fn search_shifts(
        &mut self,
        geometry: &Geometry,
        number: u64,
        shifts: RangeInclusive<Shift>,
        budget: &mut u64,
    ) -> bool {
        let place = geometry.block(number, self.label.description.file_len);
        let is_match = checksum_test(&self.set, self.label.index, number);
        let mut file = FileSearch { reader: &mut self.reader, len: self.label.len };
        let outcome = file.block(place, shifts, is_match);
        match outcome {
            Ok((shift, ())) => drop(self.shifts.insert(number, shift)),
            Err(work) => *budget = budget.saturating_sub(work),
        }
        outcome.is_ok()
    }

    /// Tries to undo an edit within block `number`, whose neighbours have the shifts given.
    fn undo_edit(
        &mut self,
        geometry: &Geometry,
        number: u64,
        (before, after): (Shift, Shift),
        budget: &mut u64,
    ) -> bool {
        let (offset, len) = geometry.block(number, self.label.description.file_len);
        let place = (offset.saturating_add_signed(before), len);
        let is_match = checksum_test(&self.set, self.label.index, number);
        let mut file = FileSearch { reader: &mut self.reader, len: self.label.len };
        let (block, work) = file.block_without_edit(place, after - before, is_match);
        // A success is charged too, which bounds the memory that restored blocks take.
        *budget = budget.saturating_sub(work.max(block.as_ref().map_or(0, |_| 1 << 28)));
        let is_found = block.map(|block| self.restored.insert(number, block)).is_some();
        self.is_well_formed &= !is_found;
        is_found
    }

    /// The known shift at which block `number` passes its checksum, if there is one.
    fn shift_of(&mut self, geometry: &Geometry, number: u64) -> Option<Shift> {
        let len = geometry.block(number, self.label.description.file_len).1;
        self.locate(geometry, number, &mut vec![0; len])
    }

    /// Fills `block` from the first known shift at which it passes its checksum, and returns that
    /// shift.
    fn locate(&mut self, geometry: &Geometry, number: u64, block: &mut [u8]) -> Option<Shift> {
        let file_len = self.label.description.file_len;
        let offset = geometry.block(number, file_len).0;
        let growth = self.label.len as Shift - geometry.shard_len(file_len) as Shift;
        let around =
            [self.shifts.range(..=number).next_back(), self.shifts.range(number + 1..).next()];
        let EndShifts { head, tail, either } = self.ends;
        let known = chain!(around.map(|found| Some(*found?.1)), [head, tail], either).flatten();
        let tried = chain([self.last_shift, 0], known).chain([growth]).unique().collect_vec();
        let is_match = checksum_test(&self.set, self.label.index, number);
        let is_there = |&shift: &Shift| {
            let mut stored = [0; CHECKSUM_LEN];
            offset.checked_add_signed(shift).is_some_and(|offset| {
                read_at(&mut self.reader, offset, block).is_ok()
                    && self.reader.read_exact(&mut stored).is_ok()
                    && is_match(XxHash3_64::oneshot(block), stored).is_some()
            })
        };
        self.last_shift = tried.into_iter().find(is_there)?;
        self.is_well_formed &= self.last_shift == 0;
        Some(self.last_shift)
    }
}

/// Makes the test of whether a hash and a stored checksum belong to block `number` of shard
/// `index`.
fn checksum_test(set: &SetId, index: usize, number: u64) -> impl Fn(u64, Checksum) -> Option<()> {
    move |hash, stored| (checksum(set, index, number, hash) == stored).then_some(())
}

/// The shifts of the two copies of a shard's description, where those were found.
#[derive(Clone, Copy, Debug, Default)]
struct EndShifts {
    head: Option<Shift>,
    tail: Option<Shift>,
    /// A lone copy that is out of place may be the head or the tail. These are its shifts in each
    /// case.
    either: [Option<Shift>; 2],
}

impl EndShifts {
    const IN_PLACE: Self = Self { head: Some(0), tail: Some(0), either: [None; 2] };

    /// Searches for the shard's descriptions near both ends, and near where the last one was
    /// written.
    fn find(reader: &mut (impl Read + Seek), label: &Label, geometry: &Geometry) -> Self {
        let last = geometry.shard_len(label.description.file_len) - geometry.description_len();
        let mut file = FileSearch { reader, len: label.len };
        let near = |offset: u64| file.descriptions_near(offset, geometry.max_shift());
        let copies = [0, last, label.len].into_iter().flat_map(near);
        let own = copies
            .filter(|copy| copy.index == label.index && copy.description == label.description);
        let last = last as Shift;
        let offsets = own.map(|copy| copy.offset as Shift).minmax().into_option();
        let (head, tail, either) = match offsets {
            None => return Self::default(),
            Some((first, second)) if first < second => {
                (Some(first), Some(second - last), [None; 2])
            }
            Some((0, _)) => (Some(0), None, [None; 2]),
            Some((only, _)) if only > geometry.max_shift() as Shift || only == last => {
                (None, Some(only - last), [None; 2])
            }
            Some((only, _)) => (None, None, [Some(only), Some(only - last)]),
        };
        Self { head, tail, either }
    }
}
