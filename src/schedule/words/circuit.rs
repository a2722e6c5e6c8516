//! A schedule of words as a graph that can be rewired in place, with its cost in XORs.

use rustc_hash::FxHashMap;

use super::ring::Ring;
use super::sums::{Shifted, WordSchedule};
use crate::field::bits;
use crate::rng::Rng;

/// A hash of a word that is linear over the polynomials in α. Each w bits of it are one such
/// polynomial.
type WordKey = u64;

/// The largest shift that a term may have, up or down.
const MAX_SHIFT: i16 = 15;
/// The length of an array with an entry for each shift, rounded up to a power of two.
const SHIFTS: usize = 2 * MAX_SHIFT as usize + 2;
/// The shifts of a word that can be looked up by their keys, the cheapest first.
const INDEXED_SHIFTS: [i16; 7] = [0, 1, -1, 2, -2, 3, -3];

#[derive(Clone, Default)]
struct Word {
    operands: [Shifted; 2],
    /// The shifts that are in use, as bits. A word with none in use is not computed.
    used: u32,
    /// The number of the last check for a cycle that reached this word.
    visited: u32,
    /// For each shift, the number of gates and outputs that read it.
    uses: [u16; SHIFTS],
    keys: [WordKey; SHIFTS],
}

/// The index of a term's shift in the arrays of its word.
#[inline]
fn place(term: Shifted) -> usize {
    (term.shift + MAX_SHIFT) as usize % SHIFTS
}

pub(super) struct WordCircuit<'a> {
    ring: &'a Ring,
    /// The XORs that a sum takes, then a multiplication by 1/α, and then one by α.
    costs: [u32; 3],
    /// A mask of the lowest bit of each polynomial in a key.
    lowest: WordKey,
    /// Whether an input or an output may be multiplied by any power of α, which scales the matrix.
    free_scales: bool,
    inputs: usize,
    words: Vec<Word>,
    outputs: Vec<Option<Shifted>>,
    by_key: FxHashMap<WordKey, Shifted>,
    gates: Vec<u16>,
    /// The numbers of dropped words, which can be used again.
    free: Vec<u16>,
    /// The gates that the change under way has left with no use.
    unused: Vec<u16>,
    visits: u32,
    pub xors: u32,
    /// The work done, in the units of a budget. The caller resets it.
    pub work: usize,
}

impl<'a> WordCircuit<'a> {
    /// The circuit of `sums`. `None` if a term would have a shift beyond [`MAX_SHIFT`].
    pub fn new(sums: &WordSchedule, ring: &'a Ring, free_scales: bool) -> Option<Self> {
        let (w, inputs) = (ring.w, sums.inputs);
        let mut circuit = Self {
            ring,
            costs: [w, ring.times[0].xors(), ring.times[1].xors()].map(|xors| xors as u32),
            lowest: (0..64 / w).map(|lane| 1 << (lane * w)).sum(),
            free_scales,
            inputs,
            words: vec![Word::default(); inputs],
            outputs: Vec::new(),
            by_key: FxHashMap::default(),
            gates: Vec::new(),
            free: Vec::new(),
            unused: Vec::new(),
            visits: 0,
            xors: 0,
            work: 0,
        };
        let mut rng = Rng::new(0);
        (0..inputs as u16).for_each(|input| circuit.index_keys(input, rng.next() >> (64 % w)));
        let mut terms: Vec<Option<Shifted>> =
            (0..inputs).map(|input| Some(Shifted::of(input))).collect();
        let renamed = |terms: &[Option<Shifted>], old: Shifted| -> Option<Option<Shifted>> {
            let new = terms[usize::from(old.word)].map(|new| new.shifted(old.shift));
            new.is_none_or(|new| new.shift.abs() <= MAX_SHIFT).then_some(new)
        };
        for &[a, b] in &sums.sums {
            terms.push(match (renamed(&terms, a)?, renamed(&terms, b)?) {
                (Some(a), Some(b)) if circuit.key(a) == circuit.key(b) => None,
                (Some(a), Some(b)) => circuit.find_sum(a, b).or_else(|| {
                    let word = circuit.spare_word([a, b]);
                    circuit.keep(word);
                    Some(Shifted::of(word.into()))
                }),
                (a, b) => a.or(b),
            });
        }
        for output in &sums.outputs {
            let term = output.map_or(Some(None), |old| renamed(&terms, old))?;
            let term = term.map(|it| if free_scales { Shifted::of(it.word.into()) } else { it });
            circuit.outputs.push(term);
            term.into_iter().for_each(|term| circuit.count(term, 1));
        }
        circuit.unused = circuit.gates.clone();
        circuit.drop_unused();
        Some(circuit)
    }

