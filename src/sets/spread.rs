//! How a set's shards are spread over disks: what losses that survives, and where to put more.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::code::Shards;

/// The most combinations of lost disks that are tried one by one.
const MAX_COMBINATIONS: usize = 20_000;

/// Which shards each disk holds. A shard may be on several.
#[derive(Clone, Debug)]
pub(crate) struct Spread {
    pub held: Vec<Shards>,
    pub n: usize,
    /// The number of lost shards that the code always survives.
    pub tolerance: usize,
}

/// A shard to write to a disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transfer {
    pub index: usize,
    pub to: usize,
    /// The disk that the shard moves from, or `None` if the shard is missing.
    pub from: Option<usize>,
}

impl Spread {
    /// The spread of `files` over a number of `disks`. Each file is given as its index and its
    /// disk.
    pub fn new(
        files: impl IntoIterator<Item = (usize, usize)>,
        disks: usize,
        (n, tolerance): (usize, usize),
    ) -> Self {
        let mut held = vec![Shards::NONE; disks];
        files.into_iter().for_each(|(index, disk)| held[disk].insert(index));
        Self { held, n, tolerance }
    }

    /// How many lost disks n shards survive when they are dealt evenly. No spread survives more.
    pub fn best((n, tolerance): (usize, usize), disks: usize) -> usize {
        Self::new((0..n).zip((0..disks).cycle()), disks, (n, tolerance)).survived()
    }

    /// Whether this spread survives as many lost disks as an even one would.
    pub fn is_safe(&self) -> bool {
        self.survived() >= Self::best((self.n, self.tolerance), self.held.len())
    }

    /// Whether every shard is there, but an even spread would survive more lost disks.
    pub fn is_unbalanced(&self) -> bool {
        self.missing().is_empty() && !self.is_safe()
    }

    /// How many disks may be lost, whichever they are.
    pub fn survived(&self) -> usize {
        let owned = self.owned();
        let loads = owned.iter().map(Shards::len).sorted().rev();
        let lost = loads.scan(self.missing().len(), |lost, load| {
            *lost += load;
            Some(*lost)
        });
        let mut survived = lost.take_while(|&lost| lost <= self.tolerance).count();
        // The count so far ignores second copies of shards, which may allow more losses.
        while owned != self.held && self.survives_each_loss_of(survived + 1) {
            survived += 1;
        }
        survived
    }

    /// Whether every loss of `count` disks is survived. Returns false if there are too many to try.
    fn survives_each_loss_of(&self, count: usize) -> bool {
        let is_survived = |lost: Vec<usize>| {
            let left = self.held.iter().enumerate().filter(|(disk, _)| !lost.contains(disk));
            self.n - left.fold(Shards::NONE, |all, (_, &held)| all | held).len() <= self.tolerance
        };
        let mut losses = (0..self.held.len()).combinations(count);
        count < self.held.len()
            && losses.by_ref().take(MAX_COMBINATIONS).all(is_survived)
            && losses.next().is_none()
    }

    pub fn missing(&self) -> Shards {
        self.held.iter().fold(Shards::NONE, |all, &held| all | held).others(self.n)
    }

    /// Like `held`, but each shard counts for only one of the disks that have it: the one with the
    /// fewest shards so far.
    fn owned(&self) -> Vec<Shards> {
        let mut holders = vec![Vec::new(); self.n];
        for (disk, held) in self.held.iter().enumerate() {
            held.iter().for_each(|index| holders[index].push(disk));
        }
        let mut owned = vec![Shards::NONE; self.held.len()];
        for (index, disks) in holders.iter().enumerate().sorted_by_key(|(_, disks)| disks.len()) {
            if let Some(&disk) = disks.iter().min_by_key(|&&disk| owned[disk].len()) {
                owned[disk].insert(index);
            }
        }
        owned
    }

    /// Assigns each missing shard to a disk that has the fewest shards, among those for which
    /// `can_take(index, disk)` holds. No disk gets more than an even share, so a shard may be left
    /// out.
    ///
    /// On a tie, a shard goes to the disk that `encode` dealt it to. That is inferred from `known`,
    /// which has the index and the disk of each shard that is or was there.
    pub fn fill(
        &self,
        known: &[(usize, usize)],
        can_take: impl Fn(usize, usize) -> bool,
    ) -> Vec<Transfer> {
        let (mut known, disks) = (known.to_vec(), self.held.len());
        let mut loads = self.owned().iter().map(Shards::len).collect_vec();
        let (mut missing, mut transfers) = (self.missing(), Vec::new());
        loop {
            let dealt = dealt_disks(&known, disks);
            let open = missing.iter().cartesian_product(0..disks);
            let open = open
                .filter(|&(index, to)| loads[to] < self.n.div_ceil(disks) && can_take(index, to));
            let best = open.min_by_key(|&(index, to)| (loads[to], to != dealt[index % disks]));
            let Some((index, to)) = best else { return transfers };
            missing = missing - Shards::one(index);
            loads[to] += 1;
            known.push((index, to));
            transfers.push(Transfer { index, to, from: None });
        }
    }

