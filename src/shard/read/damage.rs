//! The list of a shard's bad blocks.

use std::ops::Range;

use serde::{Deserialize, Serialize};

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
        insert_range(&mut self.0, new);
    }

    pub fn remove(&mut self, number: u64) {
        if self.has(number) {
            let at = self.0.partition_point(|range| range.end <= number);
            let parts = [self.0[at].start..number, number + 1..self.0[at].end];
            self.0.splice(at..=at, parts.into_iter().filter(|part| !part.is_empty()));
        }
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).sum()
    }
}

/// Adds `new` to the ascending `ranges`, and joins it with the ranges that it touches.
pub(crate) fn insert_range(ranges: &mut Vec<Range<u64>>, new: Range<u64>) {
    if !new.is_empty() {
        let first = ranges.partition_point(|range| range.end < new.start);
        let touched = first..ranges.partition_point(|range| range.start <= new.end);
        let join = |all: Range<u64>, range: &Range<u64>| {
            all.start.min(range.start)..all.end.max(range.end)
        };
        ranges.splice(touched.clone(), [ranges[touched].iter().fold(new, join)]);
    }
}
