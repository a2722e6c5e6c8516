//! Arithmetic in GF(2^w), by logarithms, on Jerasure's polynomials.

use std::fmt;
use std::ops::RangeInclusive;

use crate::fork_safe::Once;
use crate::{Error, Result};

/// A field element: bit i is the coefficient of x^i.
pub(crate) type Element = u16;

/// The primitive polynomial of each field, at index w − 1. GF(2) is there for the codes that are
/// defined by a bit matrix.
pub(crate) const POLYNOMIALS: [u32; 16] = [
    0x3, 0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443,
    0x8003, 0x1100B,
];

/// The tables of one field. Each field is built once, on its first use.
pub(crate) struct Field {
    w: usize,
    /// The logarithm of zero is so large that any sum with it lands in the zeros that end `exp`.
    log: Vec<u32>,
    /// The powers of x, twice over so that a sum of logarithms needs no reduction, and then zeros.
    exp: Vec<Element>,
    /// The number of ones in the bit matrix of each element.
    ones: Vec<u16>,
    /// The whole multiplication table if w is at most 8, and otherwise empty.
    products: Vec<[u8; 256]>,
}

impl Field {
    /// The word sizes that users may ask for.
    pub const WIDTHS: RangeInclusive<usize> = 2..=16;

    /// GF(2^w) for a `w` that a user gave, or an error if that is out of range.
    pub fn checked(w: usize) -> Result<&'static Self> {
        if Self::WIDTHS.contains(&w) {
            Ok(Self::of(w))
        } else {
            Err(Error::parameters(format!("w is {w}, but must be from 2 to 16")))
        }
    }

    /// GF(2^w) for a `w` that is known to be from 1 to 16.
    pub fn of(w: usize) -> &'static Self {
        static FIELDS: [Once<Field>; 16] = [const { Once::new() }; 16];
        FIELDS[w - 1].get_or_init(|| Self::build(w))
    }

    fn build(w: usize) -> Self {
        let order = (1 << w) - 1;
        let mut log = vec![2 * order as u32; order + 1];
        let mut exp = vec![0; 4 * order + 1];
        let mut power: u32 = 1;
        for i in 0..order {
            log[power as usize] = i as u32;
            exp[i] = power as Element;
            exp[i + order] = power as Element;
            power <<= 1;
            if power >> w != 0 {
                power ^= POLYNOMIALS[w - 1];
            }
        }
        let block_ones = |&log: &u32| -> u16 {
            let columns = &exp[log as usize..][..w];
            columns.iter().map(|column| column.count_ones() as u16).sum()
        };
        let ones = log.iter().map(block_ones).collect();
        let mut field = Self { w, log, exp, ones, products: Vec::new() };
        let times = |a: Element| -> [u8; 256] {
            std::array::from_fn(
                |b| if b < field.size() { field.mul(a, b as Element) as u8 } else { 0 },
            )
        };
        field.products = field.elements().filter(|_| w <= 8).map(times).collect();
        field
    }

    pub fn w(&self) -> usize {
        self.w
    }

    /// The number of elements, 2^w.
    pub fn size(&self) -> usize {
        1 << self.w
    }

    pub fn polynomial(&self) -> u32 {
        POLYNOMIALS[self.w - 1]
    }

    pub fn elements(&self) -> RangeInclusive<Element> {
        0..=(self.size() - 1) as Element
    }

    #[inline]
    pub fn mul(&self, a: Element, b: Element) -> Element {
        self.exp[(self.log[usize::from(a)] + self.log[usize::from(b)]) as usize]
    }

    /// The power of x that `a` is, which must not be zero.
    #[inline]
    pub fn log(&self, a: Element) -> u32 {
        self.log[usize::from(a)]
    }

    /// x to the power `log`, which must be below twice the number of non-zero elements.
    #[inline]
    pub fn exp(&self, log: u32) -> Element {
        self.exp[log as usize]
    }

    /// `row += factor · other`.
    #[inline]
    pub fn add_multiple(&self, row: &mut [Element], factor: Element, other: &[Element]) {
        let pairs = row.iter_mut().zip(other);
        match (factor, self.products.get(usize::from(factor))) {
            (0, _) => {}
            (1, _) => pairs.for_each(|(sum, &b)| *sum ^= b),
            (_, Some(times)) => {
                pairs.for_each(|(sum, &b)| *sum ^= Element::from(times[usize::from(b as u8)]))
            }
            (_, None) => pairs.for_each(|(sum, &b)| *sum ^= self.mul(factor, b)),
        }
    }

    /// `row *= factor`.
    #[inline]
    pub fn scale(&self, row: &mut [Element], factor: Element) {
        match self.products.get(usize::from(factor)) {
            _ if factor == 1 => {}
            Some(times) => row.iter_mut().for_each(|a| *a = times[usize::from(*a as u8)].into()),
            None => row.iter_mut().for_each(|a| *a = self.mul(*a, factor)),
        }
    }

    /// `a / b`, for a non-zero `b`.
    #[inline]
    pub fn div(&self, a: Element, b: Element) -> Element {
        debug_assert_ne!(b, 0);
        let order = self.size() as u32 - 1;
        self.exp[(self.log[usize::from(a)] + order - self.log[usize::from(b)]) as usize]
    }

    #[inline]
    pub fn inverse(&self, a: Element) -> Element {
        self.div(1, a)
    }

    pub fn power(&self, a: Element, exponent: usize) -> Element {
        self.product(std::iter::repeat_n(a, exponent))
    }

    #[inline]
    pub fn product(&self, factors: impl Iterator<Item = Element>) -> Element {
        factors.fold(1, |product, factor| self.mul(product, factor))
    }

    /// The value at `x` of the polynomial that is 1 at `own` and 0 at the other `points`.
    pub fn lagrange(
        &self,
        points: impl Iterator<Item = Element>,
        own: Element,
        x: Element,
    ) -> Element {
        let others = points.filter(|&other| other != own);
        self.product(others.map(|other| self.div(x ^ other, own ^ other)))
    }

    /// The number of ones in the w × w bit block of `element`.
    #[inline]
    pub fn ones(&self, element: Element) -> usize {
        usize::from(self.ones[usize::from(element)])
    }
}

/// Adds `bytes` to the start of `sum`, which is the same in every field and layout.
pub(crate) fn xor_into(sum: &mut [u8], bytes: &[u8]) {
    sum.iter_mut().zip(bytes).for_each(|(sum, byte)| *sum ^= byte);
}

impl PartialEq for Field {
    fn eq(&self, other: &Self) -> bool {
        self.w == other.w
    }
}

impl Eq for Field {}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "GF(2^{})", self.w)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference;
    use crate::rng::Rng;

    #[test]
    fn products_match_shift_and_add_in_every_field() {
        let mut rng = Rng::new(1);
        for w in Field::WIDTHS {
            let field = Field::of(w);
            for _ in 0..2000 {
                let [a, b] = [(); 2].map(|()| rng.below(field.size()) as Element);
                assert_eq!(field.mul(a, b), reference::mul(w, a, b), "w={w}: {a}·{b}");
                if b != 0 {
                    assert_eq!(field.mul(field.div(a, b), b), a);
                }
            }
        }
    }

    #[test]
    fn word_sizes_outside_the_range_are_refused() {
        for w in [0, 1, 17, usize::MAX] {
            assert!(Field::checked(w).is_err());
        }
    }
}
