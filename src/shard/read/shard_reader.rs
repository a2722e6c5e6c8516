//! Reading one shard. Whatever cannot be read, or fails its check, counts as lost.
//!
//! A block that is not in its place is tried at the shifts that the descriptions and other blocks
//! have shown, which explains any one insertion or cut. A search is the last resort.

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
    /// A few bytes.
    Near,
    /// The length of a block.
    Far,
}

impl Radius {
    pub const ALL: [Self; 2] = [Self::Near, Self::Far];
}

const NEAR: Shift = 64;

/// The bytes that a set's searches may still hash in vain.
#[derive(Debug)]
pub(crate) struct SearchBudget(u64);

impl Default for SearchBudget {
    /// About seven far searches for a block of the usual size.
    fn default() -> Self {
        Self(1 << 37)
    }
}

/// A file of a set.
#[derive(Debug)]
pub(crate) struct ShardReader<R> {
    reader: R,
    set: SetId,
    /// Its place among the readers that were offered.
    pub source: usize,
    pub label: Label,
    /// What has been found so far.
    pub damage: Damage,
    /// Blocks that are wrong although they have their checksums.
    wrong: Damage,
    ends: EndShifts,
    /// By block, the shifts that searches have found.
    shifts: BTreeMap<u64, Shift>,
    /// Blocks that had an edit within them, with that undone.
    restored: BTreeMap<u64, Vec<u8>>,
    /// That of the last sound block.
    last_shift: Shift,
    /// Whether, but for any damage to its blocks, it is as `encode` wrote it.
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

    /// Whether all that has been read of it is as `encode` wrote it.
    pub fn is_sound(&self) -> bool {
        self.is_well_formed && self.damage.count() == 0
    }

    /// Fills `block` with block `number`, and says whether that is sound.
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

    /// Counts block `number` as lost, whatever its checksum says.
    pub fn mark_wrong(&mut self, number: u64) {
        self.damage.insert(number..number + 1);
        self.wrong.insert(number..number + 1);
    }

    /// Looks for block `number`, which [`read`](Self::read) could not get, and says whether it can now.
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
        // Next to a sound block, the edit is most likely within this one. So the one after it is
        // the better bet, and if that is sound already, a far search is not worth its cost.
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

    /// The shifts of edits in blocks that were never read add up to more than one search reaches. So
    /// this finds the next such edit before block `number`, and says whether it has learnt its shift.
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
        // This is charged even if it succeeds, which bounds the blocks that are kept.
        *budget = budget.saturating_sub(work.max(block.as_ref().map_or(0, |_| 1 << 28)));
        let is_found = block.map(|block| self.restored.insert(number, block)).is_some();
        self.is_well_formed &= !is_found;
        is_found
    }

    fn shift_of(&mut self, geometry: &Geometry, number: u64) -> Option<Shift> {
        let len = geometry.block(number, self.label.description.file_len).1;
        self.locate(geometry, number, &mut vec![0; len])
    }

    /// Fills `block` from whichever known shift gives it its checksum.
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

/// Tests whether a hash and a stored checksum are those of block `number` of shard `index`.
fn checksum_test(set: &SetId, index: usize, number: u64) -> impl Fn(u64, Checksum) -> Option<()> {
    move |hash, stored| (checksum(set, index, number, hash) == stored).then_some(())
}

/// What the copies of a shard's description show of its shifts.
#[derive(Clone, Copy, Debug, Default)]
struct EndShifts {
    head: Option<Shift>,
    tail: Option<Shift>,
    /// A lone copy that is out of place may be either one. These are its shifts as each.
    either: [Option<Shift>; 2],
}

impl EndShifts {
    const IN_PLACE: Self = Self { head: Some(0), tail: Some(0), either: [None; 2] };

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