    #[inline]
    fn word(&self, word: u16) -> &Word {
        &self.words[usize::from(word)]
    }

    #[inline]
    fn key(&self, term: Shifted) -> WordKey {
        self.word(term.word).keys[place(term)]
    }

    pub fn gates(&self) -> &[u16] {
        &self.gates
    }

    /// A random word whose scale may change: a gate, or with free scales an input too.
    pub fn scalable(&self, rng: &mut Rng) -> u16 {
        let index = rng.below(self.gates.len() + if self.free_scales { self.inputs } else { 0 });
        self.gates.get(index).map_or_else(|| (index - self.gates.len()) as u16, |&gate| gate)
    }

    /// The operands of `word`, or `None` for an input.
    #[inline]
    pub fn operands(&self, word: u16) -> Option<[Shifted; 2]> {
        (usize::from(word) >= self.inputs).then(|| self.word(word).operands)
    }

    #[inline]
    pub fn find_sum(&self, a: Shifted, b: Shifted) -> Option<Shifted> {
        self.by_key.get(&(self.key(a) ^ self.key(b))).copied()
    }

    #[inline]
    pub fn shifts_fit(terms: &[Shifted]) -> bool {
        terms.iter().all(|term| term.shift.abs() <= MAX_SHIFT)
    }

    /// Two terms that add up to `word`: a gate that reads it, and that gate's other operand.
    pub fn split_by_reader(&mut self, word: u16, rng: &mut Rng) -> Option<[Shifted; 2]> {
        let (before, after) = self.gates.split_at(rng.below(self.gates.len()));
        self.work += self.gates.len() / 2;
        after.iter().chain(before).find_map(|&reader| {
            let [a, b] = self.word(reader).operands;
            let (own, other) =
                if a.word == word { (a, b) } else { (b.word == word).then_some((b, a))? };
            Some([Shifted::of(reader.into()), other].map(|term| term.shifted(-own.shift)))
        })
    }

    /// Searches for any two terms that add up to `word`, of which the first is in use.
    pub fn split_by_search(&mut self, word: u16, rng: &mut Rng) -> Option<[Shifted; 2]> {
        let (count, own) = (self.words.len(), Shifted::of(word.into()));
        let start = rng.below(count);
        self.work += 6 * count;
        let shifts = |other: usize| {
            bits::in_word(self.words[other].used.into())
                .map(move |bit| Shifted::of(other).shifted(bit as i16 - MAX_SHIFT))
        };
        let mut terms = (start..count).chain(0..start).flat_map(shifts);
        terms.find_map(|term| Some([term, self.find_sum(own, term)?]))
    }

    /// Works out the key of each shift of `word` from its unshifted `key`, and enters the small
    /// shifts in `by_key`.
    fn index_keys(&mut self, word: u16, key: WordKey) {
        let (Ring { w, reduction, .. }, lowest) = (self.ring, self.lowest);
        let up = |key: WordKey| {
            (key & !(lowest << (w - 1))) << 1 ^ ((key >> (w - 1) & lowest) * reduction)
        };
        let down =
            |key: WordKey| (key ^ ((key & lowest) * reduction)) >> 1 | (key & lowest) << (w - 1);
        let (keys, middle) = (&mut self.words[usize::from(word)].keys, MAX_SHIFT as usize);
        keys[middle] = key;
        for distance in 1..=middle {
            (keys[middle + distance], keys[middle - distance]) =
                (up(keys[middle + distance - 1]), down(keys[middle - distance + 1]));
        }
        for term in INDEXED_SHIFTS.map(|shift| Shifted { word, shift }) {
            self.by_key.entry(self.key(term)).or_insert(term);
        }
        self.work += 200;
    }

