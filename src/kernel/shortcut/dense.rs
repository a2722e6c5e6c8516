//! A product for each element of the matrix, once the sums that all rows share are pulled out.

use itertools::Itertools;

use crate::field::{Element, Matrix};
use crate::kernel::loops::bytes::{even_share, rows_by_pass};
use crate::kernel::program::{Program, Term};
use crate::schedule::Value;

/// How much of a matrix the registers have room for.
#[derive(Clone, Copy, Debug)]
pub(in crate::kernel) struct Tile {
    /// The sums that are under way together.
    pub rows: usize,
    /// The terms that one step adds to a sum.
    pub terms: usize,
}

/// A matrix whose columns each stand for a sum of inputs.
pub(in crate::kernel) struct Dense {
    pub matrix: Matrix,
    pub sums: Vec<Vec<Term>>,
    inputs: usize,
}

impl Dense {
    /// Columns that are multiples of each other become one, where that costs no more.
    pub fn of(matrix: &Matrix) -> Self {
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

    pub fn program(&self, tile: Tile) -> Program {
        let order = rows_by_pass(&self.matrix, tile.rows).0;
        let rows = order.iter().map(|&row| self.matrix.row(row).to_vec()).collect_vec();
        let mut program = Program::new(self.inputs);
        let sums = add_up(&mut program, self.sums.clone(), &rows, tile);
        program.outputs = order.iter().zip(sums).sorted().map(|(_, sum)| sum).collect();
        program
    }
}

/// Sums each of `rows`, which has a factor for each of `columns`. Those are sums themselves, and are
/// made when they are first needed.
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
