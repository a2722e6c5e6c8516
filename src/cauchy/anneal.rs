//! Simulated annealing over generalised Cauchy matrices.
//!
//! The state is not the entries, but a point and a scale for each *line*, which is a row or a
//! column. Any distinct points and non-zero scales give an MDS matrix, so no move needs a test of
//! that. A move takes one line and changes its scale, gives it an unused point, or swaps its point
//! with that of another line. At most two lines change, so the count of ones is updated in O(k +
//! m), and a move is undone by restoring those two.
//!
//! Uniformly random moves would be simpler, but in a large field a random point or scale almost
//! never makes a light entry. So most moves are aimed: they pick light elements for one or two
//! entries of the line, and solve for the scale, or the point and the scale, that give them.
//!
//! The caller supplies the cost. The count of ones is the cheapest, but it says little about how
//! many sums a schedule can share. So the search also anneals on the length of a quick schedule,
//! and keeps some runs within a [`Structure`] whose matrices share many sums.

use itertools::Itertools;

use super::generalised::{
    Generalised, ScaledPoint, denominator, entry, random_point, random_scale,
};
use crate::budget::Budget;
use crate::field::{Element, Field, Matrix, Shape};
use crate::rng::Rng;

/// How many of the field's lightest elements a move aims at.
const LIGHT_ELEMENTS: usize = 24;

/// A constraint on the points and scales that makes for shared sums. The default is none.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Structure {
    /// If this is set, column j is scaled by the product of xᵢ + yⱼ over this many rows. With 1,
    /// the first row is constant, and so can be plain parity. With all the rows, each entry is a
    /// polynomial in yⱼ.
    pub factors: Option<usize>,
    /// Whether the points fill a subspace in order, so that the same few entries repeat.
    pub subspace: bool,
}

impl Structure {
    /// The structure for the search's chain number `index`. Three chains in eight have none.
    pub fn nth(index: usize) -> Self {
        let (factors, subspace) = match index % 8 {
            0 | 3 | 6 => (None, false),
            1 => (Some(1), false),
            2 => (Some(usize::MAX), true),
            4 => (Some(1), true),
            5 => (None, true),
            _ => (Some(usize::MAX), false),
        };
        Self { factors, subspace }
    }
}

/// The matrix that is being annealed, with its count of ones. A move allocates nothing.
#[derive(Clone, Debug)]
pub(crate) struct MatrixAnnealer {
    state: Generalised,
    field: &'static Field,
    structure: Structure,
    /// Whether `state` is the transpose of the matrix. It is if m > k, so that a structure always
    /// forces the scales of the longer side.
    transposed: bool,
    /// The field's lightest non-zero elements, the lightest first.
    light: Vec<Element>,
    ones: usize,
    /// What the last move overwrote: two lines, which may be the same one, and the count of ones.
    undo: ([(usize, ScaledPoint); 2], usize),
}

impl MatrixAnnealer {
    /// Starts at a random matrix of `structure`. k and m must be at least 2.
    pub fn random(shape: Shape, structure: Structure, rng: &mut Rng) -> Self {
        let transposed = shape.m > shape.k;
        let shape = if transposed { Shape { k: shape.m, m: shape.k, ..shape } } else { shape };
        let mut state = Generalised::random(shape, rng);
        if structure.subspace {
            state.fill_subspace(rng);
        }
        let mut annealer = Self::new(state, structure, transposed);
        for column in shape.m..shape.m + shape.k {
            if let Some(scale) = annealer.forced_scale(column) {
                annealer.state.lines[column].scale = scale;
            }
        }
        annealer.ones = annealer.state.matrix().ones();
        annealer
    }

    /// Starts at `matrix`, which must be generalised Cauchy and at least 2 × 2.
    pub fn at(matrix: &Matrix) -> Self {
        Self::new(Generalised::of(matrix), Structure::default(), false)
    }

    fn new(state: Generalised, structure: Structure, transposed: bool) -> Self {
        let field = state.shape.field();
        let count = LIGHT_ELEMENTS.min(field.size() / 2);
        let light = field.elements().skip(1).k_smallest_by_key(count, |&e| (field.ones(e), e));
        let (ones, undo) = (state.matrix().ones(), ([(0, state.lines[0]); 2], 0));
        Self { state, field, structure, transposed, light: light.collect(), ones, undo }
    }

    pub fn ones(&self) -> usize {
        self.ones
    }

