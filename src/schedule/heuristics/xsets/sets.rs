//! One target's list of X-Sets, each packed as bits over the schedule's elements.

use crate::field::bits;
use crate::schedule::steps::Value;

#[derive(Clone, Debug, Default)]
pub(super) struct SetList {
    /// The number of words in one set.
    stride: usize,
    words: Vec<u64>,
    sizes: Vec<usize>,
    smallest: usize,
}

impl SetList {
    /// Empties the list, and makes its sets `stride` words long.
    pub fn reset(&mut self, stride: usize) {
        self.stride = stride;
        self.words.clear();
        self.sizes.clear();
        self.smallest = usize::MAX;
    }

    /// The size of the smallest set.
    pub fn smallest(&self) -> usize {
        self.smallest
    }

    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    /// Each set, with its size.
    pub fn iter(&self) -> impl Iterator<Item = (&[u64], usize)> + Clone {
        self.words.chunks_exact(self.stride).zip(self.sizes.iter().copied())
    }

    /// The sets of the smallest size.
    pub fn minimal(&self) -> impl Iterator<Item = &[u64]> + Clone {
        self.iter().filter(|set| set.1 == self.smallest).map(|set| set.0)
    }

    /// Adds a copy of `base`, which may be shorter than the stride, with each of `flipped` put in
    /// or taken out. `size` must be the size of the result.
    pub fn push(&mut self, base: &[u64], flipped: &[Value], size: usize) {
        let start = self.words.len();
        self.words.extend_from_slice(base);
        self.words.resize(start + self.stride, 0);
        flipped.iter().for_each(|&value| bits::flip(&mut self.words[start..], value as usize));
        self.sizes.push(size);
        self.smallest = self.smallest.min(size);
    }

    /// Drops the last set if it equals one of the first `count`.
    pub fn drop_last_if_among(&mut self, count: usize) {
        let (earlier, last) = self.words.split_at(self.words.len() - self.stride);
        if earlier.chunks_exact(self.stride).take(count).any(|set| set == last) {
            self.words.truncate(earlier.len());
            self.sizes.pop();
        }
    }

    /// Drops the sets that are more than `threshold` over the smallest.
    pub fn trim(&mut self, threshold: usize) {
        let mut kept = 0;
        for index in 0..self.len() {
            if self.sizes[index] - self.smallest <= threshold {
                let from = index * self.stride;
                self.words.copy_within(from..from + self.stride, kept * self.stride);
                self.sizes[kept] = self.sizes[index];
                kept += 1;
            }
        }
        self.words.truncate(kept * self.stride);
        self.sizes.truncate(kept);
    }

    /// Lengthens each set to `stride` words, to make room for more elements.
    pub fn widen(&mut self, stride: usize) {
        let narrow = std::mem::take(self);
        self.reset(stride);
        narrow.iter().for_each(|(set, size)| self.push(set, &[], size));
    }
}
