//! Seeded random numbers. The stream is the same on every machine, so a seed always gives the
//! same result.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng as _, SeedableRng};

#[derive(Clone, Debug)]
pub(crate) struct Rng(Xoshiro256PlusPlus);

impl Rng {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A generator with a separate stream for each `path`, such as a seed, a shape and a task number.
    pub fn derived(path: &[u64]) -> Self {
        path.iter().fold(Self::new(0), |mut rng, part| Self::new(rng.next() ^ part))
    }

    #[inline]
    pub fn next(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number in `0..bound`.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next()) * bound as u128) >> 64) as usize
    }

    /// A number in `0.0..1.0`.
    #[inline]
    pub fn fraction(&mut self) -> f64 {
        (self.next() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A number whose distribution is close to exponential, with a mean of 1. A logarithm would be
    /// exact, but might round differently from one machine to the next.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        (f64::from(self.next().leading_zeros()) + self.fraction()) / 1.5
    }

    /// One of `items`, which must not be empty.
    #[inline]
    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }

    /// One of the `items` with the least `key`. Ties are broken uniformly at random.
    pub fn least<T, K: Ord>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut key: impl FnMut(&T) -> K,
    ) -> Option<T> {
        let mut best: Option<(K, T)> = None;
        let mut ties = 0;
        for item in items {
            let score = key(&item);
            match &best {
                Some((least, _)) if score > *least => continue,
                Some((least, _)) if score == *least => ties += 1,
                _ => ties = 1,
            }
            if ties == 1 || self.below(ties) == 0 {
                best = Some((score, item));
            }
        }
        best.map(|(_, item)| item)
    }

    #[cfg(test)]
    pub fn bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.next() as u8).collect()
    }
}
