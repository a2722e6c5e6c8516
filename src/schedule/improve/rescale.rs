//! Moves that scale a row or a column of the matrix, and change its circuit to match.
//!
//! Multiplying a row by x or 1/x shifts its w outputs along, and needs few new sums: only one if
//! the field's polynomial has three terms. In the transposed circuit the same holds for a column.

use super::circuit::Circuit;
use crate::field::{Element, Matrix, Side};
use crate::rng::Rng;

pub(super) struct Rescaler {
    /// The matrix that the circuit computes.
    pub current: Matrix,
    /// The matrix of the shortest circuit so far.
    best: Matrix,
    /// The elements x and 1/x.
    factors: [Element; 2],
    /// For each side and factor, the old outputs that make up each new one, as bits.
    mixes: [[Vec<u64>; 2]; 2],
}

impl Rescaler {
    pub fn new(matrix: &Matrix) -> Self {
        let field = matrix.field();
        let factors = [2, field.inverse(2)];
        let mix = |factor: Element, transposed: bool| -> Vec<u64> {
            let block = Matrix::from_fn(field, 1, 1, |_, _| factor).to_bits();
            let block = if transposed { block.transposed() } else { block };
            (0..field.w()).map(|row| block.row(row)[0]).collect()
        };
        let mixes = [false, true].map(|transposed| factors.map(|factor| mix(factor, transposed)));
        Self { current: matrix.clone(), best: matrix.clone(), factors, mixes }
    }

    /// Tries to scale a random line on `side`. For a column, `circuit` must be the transposed one.
    pub fn step<const SYMMETRIC: bool>(
        &mut self,
        circuit: &mut Circuit<SYMMETRIC>,
        side: Side,
        uphill: u32,
        rng: &mut Rng,
    ) {
        let field = self.current.field();
        let (line, way) = (rng.below(self.current.lines(side)), rng.below(2));
        let new_sums = field.polynomial().count_ones() as usize - 2;
        let allowed = if (rng.next() as u32) / 2 < uphill { new_sums } else { 0 };
        circuit.work += 40 * field.w();
        if circuit.mix_outputs(line * field.w(), &self.mixes[side as usize][way], allowed) {
            for other in 0..self.current.lines(side.other()) {
                let element = &mut self.current[side.position(line, other)];
                *element = field.mul(*element, self.factors[way]);
            }
        }
    }

    /// Notes that the circuit as it stands is the best so far.
    pub fn keep(&mut self) {
        self.best.clone_from(&self.current);
    }

    pub fn into_best(self) -> Matrix {
        self.best
    }
}
