//! Computing the BLAKE3 digest of a file whose spans arrive interleaved.
//!
//! BLAKE3 is a tree over chunks of 1 KiB. Each span is hashed as the few whole subtrees that fit
//! into it. The bytes of the chunks that no span fills are kept until the end.

use std::collections::BTreeMap;
use std::ops::Range;

use blake3::Hasher;
use blake3::hazmat::{self, ChainingValue, HasherExt, Mode};

use super::geometry::Geometry;

const CHUNK: u64 = blake3::CHUNK_LEN as u64;

/// A file's hash, while it is being computed.
pub(crate) struct FileHasher {
    /// The parts by their offsets. Together they cover the file.
    parts: BTreeMap<u64, TreePart>,
}

enum TreePart {
    /// A file of one span, whose length need not be known.
    Whole(Box<Hasher>),
    /// A whole subtree within one span. It has a hasher only between its first and its last byte.
    Subtree { len: u64, hasher: Option<Box<Hasher>>, value: ChainingValue },
    /// The bytes that one span has of a chunk which it does not fill.
    PartialChunk { len: u64, bytes: Vec<u8> },
}

impl FileHasher {
    /// Prepares to hash a file. Only the contiguous layout needs `file_len` to be the true length.
    pub fn new(geometry: &Geometry, file_len: u64) -> Self {
        let spans = geometry.is_contiguous.then(|| geometry.pieces(0..u64::MAX, file_len));
        Self::of_spans(spans.into_iter().flatten().filter(|span| !span.is_empty()).collect())
    }

    fn of_spans(spans: Vec<Range<u64>>) -> Self {
        if spans.len() <= 1 {
            return Self { parts: [(0, TreePart::Whole(Box::default()))].into() };
        }
        let mut parts = BTreeMap::new();
        for Range { mut start, end } in spans {
            while start < end {
                let aligned = 1 << start.trailing_zeros().min((end - start).ilog2());
                let (len, part) = if aligned >= CHUNK {
                    (aligned, TreePart::Subtree { len: aligned, hasher: None, value: [0; 32] })
                } else {
                    let len = (end - start).min(CHUNK - start % CHUNK);
                    (len, TreePart::PartialChunk { len, bytes: Vec::new() })
                };
                parts.insert(start, part);
                start += len;
            }
        }
        Self { parts }
    }

    /// Hashes the `bytes` at `offset` of the file. The bytes of each span must come in order. If
    /// any are left out, the digest means nothing.
    pub fn update(&mut self, mut offset: u64, mut bytes: &[u8]) {
        while let (Some((&start, part)), 1..) =
            (self.parts.range_mut(..=offset).next_back(), bytes.len())
        {
            let left = match *part {
                TreePart::Whole(_) => u64::MAX,
                TreePart::Subtree { len, .. } | TreePart::PartialChunk { len, .. } => {
                    start + len - offset
                }
            };
            let (own, rest) = bytes.split_at(left.min(bytes.len() as u64) as usize);
            match part {
                TreePart::Whole(hasher) => drop(hasher.update(own)),
                TreePart::PartialChunk { bytes, .. } => bytes.extend(own),
                TreePart::Subtree { hasher, value, .. } => {
                    let mut active = hasher.take().unwrap_or_else(|| Box::new(hasher_at(start)));
                    active.update(own);
                    match own.len() as u64 == left {
                        true => *value = active.finalize_non_root(),
                        false => *hasher = Some(active),
                    }
                }
            }
            (offset, bytes) = (offset + own.len() as u64, rest);
        }
    }

    pub fn finish(&self) -> [u8; blake3::OUT_LEN] {
        let end = match self.parts.last_key_value() {
            Some((_, TreePart::Whole(hasher))) => return hasher.finalize().into(),
            Some((start, TreePart::Subtree { len, .. } | TreePart::PartialChunk { len, .. })) => {
                start + len
            }
            None => 0,
        };
        if end <= CHUNK {
            return self.chunk(0..end).finalize().into();
        }
        let [left, right] = self.children(0..end);
        hazmat::merge_subtrees_root(&left, &right, Mode::Hash).into()
    }

    /// The chaining values of the two children of the node that covers this range of the file.
    fn children(&self, Range { start, end }: Range<u64>) -> [ChainingValue; 2] {
        let middle = start + hazmat::left_subtree_len(end - start);
        [start..middle, middle..end].map(|node| match self.parts.get(&node.start) {
            Some(&TreePart::Subtree { len, value, .. }) if len == node.end - node.start => value,
            _ if node.end - node.start <= CHUNK => {
                let hasher = self.chunk(node);
                if hasher.count() == 0 { [0; 32] } else { hasher.finalize_non_root() }
            }
            _ => {
                let [left, right] = self.children(node);
                hazmat::merge_subtrees_non_root(&left, &right, Mode::Hash)
            }
        })
    }

    /// A hasher that has been given the partial chunks that make up `chunk`.
    fn chunk(&self, chunk: Range<u64>) -> Hasher {
        let mut hasher = hasher_at(chunk.start);
        for (_, part) in self.parts.range(chunk) {
            if let TreePart::PartialChunk { bytes, .. } = part {
                hasher.update(bytes);
            }
        }
        hasher
    }
}

fn hasher_at(offset: u64) -> Hasher {
    let mut hasher = Hasher::new();
    hasher.set_input_offset(offset);
    hasher
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::rng::Rng;

    #[test]
    fn spans_that_arrive_side_by_side_give_the_digest_of_the_whole() {
        let mut rng = Rng::new(80);
        for _ in 0..2000 {
            let grain = *rng.pick(&[1, 7, 512, 1024, 4096]);
            let ends = (0..1 + rng.below(6)).map(|_| grain * rng.below(40)).chain([0]);
            let ends = ends.sorted().dedup().collect_vec();
            let file = rng.bytes(ends[ends.len() - 1]);
            let mut left = ends.iter().tuple_windows().map(|(&a, &b)| a..b).collect_vec();
            let spans = left.iter().map(|span| span.start as u64..span.end as u64);
            let mut digest = FileHasher::of_spans(spans.collect());
            while !left.is_empty() {
                let at = rng.below(left.len());
                let (start, len) = (left[at].start, 1 + rng.below(left[at].len()));
                digest.update(start as u64, &file[start..start + len]);
                left[at].start += len;
                left.retain(|span| !span.is_empty());
            }
            assert_eq!(blake3::Hash::from(digest.finish()), blake3::hash(&file));
        }
    }
}