    /// The rows and the columns of the matrix.
    pub fn sides(&self) -> (&[ScaledPoint], &[ScaledPoint]) {
        let (short, long) = self.state.lines.split_at(self.state.shape.m);
        if self.transposed { (long, short) } else { (short, long) }
    }

    pub fn matrix(&self) -> Matrix {
        let (rows, columns) = self.sides();
        Matrix::from_fn(self.field, rows.len(), columns.len(), |i, j| {
            entry(self.field, rows[i], columns[j])
        })
    }

    /// Fills `packed` with the columns of the bit matrix, each with its rows as bits. The bit
    /// matrix must have at most 64·`N` rows.
    pub fn pack_columns<const N: usize>(&self, packed: &mut Vec<[u64; N]>) {
        let (field, (rows, columns)) = (self.field, self.sides());
        let w = field.w();
        packed.clear();
        packed.resize(columns.len() * w, [0; N]);
        for (block, &column) in packed.chunks_exact_mut(w).zip(columns) {
            for (i, &row) in rows.iter().enumerate() {
                let (element, word, shift) = (entry(field, row, column), i * w / 64, i * w % 64);
                for (c, words) in block.iter_mut().enumerate() {
                    let product = u128::from(field.mul(element, 1 << c)) << shift;
                    words[word] |= product as u64;
                    words[(word + 1) % N] |= (product >> 64) as u64;
                }
            }
        }
    }

    /// Anneals until the budget is spent, from a temperature of `heat` to a fifth of it, and ends
    /// at the cheapest matrix seen. `cost` may return `None` to reject a matrix without working out
    /// its cost.
    pub fn anneal(
        &mut self,
        heat: f64,
        rng: &mut Rng,
        budget: &mut Budget,
        mut cost: impl FnMut(&Self, &mut Rng, &mut Budget) -> Option<usize>,
    ) {
        let mut current = cost(self, rng, budget).unwrap_or(usize::MAX);
        let (mut least, mut best) = (current, (self.state.lines.clone(), self.ones));
        let mut progress = 0.0;
        for iteration in 0_usize.. {
            if iteration % 8 == 0 {
                progress = budget.progress();
            }
            if progress >= 1.0 {
                break;
            }
            budget.spend(self.move_work());
            if !self.step(rng) {
                continue;
            }
            let slack = (heat * (1.0 - 0.8 * progress) * rng.exponential()) as usize;
            match cost(self, rng, budget) {
                Some(new) if new <= current.saturating_add(slack) => current = new,
                _ => self.step_back(),
            }
            if current < least {
                least = current;
                best.0.copy_from_slice(&self.state.lines);
                best.1 = self.ones;
            }
        }
        (self.state.lines, self.ones) = best;
    }

    /// The work of one [`step`](Self::step), in the units of a budget.
    pub fn move_work(&self) -> usize {
        80 + 5 * self.state.lines.len()
    }

    /// Makes one random move: changes a scale, replaces a point or swaps two. Returns false if the
    /// chosen line has stayed as it was.
    pub fn step(&mut self, rng: &mut Rng) -> bool {
        let index = rng.below(self.state.lines.len());
        let old = self.state.lines[index];
        let aimed = self.aimed_line(index, rng);
        let point = match rng.below(3) {
            _ if !self.can_move(index) => old.point,
            0 => old.point,
            1 => random_point(self.field, rng),
            _ => aimed.point,
        };
        let other = self.state.lines.iter().position(|line| line.point == point).unwrap_or(index);
        if other != index && !self.can_move(other) {
            return false;
        }
        self.undo = ([(index, old), (other, self.state.lines[other])], self.ones);
        self.ones -= self.ones_of(index, other);
        self.state.lines[other].point = old.point;
        self.state.lines[index].point = point;
        if other != index {
            self.rescale(other, rng);
        }
        if point == aimed.point && other == index && self.forced_scale(index).is_none() {
            self.state.lines[index] = aimed;
        } else {
            self.rescale(index, rng);
        }
        self.ones += self.ones_of(index, other);
        self.state.lines[index] != old
    }

    /// Undoes the last [`step`](Self::step).
    pub fn step_back(&mut self) {
        for (index, line) in self.undo.0 {
            self.state.lines[index] = line;
        }
        self.ones = self.undo.1;
    }

    /// Whether the structure lets line `index` change its point.
    fn can_move(&self, index: usize) -> bool {
        !self.structure.subspace
            && (self.structure.factors.is_none() || index >= self.state.shape.m)
    }