    fn unindex_keys(&mut self, word: u16) {
        for key in INDEXED_SHIFTS.map(|shift| self.key(Shifted { word, shift })) {
            if let std::collections::hash_map::Entry::Occupied(entry) = self.by_key.entry(key)
                && entry.get().word == word
            {
                entry.remove();
            }
        }
    }

    /// A new gate on `operands`, which is not part of the circuit until a rewiring keeps it.
    pub fn spare_word(&mut self, operands: [Shifted; 2]) -> u16 {
        if self.free.is_empty() {
            self.free.push(self.words.len() as u16);
            self.words.push(Word::default());
        }
        let word = self.free[self.free.len() - 1];
        self.words[usize::from(word)].operands = operands;
        word
    }

    /// Makes the `spare` word part of the circuit.
    fn keep(&mut self, spare: u16) {
        let [a, b] = self.word(spare).operands;
        self.gates.extend(self.free.pop());
        self.index_keys(spare, self.key(a) ^ self.key(b));
    }

    fn drop_unused(&mut self) {
        while let Some(gate) = self.unused.pop() {
            let is_unused = self.word(gate).used == 0;
            if let Some(index) =
                is_unused.then(|| self.gates.iter().position(|&it| it == gate)).flatten()
            {
                self.free.push(self.gates.swap_remove(index));
                self.unindex_keys(gate);
            }
        }
    }

    /// The XORs of a word whose shifts in use are `used`. Each shift is made from the one before
    /// it, so the word pays for every multiplication out to its furthest shift in each direction.
    #[inline]
    fn cost(&self, used: u32, is_gate: bool) -> u32 {
        let [sum, down, up] = self.costs;
        let (all, middle) = (used | 1 << MAX_SHIFT, MAX_SHIFT as u32);
        sum * u32::from(is_gate && used != 0)
            + down * (middle - all.trailing_zeros())
            + up * (all.ilog2() - middle)
    }

    /// Adds or takes away a use of `term`. A gate uses its operands only while it has a use itself.
    fn count(&mut self, term: Shifted, change: i16) {
        let (word, at) = (&mut self.words[usize::from(term.word)], place(term));
        word.uses[at] = word.uses[at].wrapping_add_signed(change);
        let before = word.used;
        word.used = before & !(1 << at) | u32::from(word.uses[at] > 0) << at;
        let (after, operands) = (word.used, self.operands(term.word));
        self.xors = self.xors + self.cost(after, operands.is_some())
            - self.cost(before, operands.is_some());
        if let Some(operands) = operands.filter(|_| before == 0 || after == 0) {
            self.unused.extend((after == 0).then_some(term.word));
            operands.into_iter().for_each(|operand| self.count(operand, change));
        }
    }

    fn move_uses(&mut self, old: [Shifted; 2], new: [Shifted; 2]) {
        new.into_iter().for_each(|term| self.count(term, 1));
        old.into_iter().for_each(|term| self.count(term, -1));
    }

    /// Whether `word` is `on`, or is computed from it.
    fn depends(&mut self, word: u16, on: u16) -> bool {
        self.work += 4;
        let is_new = std::mem::replace(&mut self.words[usize::from(word)].visited, self.visits)
            != self.visits;
        let operands = self.operands(word).filter(|_| is_new);
        word == on
            || operands.is_some_and(|[a, b]| self.depends(a.word, on) || self.depends(b.word, on))
    }

