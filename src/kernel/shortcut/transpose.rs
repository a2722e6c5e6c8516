//! The program for the transposed matrix: the same graph with its edges reversed, so that each value
//! becomes the sum of what its readers have become.

use crate::kernel::program::{Program, Term};
use crate::schedule::Value;

/// Each term is added as soon as it exists, so no more values are live than in `program`.
pub(super) fn transposed(program: &Program) -> Program {
    let (inputs, needed) = (program.inputs(), program.needed());
    let mut result = Program::new(program.outputs.len(), program.lanes);
    let mut sums: Vec<Option<Term>> = vec![None; program.values()];
    for (input, &output) in (0..).zip(&program.outputs) {
        add(&mut result, &mut sums[output as usize], Term::plain(input));
    }
    for (sum, terms) in program.sums().iter().enumerate().rev().filter(|it| needed[inputs + it.0]) {
        let value = value_of(&mut result, sums[inputs + sum]);
        for term in terms {
            add(&mut result, &mut sums[term.value as usize], Term { value, ..*term });
        }
    }
    result.outputs = sums[..inputs].iter().map(|&sum| value_of(&mut result, sum)).collect();
    result
}

fn add(program: &mut Program, sum: &mut Option<Term>, term: Term) {
    *sum = Some(sum.map_or(term, |before| Term::plain(program.push(vec![before, term]))));
}

fn value_of(program: &mut Program, sum: Option<Term>) -> Value {
    match sum {
        Some(Term { value, factor: 1 }) => value,
        _ => program.push(sum.into_iter().collect()),
    }
}
