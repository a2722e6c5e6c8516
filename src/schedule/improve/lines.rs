//! Gives a Cauchy matrix a new *line*, which is a row or a column, and extends its steps to match.
//!
//! A row is w outputs of the steps, and a column is w outputs of the transposed steps. Any unused
//! point of the field, at any scale, gives a line that keeps the matrix MDS. The line that is taken
//! is the one whose outputs are nearest to values that the steps already have.

use itertools::Itertools;

use super::narrow::{MAX_INPUTS, NarrowSteps, Vector};
use crate::budget::Budget;
use crate::cauchy::Generalised;
use crate::field::{Element, Field, Matrix, Shape, Side};
use crate::rng::Rng;
use crate::schedule::steps::{Schedule, Steps};

/// The widest field in which all the scales of a line are tried.
const MAX_W: usize = 8;
/// The most lines that are compared for one choice, counting each scale of each point.
const MAX_CHOICES: usize = 256;
/// A replaced line returns to its own point only if that is nearer by this many XORs. Its own point
/// is nearly always the nearest, but the annealer's other moves can change a scale by themselves.
const OWN_POINT_HANDICAP: usize = 3;

/// Whether a matrix of this shape can be given a line on `side`. The lines must be short, and two of
/// each side are needed to fix the points.
pub(crate) fn can_choose_line(Shape { k, m, w }: Shape, side: Side) -> bool {
    k.min(m) >= 2 && w <= MAX_W && w * if side == Side::Rows { k } else { m } <= MAX_INPUTS
}

