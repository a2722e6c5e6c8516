//! The one place that picks the program for a matrix.

use super::offer::{Hints, Offer};
use super::{dense, fft, schedules};
use crate::field::{BitMatrix, Matrix};
use crate::kernel::cpu::target::Target;
use crate::kernel::layout::Layout;
use crate::kernel::program::Program;

type OnBytes = fn(&Matrix, Hints<'_>, Target) -> Option<Offer>;
type OnPackets = fn(&BitMatrix, Hints<'_>) -> Option<Offer>;

/// The shortcuts for each layout. Of two offers with one cost, the earlier wins.
const ON_BYTES: &[OnBytes] = &[dense::offer, fft::offer];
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
        let offers = ON_BYTES.iter().filter_map(|shortcut| shortcut(matrix, hints, target?));
        return checked(cheapest(offers)?, |program| program.computes(matrix));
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
