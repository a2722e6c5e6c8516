//! The symmetries of a bit matrix: ways to permute its columns that only permute its rows.
//!
//! Circulant and dyadic matrices have symmetries. A schedule that keeps a group of n of them has
//! about n times fewer gates to choose, so annealing finds a short one far sooner.

use std::collections::BTreeSet;

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use crate::field::BitMatrix;
use crate::schedule::graph::{Graph, Permutation};

/// The most elements of a group that a schedule is made to keep.
pub(super) const MAX_ORDER: usize = 16;
/// The most groups that are listed for one matrix.
const MAX_GROUPS: usize = 24;

/// A group of symmetries. Its elements are sorted, so the identity comes first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct SymmetryGroup(Vec<Permutation>);

impl SymmetryGroup {
    /// Groups of the symmetries of `matrix`, the largest first. The trivial group is left out.
    pub fn all_of(matrix: &BitMatrix) -> Vec<Self> {
        let trivial = Self(vec![(0..(matrix.columns() + matrix.rows()) as u16).collect()]);
        let (found, mut groups) = (Graph::of(matrix).symmetries(), vec![trivial]);
        let mut done = 0;
        while done < groups.len() {
            for larger in found.iter().filter_map(|new| groups[done].extended_by(new)).collect_vec()
            {
                if groups.len() < MAX_GROUPS && !groups.contains(&larger) {
                    groups.push(larger);
                }
            }
            done += 1;
        }
        groups.sort_by_key(|group| std::cmp::Reverse(group.order()));
        groups.pop();
        groups
    }

    /// The group that this one and `new` generate, unless that is too large.
    fn extended_by(&self, new: &Permutation) -> Option<Self> {
        let mut all: BTreeSet<Permutation> = self.0.iter().cloned().collect();
        let mut waiting = self.0.clone();
        while let Some(next) = waiting.pop() {
            for product in self.0.iter().chain([new]).map(|factor| composed(factor, &next)) {
                waiting.extend(all.insert(product.clone()).then_some(product));
            }
            if all.len() > MAX_ORDER {
                return None;
            }
        }
        Some(Self(all.into_iter().collect()))
    }

    pub fn order(&self) -> usize {
        self.0.len()
    }

    /// The column or row that `element` takes `line` to.
    pub(super) fn image(&self, element: usize, line: usize) -> usize {
        self.0[element][line].into()
    }

    /// The multiplication table: entry (g, h) is the element that does h and then g.
    pub(super) fn products(&self) -> [[u8; MAX_ORDER]; MAX_ORDER] {
        let mut table = [[0; MAX_ORDER]; MAX_ORDER];
        for (g, h) in iproduct!(0..self.order(), 0..self.order()) {
            table[g][h] =
                self.0.binary_search(&composed(&self.0[g], &self.0[h])).unwrap_or(0) as u8;
        }
        table
    }
}

fn composed(second: &Permutation, first: &Permutation) -> Permutation {
    first.iter().map(|&line| second[usize::from(line)]).collect()
}
