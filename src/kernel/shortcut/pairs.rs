//! Karatsuba's trick for a matrix whose 2 × 2 blocks are symmetric, as those of a Cauchy matrix on
//! consecutive points are.
//!
//! A block with the rows (a, b) and (b, a) adds b·(x + y) + (a + b)·x to its first output. The second
//! differs from the first by (a + b)·(x + y). So the dense program on the inputs x and x + y takes three
//! products for the block instead of four, and splits no more values into nibbles.

use itertools::Itertools;

use super::dense;
use super::offer::{Offer, Request};
use crate::field::{Element, Matrix};
use crate::kernel::program::{Program, Term};
use crate::schedule::Value;

pub(super) fn offer(matrix: &Matrix, request: Request<'_>) -> Option<Offer> {
    let (field, rows, columns) = (matrix.field(), matrix.rows(), matrix.columns());
    let paired =
        Matrix::from_fn(field, rows, columns, |i, j| match j % 2 == 0 && j + 1 < columns {
            true => matrix[(i, j)] ^ matrix[(i, j + 1)],
            false => matrix[(i, j)],
        });
    let difference = |i: usize, j: usize| paired[(i, j)] ^ paired[(i - 1, j)];
    let terms = |row: &dyn Fn(usize) -> Element| (0..columns).filter(|&j| row(j) != 0).count();
    let is_relative = |i: usize| i > 0 && terms(&|j| difference(i, j)) < terms(&|j| paired[(i, j)]);
    let is_relative = (0..rows).map(is_relative).collect_vec();
    let added = is_relative.iter().filter(|&&it| it).count();
    let element =
        |i: usize, j: usize| if is_relative[i] { difference(i, j) } else { paired[(i, j)] };
    let inner = (added > 0)
        .then(|| dense::offer(&Matrix::from_fn(field, rows, columns, element), request))??;
    let program = around(&inner.program?, &is_relative);
    Some(Offer { cost: inner.cost + columns / 2 + added, program: Some(program) })
}

/// The program that gives `inner` the sum of each pair in the place of its second input, and adds the
/// output before it to each output that `is_relative`.
fn around(inner: &Program, is_relative: &[bool]) -> Program {
    let mut program = Program::new(inner.inputs(), inner.lanes);
    let own = |input: usize| input.is_multiple_of(2).then_some(input as Value);
    let mut values = (0..inner.inputs()).map(own).collect_vec();
    // The sum of a pair is made only when it is first read.
    let renamed = |program: &mut Program, values: &mut [Option<Value>], value: Value| {
        *values[value as usize]
            .get_or_insert_with(|| program.push([value - 1, value].map(Term::plain).into()))
    };
    for terms in inner.sums() {
        let term =
            |&term: &Term| Term { value: renamed(&mut program, &mut values, term.value), ..term };
        let terms = terms.iter().map(term).collect();
        values.push(Some(program.push(terms)));
    }
    for (&output, &is_relative) in inner.outputs.iter().zip(is_relative) {
        let own = renamed(&mut program, &mut values, output);
        let output = match program.outputs.last().filter(|_| is_relative) {
            Some(&before) => program.push([before, own].map(Term::plain).into()),
            None => own,
        };
        program.outputs.push(output);
    }
    program
}
