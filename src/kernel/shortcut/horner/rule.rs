//! The program of Horner's rule for a whole matrix.

use std::mem::{replace, take};
use std::ops::Range;

use itertools::Itertools;

use super::row::Row;
use super::sums::Sums;
use crate::budget::Budget;
use crate::field::{BitMatrix, Matrix, bits};
use crate::kernel::loops::bytes::even_share;
use crate::kernel::program::{Program, Term};
use crate::kernel::shortcut::cost::OperationCounts;
use crate::kernel::shortcut::offer::{Offer, Request};
use crate::schedule::Value;

/// This limit bounds the time to schedule the sums.
const MOST_ELEMENTS: usize = 2400;
/// The work for all the schedules of a code's encoder, and of any other matrix.
const ENCODER_WORK: u64 = 2 * Budget::MILLI;
const OTHER_WORK: u64 = Budget::MILLI;
/// The most elements of the matrix in a tile. A larger tile would share more sums, but keep them in
/// memory, which costs more than that saves.
const TILE_ELEMENTS: usize = 80;
/// A matrix with more columns than this has tiles of half as many.
const MOST_TILE_COLUMNS: usize = 32;

pub(in crate::kernel::shortcut) fn offer(matrix: &Matrix, request: Request<'_>) -> Option<Offer> {
    let (Request { hints, target, to_beat }, rule) = (request, Rule::of(matrix)?);
    if rule.least_counts().cost(target, 1) >= to_beat {
        return None;
    }
    let work =
        if hints.is_encoder { ENCODER_WORK } else { OTHER_WORK } / rule.tiles().count() as u64;
    let program = if rule.is_transposed { rule.backwards(work) } else { rule.forwards(work) };
    Some(Offer::on_bytes(program, target))
}

/// The bit matrices that Horner's rule schedules for `matrix`.
#[cfg(test)]
pub(crate) fn horner_tiles(matrix: &Matrix) -> Vec<BitMatrix> {
    Rule::of(matrix).iter().flat_map(Rule::tiles).collect()
}

struct Rule {
    rows: Vec<Row>,
    columns: usize,
    /// Whether the rows are those of the transposed matrix.
    is_transposed: bool,
}

impl Rule {
    fn of(matrix: &Matrix) -> Option<Self> {
        let is_transposed = matrix.rows() > matrix.columns();
        let fits = (1..=MOST_ELEMENTS).contains(&matrix.elements().len());
        let matrix =
            fits.then(|| if is_transposed { matrix.transposed() } else { matrix.clone() })?;
        let rows = (0..matrix.rows()).map(|row| Row::of(&matrix, row)).collect();
        Some(Self { rows, columns: matrix.columns(), is_transposed })
    }

    fn tile_columns(&self) -> usize {
        match self.columns {
            ..=MOST_TILE_COLUMNS => self.columns,
            columns => even_share(columns, MOST_TILE_COLUMNS / 2),
        }
    }

    fn row_tiles(&self) -> impl Iterator<Item = &[Row]> {
        let most = (TILE_ELEMENTS / self.tile_columns()).clamp(2, 8);
        self.rows.chunks(even_share(self.rows.len(), most))
    }

    fn column_tiles(&self) -> impl Iterator<Item = Range<usize>> {
        let each = self.tile_columns();
        (0..self.columns).step_by(each).map(move |start| start..self.columns.min(start + each))
    }

    /// The bit matrix with a row for each member of the bases of `rows`, or its transpose.
    fn tile(&self, rows: &[Row], columns: Range<usize>) -> BitMatrix {
        let members = rows.iter().flat_map(|row| (0..row.dimensions()).map(move |it| (row, it)));
        let members = members.collect_vec();
        let tile = BitMatrix::from_fn(members.len(), columns.len(), |i, j| {
            members[i].0.coordinates[columns.start + j] >> members[i].1 & 1 == 1
        });
        if self.is_transposed { tile.transposed() } else { tile }
    }

    fn tiles(&self) -> impl Iterator<Item = BitMatrix> {
        self.row_tiles().flat_map(move |rows| self.column_tiles().map(|it| self.tile(rows, it)))
    }

    /// Fewer operations than the program is likely to have.
    fn least_counts(&self) -> OperationCounts {
        let count = |each: fn(&Row) -> usize| self.rows.iter().map(each).sum::<usize>();
        let least_xors = |tile: BitMatrix| {
            let sums = (0..tile.rows()).map(|row| tile.row(row)).filter(|row| bits::count(row) > 1);
            // No schedule shares much more than this of a dense matrix.
            sums.unique().count().max(tile.ones() / 4)
        };
        let (products, doublings) = (count(|row| row.factors.len()), count(|row| row.doublings));
        let xors = self.tiles().map(least_xors).sum::<usize>() + (products + doublings) / 2;
        // The sums of one tile stay mostly in registers, but those of several do not.
        let moves =
            if self.row_tiles().count() * self.column_tiles().count() > 1 { xors } else { 0 };
        let (multiplicands, fused_xors) = (products / 2, xors / 2);
        OperationCounts { products, multiplicands, doublings, xors, fused_xors, moves }
    }

