//! Elimination on sparse equations over GF(2), with each row operation recorded as a stage.

use itertools::Itertools;

use super::stages::{Stages, Symbol};

/// An equation which says that the sum of the `unknown` cells equals the sum of the `terms`.
struct Equation {
    unknown: Vec<usize>,
    terms: Vec<Symbol>,
}

/// Fills in the `cells` that are `None`, if the equations determine them all. Each of `equations`
/// lists cells that add up to zero.
pub(crate) fn solve_sparse(
    equations: impl Iterator<Item = Vec<usize>>,
    cells: &mut [Option<Symbol>],
    stages: &mut Stages,
) {
    let equation = |mut unknown: Vec<usize>| {
        let terms = unknown.iter().filter_map(|&cell| cells[cell]).collect();
        unknown.retain(|&cell| cells[cell].is_none());
        (!unknown.is_empty()).then_some(Equation { unknown, terms })
    };
    let (mut left, mut done) = (equations.filter_map(equation).collect_vec(), Vec::new());
    // Eliminate with the equation that has the fewest unknowns, which causes the least fill-in.
    while let Some(next) = left.iter().position_min_by_key(|equation| equation.unknown.len()) {
        let Equation { unknown, terms } = left.remove(next);
        let sum = stages.sum(1, terms);
        for other in left.iter_mut().filter(|other| other.unknown.contains(&unknown[0])) {
            other.terms.push(sum);
            for &cell in &unknown {
                match other.unknown.iter().position(|&own| own == cell) {
                    Some(shared) => drop(other.unknown.swap_remove(shared)),
                    None => other.unknown.push(cell),
                }
            }
        }
        left.retain(|equation| !equation.unknown.is_empty());
        done.push((unknown, sum));
    }
    // Substitute back.
    for (unknown, sum) in done.into_iter().rev() {
        let terms: Option<Vec<Symbol>> =
            unknown[1..].iter().map(|&cell| cells[cell]).chain([Some(sum)]).collect();
        cells[unknown[0]] = terms.map(|terms| stages.sum(1, terms));
    }
}
