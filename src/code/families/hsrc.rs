//! Homomorphic self-repairing codes (Oggier and Datta, 2011): each shard is the XOR of another set of
//! the data shards, and so of two other shards.
//!
//! The first sets are the runs of data shards around a ring, from short to long. Of the runs of one
//! length, those that start at an even shard come first, so ⌈k/2⌉ of them cover the data. The other
//! sets follow, from small to large.

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;

use crate::code::{Code, Family, Shards};
use crate::field::{Field, Matrix, Shape};
use crate::kernel::Layout;
use crate::{Error, Result};

fn fits(k: usize, m: usize) -> bool {
    k >= 2 && 2 * m >= k && k + m <= Shape::MAX_SHARDS && (k + m) >> k.min(16) == 0
}

/// The data shards that each parity shard is the XOR of, in the order of the parity shards.
fn sets(k: usize) -> impl Iterator<Item = Shards> {
    let starts = (0..k).step_by(2).chain((1..k).step_by(2));
    let runs = iproduct!(2..=k, starts)
        .map(move |(len, start)| (start..start + len).map(|at| at % k).collect());
    runs.chain((2..=k).flat_map(move |len| (0..k).combinations(len).map(Shards::from_iter)))
        .unique()
}

impl Code {
    pub fn hsrc(k: usize, m: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        if !fits(k, m) {
            let shapes =
                iproduct!(1..Shape::MAX_SHARDS, 1..Shape::MAX_SHARDS).filter(|&(k, m)| fits(k, m));
            let distance =
                |&(near_k, near_m): &(usize, usize)| (near_k.abs_diff(k), near_m.abs_diff(m));
            let (near_k, near_m) = shapes.min_by_key(distance).unwrap_or_default();
            let rule =
                format!("an HSRC needs k ≥ 2, m ≥ k/2 and k + m < 2^k, but k is {k} and m is {m}");
            return Err(Error::suggesting(&rule, &[("k", near_k), ("m", near_m)]));
        }
        let sets = sets(k).take(m).collect_vec();
        let parity = Matrix::from_fn(Field::of(8), m, k, |i, j| sets[i].has(j).into());
        Ok(Self::systematic(Family::Hsrc, &parity, Layout::Bytes, 1))
    }

    /// A function that lists, for a shard of an HSRC, the pairs of other shards whose XOR it is.
    /// Each pair is in ascending order.
    pub fn pairs(&self) -> impl Fn(usize) -> Vec<[usize; 2]> {
        let parity = (0..self.m)
            .map(|i| self.check.row(i)[..self.k].iter().positions(|&it| it == 1).collect());
        let sets: Vec<Shards> = (0..self.k).map(Shards::one).chain(parity).collect();
        let shards: FxHashMap<Shards, usize> = sets.iter().copied().zip(0..).collect();
        move |shard: usize| {
            let own = sets[shard];
            let pair =
                |(a, &set): (usize, &Shards)| Some([a, *shards.get(&((set - own) | (own - set)))?]);
            sets.iter().enumerate().filter_map(pair).filter(|[a, b]| a < b).collect()
        }
    }
}

/// The parity-check matrix, below an equation for each of `wanted` that is the XOR of two shards
/// that are not `lost`.
pub(crate) fn equations(code: &Code, lost: Shards, wanted: Shards) -> Matrix {
    let pairs = code.pairs();
    let triple = |shard: usize| {
        let [a, b] = pairs(shard).into_iter().find(|pair| !pair.iter().any(|&it| lost.has(it)))?;
        Some([shard, a, b])
    };
    let triples = wanted.iter().filter_map(triple).collect_vec();
    Matrix::from_fn(code.field(), triples.len() + code.m, code.n(), |i, j| match triples.get(i) {
        Some(triple) => triple.contains(&j).into(),
        None => code.check[(i - triples.len(), j)],
    })
}