    /// Plans moves from the fullest disks to the emptiest, until a complete set is safe. The plan
    /// stops short of that if `can_take(index, disk)` rules out too many disks.
    pub fn balance(&self, can_take: impl Fn(usize, usize) -> bool) -> Vec<Transfer> {
        let (mut spread, mut transfers) = (self.clone(), Vec::<Transfer>::new());
        let (mut owned, disks) = (self.owned(), self.held.len());
        while !spread.is_safe() {
            let known = (0..disks).flat_map(|disk| owned[disk].iter().map(move |it| (it, disk)));
            let known = known.collect_vec();
            let dealt = dealt_disks(&known, disks);
            let moves = known.iter().cartesian_product(0..disks).filter(|&(&(index, from), to)| {
                owned[from].len() > owned[to].len() + 1
                    && can_take(index, to)
                    && transfers.iter().all(|earlier| earlier.index != index)
            });
            let best = moves.min_by_key(|&(&(index, from), to)| {
                let dealt = dealt[index % disks];
                (Reverse(owned[from].len()), owned[to].len(), to != dealt, from == dealt)
            });
            let Some((&(index, from), to)) = best else { break };
            let is_there = spread.held[to].has(index);
            owned[from] = owned[from] - Shards::one(index);
            owned[to].insert(index);
            // If the disk has a copy already, the shard counts for that disk and nothing moves.
            if !is_there {
                spread.held[from] = spread.held[from] - Shards::one(index);
                spread.held[to].insert(index);
                transfers.push(Transfer { index, to, from: Some(from) });
            }
        }
        transfers
    }
}

/// Infers where `encode` dealt each shard: shard i went to the result's element i % `disks`.
///
/// `encode` deals in turn, so shards with the same remainder share a disk. If no shard with some
/// remainder is `known`, or its disk has other remainders too, the order in which the disks were
/// named decides.
fn dealt_disks(known: &[(usize, usize)], disks: usize) -> Vec<usize> {
    let offsets = known.iter().counts_by(|&(index, disk)| (disk + disks - index % disks) % disks);
    let offset = offsets.into_iter().max_by_key(|&(offset, count)| (count, Reverse(offset)));
    let offset = offset.map_or(0, |(offset, _)| offset);
    let mut dealt = (0..disks).map(|remainder| (remainder + offset) % disks).collect_vec();
    for (disk, indices) in
        known.iter().map(|&(index, disk)| (disk, index)).into_group_map().into_iter().sorted()
    {
        if let Ok(remainder) = indices.iter().map(|index| index % disks).all_equal_value() {
            dealt[remainder] = disk;
        }
    }
    dealt
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rng::Rng;

    /// How many lost disks `spread` survives, found by trying every loss.
    fn really_survived(spread: &Spread) -> usize {
        let disks = spread.held.len();
        let survives = |lost: Vec<usize>| {
            let is_left = |&index: &usize| {
                (0..disks).any(|disk| !lost.contains(&disk) && spread.held[disk].has(index))
            };
            (0..spread.n).filter(is_left).count() + spread.tolerance >= spread.n
        };
        (1..disks).take_while(|&count| (0..disks).combinations(count).all(survives)).count()
    }

    fn apply(spread: &mut Spread, transfers: Vec<Transfer>) {
        for Transfer { index, to, from } in transfers {
            from.inspect(|&from| spread.held[from] = spread.held[from] - Shards::one(index));
            spread.held[to].insert(index);
        }
    }

    #[test]
    fn any_spread_is_filled_and_balanced_until_it_is_as_safe_as_can_be() {
        let mut rng = Rng::new(90);
        for _ in 0..3000 {
            let (n, disks) = (2 + rng.below(12), 1 + rng.below(7));
            let (code, used) = ((n, 1 + rng.below(n - 1)), 1 + rng.below(disks));
            let files =
                (0..rng.below(2 * n)).map(|_| (rng.below(n), rng.below(used))).collect_vec();
            let mut spread = Spread::new(files.clone(), disks, code);
            assert_eq!(spread.survived(), really_survived(&spread), "{spread:?}");

            let missing = spread.fill(&files, |_, _| true);
            apply(&mut spread, missing);
            let moves = spread.balance(|_, _| true);
            apply(&mut spread, moves);
            assert!(spread.missing().is_empty() && spread.is_safe(), "{spread:?}");
            assert!(really_survived(&spread) >= Spread::best(code, disks));
        }
    }

    #[test]
    fn lost_shards_return_to_the_disks_that_they_were_dealt_to() {
        let mut rng = Rng::new(91);
        for _ in 0..3000 {
            let (n, disks) = (3 + rng.below(14), 2 + rng.below(7));
            let first = rng.below(disks);
            let dealt = (0..n).map(|index| (index, (first + index) % disks));
            let (emptied, deleted) = (rng.below(disks), rng.below(n));
            let (lost, left): (Vec<_>, Vec<_>) =
                dealt.partition(|&(index, disk)| disk == emptied || index == deleted);
            let filled = Spread::new(left.clone(), disks, (n, 1)).fill(&left, |_, _| true);
            let filled = filled.iter().map(|transfer| (transfer.index, transfer.to));
            assert!(left.is_empty() || filled.sorted().eq(lost), "{n} on {disks} from {first}");
        }
    }

    #[test]
    fn four_and_two_survive_one_of_three_disks_and_two_of_six() {
        assert_eq!(
            (1..=7).map(|disks| Spread::best((6, 2), disks)).collect_vec(),
            [0, 0, 1, 1, 1, 2, 2]
        );
    }
}
