//! Sets of small numbers, packed into words.

/// The number of words that hold `bits` bits.
#[inline]
pub(crate) fn words_for(bits: usize) -> usize {
    bits.div_ceil(64)
}

/// The rows of the identity matrix of `side` × `side`, one after another.
pub(crate) fn identity(side: usize) -> Vec<u64> {
    let mut words = vec![0; side * words_for(side)];
    (0..side).for_each(|row| flip(&mut words[row * words_for(side)..], row));
    words
}

#[inline]
pub(crate) fn has(words: &[u64], bit: usize) -> bool {
    words[bit / 64] >> (bit % 64) & 1 == 1
}

#[inline]
pub(crate) fn flip(words: &mut [u64], bit: usize) {
    words[bit / 64] ^= 1 << (bit % 64);
}

#[inline]
pub(crate) fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// The number of places in which `a` and `b` differ.
#[inline]
pub(crate) fn distance(a: &[u64], b: &[u64]) -> usize {
    a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones() as usize).sum()
}

#[inline]
pub(crate) fn xor_into(target: &mut [u64], other: &[u64]) {
    for (word, other) in target.iter_mut().zip(other) {
        *word ^= other;
    }
}

/// The set bits of one word, in ascending order.
#[inline]
pub(crate) fn in_word(mut word: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}

/// The set bits, in ascending order.
#[inline]
pub(crate) fn members(words: &[u64]) -> impl Iterator<Item = usize> + Clone {
    let of_word = |(index, &word): (usize, &u64)| in_word(word).map(move |bit| index * 64 + bit);
    words.iter().enumerate().flat_map(of_word)
}