    /// Computes `gate` from `new`, and returns true, unless that makes a cycle or adds more than
    /// `allowed` XORs.
    pub fn rewire(&mut self, gate: u16, new: [Shifted; 2], allowed: u32) -> bool {
        let (old, limit) = (self.word(gate).operands, self.xors + allowed);
        self.move_uses(old, new);
        self.visits += 1;
        if self.xors > limit || self.depends(new[0].word, gate) || self.depends(new[1].word, gate) {
            self.move_uses(new, old);
            self.unused.clear();
            return false;
        }
        self.words[usize::from(gate)].operands = new;
        if let Some(&spare) = self.free.last().filter(|&&spare| spare == new[0].word) {
            self.keep(spare);
        }
        self.drop_unused();
        true
    }

    /// Replaces `word` by α^`by` times itself, and adjusts its operands and its readers, if that
    /// adds at most `allowed` XORs. `by` is 1 or −1.
    pub fn rescale(&mut self, word: u16, by: i16, allowed: u32) {
        let (used, limit, old) = (self.word(word).used, self.xors + allowed, self.operands(word));
        let new = old.map(|operands| operands.map(|term| term.shifted(by)));
        if used & (1 | 1 << (2 * MAX_SHIFT)) != 0 || new.is_some_and(|new| !Self::shifts_fit(&new))
        {
            return;
        }
        old.zip(new).into_iter().for_each(|(old, new)| self.move_uses(old, new));
        // With free scales, an output takes the word's new scale, so its shift stays zero.
        let is_own = |output: &&Option<Shifted>| {
            self.free_scales && **output == Some(Shifted::of(word.into()))
        };
        let (staying, mut uses) =
            (self.outputs.iter().filter(is_own).count() as u16, self.word(word).uses);
        uses[MAX_SHIFT as usize] -= staying;
        uses.rotate_left((SHIFTS as i16 + by) as usize % SHIFTS);
        uses[MAX_SHIFT as usize] += staying;
        let moved = (0..SHIFTS).map(|at| u32::from(uses[at] > 0) << at).sum();
        let xors = self.xors + self.cost(moved, false) - self.cost(used, false);
        if xors > limit {
            return old.zip(new).into_iter().for_each(|(old, new)| self.move_uses(new, old));
        }
        self.unindex_keys(word);
        self.index_keys(word, self.key(Shifted { word, shift: by }));
        let slot = &mut self.words[usize::from(word)];
        (self.xors, slot.used, slot.uses, slot.operands) =
            (xors, moved, uses, new.unwrap_or_default());
        let fixed = self.outputs.iter_mut().flatten().filter(|_| !self.free_scales);
        let readers = self.words[self.inputs..].iter_mut().flat_map(|reader| &mut reader.operands);
        fixed
            .chain(readers)
            .filter(|term| term.word == word)
            .for_each(|term| term.shift = term.shift.wrapping_sub(by));
        self.work += 3 * self.words.len();
    }

    /// The gates in an order that computes each after its operands.
    pub fn to_sums(&self) -> WordSchedule {
        let mut sums = WordSchedule { inputs: self.inputs, ..WordSchedule::default() };
        let mut made: Vec<Option<Shifted>> = (0..self.words.len())
            .map(|word| (word < self.inputs).then_some(Shifted::of(word)))
            .collect();
        sums.outputs =
            self.outputs.iter().map(|&output| self.write(output?, &mut made, &mut sums)).collect();
        sums
    }

    /// Appends to `sums` whatever `term` needs and `made` lacks, and returns the term's new name.
    fn write(
        &self,
        term: Shifted,
        made: &mut [Option<Shifted>],
        sums: &mut WordSchedule,
    ) -> Option<Shifted> {
        let word = usize::from(term.word);
        if made[word].is_none() {
            let [a, b] = self.words[word].operands.map(|operand| self.write(operand, made, sums));
            made[word] = sums.add(a, b);
        }
        made[word].map(|new| new.shifted(term.shift))
    }
}
