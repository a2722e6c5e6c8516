//! What earlier look-aheads have found out about each sum.
//!
//! Most sums of maximum weight still have it after a step, and are looked at again. Elements are
//! only ever added, and a target's smallest X-Set only shrinks. So a second look at a sum needs to
//! try only the elements that are new since the first.

use rustc_hash::FxHashMap;

use crate::field::{BitMatrix, bits};
use crate::schedule::builder::{Builder, ElementKey};
use crate::schedule::steps::Value;

/// The most sums that are remembered. Beyond it, all are forgotten.
const MAX_SUMS: usize = 1 << 15;

#[derive(Default)]
pub(super) struct SumMemo {
    /// The number of elements that there were at the last look.
    known: Value,
    /// The pairs of those elements that add up to the sum.
    pub splits: Vec<[Value; 2]>,
    /// The targets that got no smallest X-Set from the sum and one of those elements, as bits. Later
    /// targets than these are not remembered.
    unextended: [u64; BitMatrix::MAX_SIDE / 64],
}

impl SumMemo {
    /// Brings `splits` up to date, and returns the elements that are new since the last look.
    /// `element` is the sum itself, which is the last element of `builder`.
    pub fn update(&mut self, element: Value, builder: &Builder) -> std::ops::Range<Value> {
        let new = std::mem::replace(&mut self.known, element)..element;
        for b in new.clone() {
            let a = builder.find(builder.key(element) ^ builder.key(b));
            self.splits.extend(a.filter(|&a| a < b).map(|a| [a, b]));
        }
        new
    }

    pub fn is_unextended(&self, target: usize) -> bool {
        target < BitMatrix::MAX_SIDE && bits::has(&self.unextended, target)
    }

    pub fn set_unextended(&mut self, target: usize, is_unextended: bool) {
        if target < BitMatrix::MAX_SIDE && self.is_unextended(target) != is_unextended {
            bits::flip(&mut self.unextended, target);
        }
    }
}

#[derive(Default)]
pub(super) struct Memos(FxHashMap<ElementKey, SumMemo>);

impl Memos {
    /// The memo of the sum with `key`, which is empty at the first look.
    pub fn of(&mut self, key: ElementKey) -> &mut SumMemo {
        if self.0.len() >= MAX_SUMS {
            self.0.clear();
        }
        self.0.entry(key).or_default()
    }
}