/// Replaces a random line of `matrix` by the nearest other one, and returns the new steps. Changes
/// nothing if those would be more than `allowed` longer than `steps`.
pub(super) fn replace(
    (matrix, side): (&mut Matrix, Side),
    steps: &Steps,
    allowed: usize,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Option<Steps> {
    let (field, index) = (matrix.field(), rng.below(matrix.lines(side)));
    let (w, limit) = (field.w(), steps.steps.len() + allowed);
    let inputs = matrix.lines(side.other()) * w;
    let mut others = steps.clone();
    others.outputs[index * w..][..w].fill(None);
    let mut chooser = LineChooser::new(field, side, others.pruned(inputs), inputs);
    let own = matrix.line(side, index);
    let (distance, entries) = chooser.nearest(matrix, Some(&own), rng)?;
    // The outputs of a line may share steps, which the sum of their distances does not show.
    let is_near = chooser.narrow.steps.steps.len() + distance <= limit + 2;
    if is_near {
        chooser.add_outputs(index, &entries, rng);
    }
    budget.spend(3000 + chooser.narrow.work);
    (is_near && chooser.narrow.steps.steps.len() <= limit).then(|| {
        matrix.set_line(side, index, &entries);
        chooser.narrow.steps
    })
}

/// `matrix` with one more line on `side`, and a schedule for that which extends `schedule`. `None`
/// if the lines are too long to be chosen, or the field has no unused point.
pub(crate) fn lengthened(
    (matrix, schedule): (&Matrix, &Schedule),
    side: Side,
    rng: &mut Rng,
    budget: &mut Budget,
) -> Option<(Matrix, Schedule)> {
    if !can_choose_line(matrix.shape(), side) {
        return None;
    }
    let (field, count) = (matrix.field(), matrix.lines(side));
    let turned = |steps: Steps, inputs: usize| match side {
        Side::Rows => steps,
        Side::Columns => steps.transposed(inputs),
    };
    let mut steps = turned(schedule.unchecked(), schedule.columns());
    steps.outputs.resize((count + 1) * field.w(), None);
    let inputs = matrix.lines(side.other()) * field.w();
    let mut chooser = LineChooser::new(field, side, steps, inputs);
    let (_, entries) = chooser.nearest(matrix, None, rng)?;
    chooser.add_outputs(count, &entries, rng);
    budget.spend(3000 + chooser.narrow.work);
    let longer = matrix.with_line(side, &entries);
    let schedule = Schedule::verified(turned(chooser.narrow.steps, inputs), &longer.to_bits());
    Some((longer, schedule))
}

/// Steps that lack the outputs of one line.
struct LineChooser {
    field: &'static Field,
    side: Side,
    narrow: NarrowSteps,
}

impl LineChooser {
    fn new(field: &'static Field, side: Side, steps: Steps, inputs: usize) -> Self {
        Self { field, side, narrow: NarrowSteps::new(steps, inputs) }
    }

    /// The bits that the block of `element` has in output `bit` of its line: a row or a column of
    /// that block.
    fn block_line(&self, element: Element, bit: usize) -> Vector {
        let column = |c: usize| Vector::from(self.field.mul(element, 1 << c));
        match self.side {
            Side::Rows => (0..self.field.w()).map(|c| (column(c) >> bit & 1) << c).sum(),
            Side::Columns => column(bit),
        }
    }

    /// The w outputs of the line that has these `entries`.
    fn outputs(&self, entries: &[Element]) -> Vec<Vector> {
        let w = self.field.w();
        let output = |bit: usize| -> Vector {
            entries.iter().enumerate().map(|(at, &it)| self.block_line(it, bit) << (at * w)).sum()
        };
        (0..w).map(output).collect()
    }

    /// The entries of the nearest line that `matrix` can take, after the sum of its outputs'
    /// distances. It is at an unused point, or is another multiple of the `own` line that it replaces.
    fn nearest(
        &mut self,
        matrix: &Matrix,
        own: Option<&[Element]>,
        rng: &mut Rng,
    ) -> Option<(usize, Vec<Element>)> {
        let field = self.field;
        let mut lines =
            Generalised::of(matrix).unused_lines(self.side, MAX_CHOICES / field.size(), rng);
        let unused = lines.len();
        lines.extend(own.map(<[Element]>::to_vec));
        // The outputs of a scaled line are sums of those of the line itself, as the scale's block says.
        let mixes = field.elements().map(|scale| self.outputs(&[scale])).collect_vec();
        let mut choices = Vec::new();
        for (line, entries) in lines.iter().enumerate() {
            let distances = self.distances_in_span(&self.outputs(entries));
            let distance =
                |scale: usize| mixes[scale].iter().map(|&mix| distances[mix as usize]).sum();
            let scales = if line < unused { 1 } else { 2 }..field.size();
            choices.extend(
                scales.map(|scale| -> (usize, usize, usize) { (distance(scale), line, scale) }),
            );
        }
        self.narrow.work += 30 * choices.len() + 100 * field.size();
        let rank = |&(distance, line, _): &(usize, usize, usize)| {
            distance + if line < unused { 0 } else { OWN_POINT_HANDICAP }
        };
        let (distance, line, scale) = rng.least(choices, rank)?;
        let mut entries = lines.swap_remove(line);
        field.scale(&mut entries, scale as Element);
        Some((distance, entries))
    }

    /// The distance of each sum of some of `vectors`, at the index whose bits select them.
    fn distances_in_span(&mut self, vectors: &[Vector]) -> Vec<usize> {
        let mut span = vec![0];
        for &vector in vectors {
            span.extend_from_within(..);
            let half = span.len() / 2;
            span[half..].iter_mut().for_each(|sum| *sum ^= vector);
        }
        span.into_iter().map(|sum| self.narrow.distance(sum)).collect()
    }

    /// Makes the outputs of line `index`, which has these `entries`, the nearest first.
    fn add_outputs(&mut self, index: usize, entries: &[Element], rng: &mut Rng) {
        let mut left = (index * self.field.w()..).zip(self.outputs(entries)).collect_vec();
        while let Some(at) = rng.least(0..left.len(), |&at| self.narrow.distance(left[at].1)) {
            let (output, vector) = left.swap_remove(at);
            self.narrow.steps.outputs[output] = Some(self.narrow.make(vector, rng));
        }
    }
}
