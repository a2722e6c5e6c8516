//! The one place that picks the program for a matrix.

use super::offer::{Hints, Offer, Request};
use super::{dense, fft, horner, pairs, polynomial, schedules};
use crate::field::{BitMatrix, Matrix};
use crate::kernel::cpu::target::Target;
use crate::kernel::layout::Layout;
use crate::kernel::program::Program;

type OnBytes = fn(&Matrix, Request<'_>) -> Option<Offer>;
type OnPackets = fn(&BitMatrix, Hints<'_>) -> Option<Offer>;

/// The shortcuts for each layout. Of two offers with one cost, the earlier wins. Those that take
/// longest to make an offer come last.
const ON_BYTES: &[OnBytes] =
    &[dense::offer, pairs::offer, polynomial::offer, fft::offer, horner::offer];
const ON_PACKETS: &[OnPackets] = &[schedules::direct, schedules::by_syndromes];

/// Returns the cheapest program for `matrix`, or `None` if the precompiled loop will do as well.
///
/// A program on plain bytes is of use only if there is a `target` to compile it for. A program on
/// packets can also be interpreted.
pub(in crate::kernel) fn pick(
    matrix: &Matrix,
    layout: Layout,
    hints: Hints<'_>,
    target: Option<Target>,
) -> Option<Program> {
    if layout == Layout::Bytes {
        let (target, mut best) = (target?, None);
        for shortcut in ON_BYTES {
            let to_beat = best.as_ref().map_or(usize::MAX, |best: &Offer| best.cost);
            let offer = shortcut(matrix, Request { hints, target, to_beat });
            best = cheapest(best.into_iter().chain(offer));
        }
        return checked(best?, |program| program.computes(matrix));
    }
    let is_small = matrix.rows() * matrix.field().w() <= BitMatrix::MAX_SIDE;
    let bits = &is_small.then(|| matrix.to_bits())?;
    // A search has had far longer than any shortcut has, so a stored schedule is taken at once.
    let offers = || cheapest(ON_PACKETS.iter().filter_map(|shortcut| shortcut(bits, hints)));
    checked(schedules::stored(bits, hints).or_else(offers)?, |program| program.computes_bits(bits))
}

fn cheapest(offers: impl Iterator<Item = Offer>) -> Option<Offer> {
    offers.min_by_key(|offer| offer.cost)
}

/// A wrong program is a fault in a shortcut. A release build then falls back on the precompiled
/// loop, and a test fails.
fn checked(offer: Offer, is_right: impl Fn(&Program) -> bool) -> Option<Program> {
    let program = offer.program?;
    let is_right = is_right(&program);
    debug_assert!(is_right, "the program does not compute its matrix");
    is_right.then_some(program)
}
