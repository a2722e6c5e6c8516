//! Elimination on a sparse parity-check matrix of ones, whose row operations become stages.

use itertools::Itertools;

use super::stages::{Stages, Symbol};

/// The sum of the `unknown` cells is that of the `terms`.
struct Equation {
    unknown: Vec<usize>,
    terms: Vec<Symbol>,
}

/// Each of `equations` names cells that add up to zero. Fills in the `cells` that are not known,
/// if the equations determine them all.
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
    // The equation with the fewest unknowns adds the fewest to the others.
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
    for (unknown, sum) in done.into_iter().rev() {
        let terms: Option<Vec<Symbol>> =
            unknown[1..].iter().map(|&cell| cells[cell]).chain([Some(sum)]).collect();
        cells[unknown[0]] = terms.map(|terms| stages.sum(1, terms));
    }
}
