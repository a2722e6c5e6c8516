//! The dense shortcut: a product for each element, once the sums that all rows share are pulled out.

use itertools::Itertools;

use super::cost::{CACHED_INSTRUCTIONS, OperationCounts, Tile};
use super::offer::{Offer, Request};
use crate::field::{Element, Matrix};
use crate::kernel::cpu::lanes::LINE;
use crate::kernel::cpu::target::{MOST_LANES, Target};
use crate::kernel::loops::bytes::{even_share, rows_by_pass};
use crate::kernel::program::{Program, Term};
use crate::schedule::Value;

/// Offers the dense program if that fits the instruction cache, and otherwise the precompiled loop,
/// which costs about the same.
pub(super) fn offer(matrix: &Matrix, Request { target, .. }: Request<'_>) -> Option<Offer> {
    // With fewer lanes, the loads of tables and pointers make the code slower than the precompiled loop.
    let least = if target.width == LINE && target.has_gfni { 1 } else { 2 };
    // With GFNI, two lanes share enough loads of bit blocks, and more would crowd the registers.
    let most = if target.registers == 16 || target.has_gfni { 2 } else { MOST_LANES };
    let passes = |lanes: usize| matrix.rows().div_ceil(Tile::of(target, lanes).rows.max(1));
    let dense = Dense::of(matrix);
    let counts = dense.counts(passes(least), target);
    // More lanes share more loads, but must not cost another pass over the inputs.
    let suits = |&lanes: &usize| {
        counts.instructions(target, lanes) <= CACHED_INSTRUCTIONS && passes(lanes) == passes(least)
    };
    let program = (least..=most).rfind(suits).map(|lanes| dense.program(target, lanes));
    Some(Offer { cost: counts.cost(target, 2), program })
}

/// A matrix whose columns each stand for a sum of inputs.
struct Dense {
    matrix: Matrix,
    sums: Vec<Vec<Term>>,
    inputs: usize,
}

impl Dense {
    /// Merges columns that are multiples of each other into one, where that costs no more.
    fn of(matrix: &Matrix) -> Self {
        let field = matrix.field();
        let column = |j: usize| (0..matrix.rows()).map(move |i| matrix[(i, j)]);
        let lead = |j: usize| column(j).find(|&element| element != 0).unwrap_or(1);
        let direction = |&j: &usize| column(j).map(|it| field.div(it, lead(j))).collect_vec();
        // The first product of a value costs about as much again as each further one.
        let cost = |j: usize| match column(j).filter(|&element| element > 1).count() {
            0 => 0,
            products => products + 1,
        };
        let (mut kept, mut sums) = (Vec::new(), Vec::new());
        for group in (0..matrix.columns()).into_group_map_by(direction).into_values().sorted() {
            let base = group.iter().copied().min_by_key(|&j| cost(j)).unwrap_or(0);
            let term =
                |&j: &usize| Term { value: j as Value, factor: field.div(lead(j), lead(base)) };
            let sum = group.iter().map(term).collect_vec();
            let scaled = sum.iter().filter(|term| term.factor > 1).count();
            if 2 * scaled + cost(base) <= group.iter().map(|&j| cost(j)).sum() {
                kept.push(base);
                sums.push(sum);
            } else {
                sums.extend(group.iter().map(|&j| vec![Term::plain(j as Value)]));
                kept.extend(group);
            }
        }
        Self { matrix: matrix.select_columns(&kept), sums, inputs: matrix.columns() }
    }

    fn counts(&self, passes: usize, target: Target) -> OperationCounts {
        let Self { matrix, sums, .. } = self;
        let count = |least: u16| matrix.elements().iter().filter(|&&it| it >= least).count();
        // Each further pass loads the inputs again, or their nibbles, which the first pass spills.
        let loads = 1 + passes.saturating_sub(1) * if target.has_gfni { 1 } else { 4 };
        let shared = sums.iter().map(|sum| sum.len() - 1).sum::<usize>();
        let scaled = sums.iter().flatten().filter(|term| term.factor > 1).count();
        let xors = count(1).saturating_sub(matrix.rows()) + shared;
        OperationCounts {
            products: count(2) + scaled,
            multiplicands: matrix.columns() + scaled,
            doublings: 0,
            xors,
            fused_xors: xors / 2,
            moves: matrix.rows() + loads * matrix.columns() + shared,
        }
    }

    fn program(&self, target: Target, lanes: usize) -> Program {
        let tile = Tile::of(target, lanes);
        let order = rows_by_pass(&self.matrix, tile.rows).0;
        let rows = order.iter().map(|&row| self.matrix.row(row).to_vec()).collect_vec();
        let mut program = Program::new(self.inputs, lanes);
        let sums = add_up(&mut program, self.sums.clone(), &rows, tile);
        program.outputs = order.iter().zip(sums).sorted().map(|(_, sum)| sum).collect();
        program
    }
}

/// Adds to `program` the sum of each of `rows`, tile by tile, and returns their values. A row has a
/// factor for each of `columns`. The columns are sums themselves, and are made when they are first
/// needed.
pub(super) fn add_up(
    program: &mut Program,
    mut columns: Vec<Vec<Term>>,
    rows: &[Vec<Element>],
    tile: Tile,
) -> Vec<Value> {
    let mut all = Vec::with_capacity(rows.len());
    for rows in rows.chunks(even_share(rows.len(), tile.rows)) {
        let mut sums: Vec<Option<Value>> = vec![None; rows.len()];
        let read = (0..columns.len()).filter(|&j| rows.iter().any(|row| row[j] != 0));
        for read in read.collect_vec().chunks(tile.terms) {
            for &j in read {
                if !matches!(columns[j][..], [Term { factor: 1, .. }]) {
                    columns[j] = vec![Term::plain(program.push(std::mem::take(&mut columns[j])))];
                }
            }
            for (sum, row) in sums.iter_mut().zip(rows) {
                let new = read.iter().map(|&j| Term { factor: row[j], ..columns[j][0] });
                let new = new.filter(|term| term.factor != 0);
                if new.clone().next().is_some() {
                    *sum =
                        Some(program.push(sum.map(Term::plain).into_iter().chain(new).collect()));
                }
            }
        }
        all.extend(sums.into_iter().map(|sum| sum.unwrap_or_else(|| program.push(Vec::new()))));
    }
    all
}