    /// The scale that the structure prescribes for line `index`, if it prescribes one.
    fn forced_scale(&self, index: usize) -> Option<Element> {
        let factors = self.structure.factors.filter(|_| index >= self.state.shape.m)?;
        let (point, rows) = (self.state.lines[index].point, self.state.crossing(index));
        Some(self.field.product(rows.iter().take(factors).map(|row| denominator(row.point, point))))
    }

    /// Draws one of the lightest elements. The lighter an element is, the likelier it is drawn.
    fn light_element(&self, rng: &mut Rng) -> Element {
        let among = 1 + rng.below(self.light.len());
        let among = 1 + rng.below(among);
        *rng.pick(&self.light[..among])
    }

    /// A replacement for line `index` that has light entries where it crosses two random lines.
    fn aimed_line(&self, index: usize, rng: &mut Rng) -> ScaledPoint {
        let crossing = self.state.crossing(index);
        let first = rng.below(crossing.len());
        let second = (first + 1 + rng.below(crossing.len() - 1)) % crossing.len();
        let entries = [first, second].map(|i| (crossing[i], self.light_element(rng)));
        ScaledPoint::through(self.field, entries)
    }

    /// Gives line `index` its forced scale, if it has one. Otherwise the line gets the lighter of
    /// two scales that each make one of its entries light, or one time in eight a random scale.
    fn rescale(&mut self, index: usize, rng: &mut Rng) {
        let (field, point) = (self.field, self.state.lines[index].point);
        self.state.lines[index].scale = self.forced_scale(index).unwrap_or_else(|| {
            if rng.below(8) == 0 {
                return random_scale(field, rng);
            }
            let [a, b] = [(); 2].map(|()| {
                let other = rng.pick(self.state.crossing(index));
                field.div(
                    field.mul(self.light_element(rng), denominator(point, other.point)),
                    other.scale,
                )
            });
            std::cmp::min_by_key(a, b, |&scale| self.line_ones(index, ScaledPoint { point, scale }))
        });
    }

    /// The ones that `line` would have in the place of line `index`.
    fn line_ones(&self, index: usize, line: ScaledPoint) -> usize {
        let ones = |&other: &ScaledPoint| self.field.ones(entry(self.field, line, other));
        self.state.crossing(index).iter().map(ones).sum()
    }

    /// The ones in lines `a` and `b` together, with no entry counted twice.
    fn ones_of(&self, a: usize, b: usize) -> usize {
        let (lines, m) = (&self.state.lines, self.state.shape.m);
        let own = self.line_ones(a, lines[a]);
        if a == b {
            return own;
        }
        let crossed = (a < m) != (b < m);
        let shared =
            if crossed { self.field.ones(entry(self.field, lines[a], lines[b])) } else { 0 };
        own + self.line_ones(b, lines[b]) - shared
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_move_keeps_the_matrix_cauchy_and_the_count_true() {
        let mut rng = Rng::new(7);
        for (k, m, w) in [(3, 2, 2), (13, 4, 4), (3, 6, 3), (6, 3, 8), (3, 9, 11)] {
            for structure in (0..8).map(Structure::nth) {
                let mut annealer = MatrixAnnealer::random(Shape { k, m, w }, structure, &mut rng);
                let mut packed = Vec::new();
                for iteration in 0..100 {
                    if annealer.step(&mut rng) && iteration % 3 == 0 {
                        annealer.step_back();
                    }
                    let matrix = annealer.matrix();
                    assert!(matrix.is_generalised_cauchy());
                    assert_eq!((matrix.shape(), matrix.ones()), (Shape { k, m, w }, annealer.ones));
                }
                annealer.pack_columns::<2>(&mut packed);
                let columns = annealer.matrix().to_bits().transposed();
                assert!((0..k * w).all(|c| packed[c].starts_with(columns.row(c))));
            }
        }
    }

    #[test]
    fn annealing_finds_a_lighter_matrix_than_good() {
        let (shape, mut rng) = (Shape { k: 10, m: 4, w: 8 }, Rng::new(8));
        let mut annealer = MatrixAnnealer::random(shape, Structure::default(), &mut rng);
        annealer.anneal(6.0, &mut rng, &mut Budget::work(5 * Budget::MILLI), |annealer, _, _| {
            Some(annealer.ones())
        });
        assert!(annealer.matrix().ones() < crate::cauchy::good(shape).ones() * 4 / 5);
    }
}
