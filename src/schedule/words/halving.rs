//! Builds a schedule of words that takes a polynomial's values at some points to its values at
//! others, as an additive FFT does.
//!
//! Any f(t) is g(t² + t) + t·h(t² + t), and t² + t is the same at t and at t + 1. So where the
//! points come in such pairs, a butterfly on each pair leaves two problems of half the size. The
//! value at ∞ is the leading coefficient, up to a scale. It belongs to g or to h, and needs no butterfly.

use itertools::Itertools;

use super::ring::Ring;
use super::sums::{Shifted, WordSchedule};
use crate::field::{Element, Field};
use crate::rng::Rng;

/// A schedule of words under construction, in `sums`.
pub(super) struct Halving<'a> {
    pub field: &'static Field,
    pub ring: &'a Ring,
    pub sums: WordSchedule,
    pub rng: &'a mut Rng,
}

/// A term of the schedule, where `None` is zero.
type WordOrZero = Option<Shifted>;
/// A point, and the polynomial's value there.
type KnownValue = (Element, WordOrZero);

impl Halving<'_> {
    /// Adds sums for the values at `wanted` of the polynomial of least degree that has the `known`
    /// values and `at_infinity`, and returns their terms.
    pub fn values(
        &mut self,
        known: &[KnownValue],
        at_infinity: WordOrZero,
        wanted: &[Element],
    ) -> Vec<WordOrZero> {
        let (field, points) = (self.field, known.iter().map(|it| it.0).collect_vec());
        let unpaired = |offset: Element, all: &[Element]| {
            all.iter().filter(|&x| !all.contains(&(x ^ offset))).count()
        };
        // Look for an offset that pairs up all the known points but at most one.
        let offsets = points.iter().take(2).cartesian_product(&points).map(|(a, b)| a ^ b);
        let offsets = offsets.filter(|&offset| offset != 0 && unpaired(offset, &points) <= 1);
        let Some(offset) = self.rng.least(offsets, |&offset| unpaired(offset, wanted)) else {
            return self.by_lagrange(known, at_infinity, wanted);
        };
        // Change the variable to t = (point + origin)/offset, so that each pair is t and t + 1.
        let origin = *self.rng.pick(&[&points, wanted].concat());
        let moved = |point: Element| field.div(point ^ origin, offset);
        let square = |t: Element| field.mul(t, t) ^ t;
        let (mut g, mut h, mut lone) = (Vec::new(), Vec::new(), None);
        for &(point, value) in known {
            let t = moved(point);
            match known.iter().find(|other| other.0 == point ^ offset) {
                Some(&(_, other)) if t & 1 == 0 => {
                    let difference = self.sums.add(value, other);
                    h.push((square(t), difference));
                    g.push((square(t), self.plus_times(value, t, difference)));
                }
                Some(_) => {}
                None => lone = Some((t, value)),
            }
        }
        let all = lone.map(|it| it.0).into_iter().chain(wanted.iter().map(|&point| moved(point)));
        let squares = all.map(square).unique().collect_vec();
        let h = self.values(&h, at_infinity.filter(|_| lone.is_some()), &squares);
        g.extend(lone.map(|(t, value)| (square(t), self.plus_times(value, t, h[0]))));
        let g = self.values(&g, at_infinity.filter(|_| lone.is_none()), &squares);
        let mut even: Vec<Option<WordOrZero>> = vec![None; squares.len()];
        let value = |&point: &Element| {
            let t = moved(point);
            let at = squares.iter().position(|&it| it == square(t))?;
            let even = *even[at].get_or_insert_with(|| self.plus_times(g[at], t & !1, h[at]));
            self.plus_times(even, t & 1, h[at])
        };
        wanted.iter().map(value).collect()
    }

    /// The term `a + factor·b`.
    fn plus_times(&mut self, a: WordOrZero, factor: Element, b: WordOrZero) -> WordOrZero {
        let product = self.ring.combine(&mut self.sums, [(factor.into(), b)]);
        self.sums.add(a, product)
    }

    /// The values at `wanted` by Lagrange's formula, for known points that do not pair up.
    fn by_lagrange(
        &mut self,
        known: &[KnownValue],
        at_infinity: WordOrZero,
        wanted: &[Element],
    ) -> Vec<WordOrZero> {
        let (field, points) = (self.field, known.iter().map(|it| it.0));
        // The value at ∞ multiplies the polynomial that is zero at the known points. That is scaled to be
        // 1 at one of the wanted points.
        let vanishing = |point: Element| field.product(points.clone().map(|it| it ^ point));
        let scales =
            wanted.iter().map(|&point| vanishing(point)).filter(|&it| it != 0).collect_vec();
        let scale =
            if at_infinity.is_some() && !scales.is_empty() { *self.rng.pick(&scales) } else { 1 };
        let value = |&point: &Element| {
            let terms = known
                .iter()
                .map(|&(own, value)| (field.lagrange(points.clone(), own, point).into(), value));
            let leading = (field.div(vanishing(point), scale).into(), at_infinity);
            self.ring.combine(&mut self.sums, terms.chain([leading]))
        };
        wanted.iter().map(value).collect()
    }
}