    /// Makes the sums of the inputs, and multiplies each by its member of a basis.
    fn forwards(&self, work: u64) -> Program {
        let mut program = Program::new(self.columns, 1);
        for rows in self.row_tiles() {
            let mut tiles = self.column_tiles().map(|columns| {
                let inputs = columns.clone().map(|column| column as Value).collect_vec();
                Sums::new(&self.tile(rows, columns), &inputs, work)
            });
            // The last tile's sums are made between the doublings. These are the other tiles' totals.
            let mut totals = vec![Vec::new(); rows.iter().map(Row::dimensions).sum()];
            let mut sums = tiles.next().expect("the matrix has a column");
            for next in tiles {
                add_rows(&mut sums, &mut totals, &mut program);
                sums = next;
            }
            let mut sum = |member: usize, program: &mut Program| {
                sums.add_row(member, program, &mut totals[member]);
                take(&mut totals[member])
            };
            multiply_out(rows, &mut sum, &mut program);
        }
        program
    }

    /// Multiplies each input by each member of its basis, and makes the sums of those.
    fn backwards(&self, work: u64) -> Program {
        let mut program = Program::new(self.rows.len(), 1);
        let mut inputs = (0..self.rows.len() as Value).collect_vec();
        for (row, Row { earlier, .. }) in self.rows.iter().enumerate().rev() {
            for &other in earlier {
                inputs[other] = program.push([other, row].map(|it| Term::plain(inputs[it])).into());
            }
        }
        let (mut inputs, mut totals) = (inputs.into_iter(), vec![Vec::new(); self.columns]);
        for rows in self.row_tiles() {
            let mut multiples = Vec::new();
            for (row, input) in rows.iter().zip(inputs.by_ref()) {
                multiples.push(input);
                for _ in 0..row.doublings {
                    let value = multiples[multiples.len() - 1];
                    multiples.push(program.push(vec![Term { value, factor: 2 }]));
                }
                let products =
                    row.factors.iter().map(|&factor| vec![Term { value: input, factor }]);
                multiples.extend(products.map(|terms| program.push(terms)));
            }
            for columns in self.column_tiles() {
                let mut sums = Sums::new(&self.tile(rows, columns.clone()), &multiples, work);
                add_rows(&mut sums, &mut totals[columns], &mut program);
            }
        }
        let outputs = totals.into_iter().map(|terms| program.push(terms)).collect();
        program.outputs = outputs;
        program
    }
}

/// Adds the outputs of `rows` to `program`. `sum` gives the terms of the sum for each member of their bases.
fn multiply_out(
    rows: &[Row],
    sum: &mut impl FnMut(usize, &mut Program) -> Vec<Term>,
    program: &mut Program,
) {
    let firsts = rows.iter().scan(0, |next, row| Some(replace(next, *next + row.dimensions())));
    let mut chains =
        rows.iter().zip(firsts).map(|(row, first)| (row, first, Vec::new())).collect_vec();
    // The rows take turns, so that no doubling waits for the one before it.
    for power in (0..8).rev() {
        for (_, first, terms) in chains.iter_mut().filter(|it| power <= it.0.doublings) {
            let doubled = times(program, take(terms), 2);
            let step = sum(*first + power, program).into_iter().chain(doubled).collect();
            terms.extend(times(program, step, 1));
        }
    }
    for (row, first, mut terms) in chains {
        for (member, &factor) in (first + row.doublings + 1..).zip(&row.factors) {
            let sum = sum(member, program);
            terms.extend(times(program, sum, factor));
        }
        terms.extend(row.earlier.iter().map(|&other| Term::plain(program.outputs[other])));
        let output = program.push(terms);
        program.outputs.push(output);
    }
}

/// The sum of `terms` times `factor`, as one term. `None` is zero.
fn times(program: &mut Program, terms: Vec<Term>, factor: u16) -> Option<Term> {
    match terms[..] {
        [] => None,
        [Term { value, factor: 1 }] => Some(Term { value, factor }),
        _ => Some(Term { value: program.push(terms), factor }),
    }
}

/// Adds each row of `sums` to its total, which has at most one term before and after.
fn add_rows(sums: &mut Sums, totals: &mut [Vec<Term>], program: &mut Program) {
    for (row, total) in totals.iter_mut().enumerate() {
        sums.add_row(row, program, total);
        *total = Vec::from_iter(times(program, take(total), 1));
    }
}
