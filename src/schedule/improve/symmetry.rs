//! The symmetries of a bit matrix: ways to permute its columns that only permute its rows.
//!
//! Circulant and dyadic matrices have symmetries. A schedule that keeps a group of n of them has
//! about n times fewer gates to choose, so annealing finds a short one far sooner.

use std::collections::BTreeSet;

use itertools::{Itertools, iproduct};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::field::{BitMatrix, bits};

/// The most elements of a group that a schedule is made to keep.
pub(super) const MAX_ORDER: usize = 16;
/// The most columns that the search tries to map one column to.
const MAX_IMAGES: usize = 32;
/// The most groups that are listed for one matrix.
const MAX_GROUPS: usize = 24;
/// The work on colourings after which the search for symmetries gives up.
const MAX_VISITS: usize = 50_000_000;

/// The image of each column, and then of each row. The rows are numbered after the columns.
type Permutation = Vec<u16>;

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

/// The bipartite graph of a matrix: the columns and the rows are its vertices, and the ones its
/// edges.
struct Graph {
    columns: usize,
    neighbours: Vec<Vec<usize>>,
    visits: usize,
}

/// A hash for each vertex. A symmetry can map a vertex only to one of the same colour.
type Colours = Vec<u64>;

fn mixed(colour: u64) -> u64 {
    let product = u128::from(colour ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

impl Graph {
    fn of(matrix: &BitMatrix) -> Self {
        let (columns, transposed) = (matrix.columns(), matrix.transposed());
        let of_column =
            |j: usize| bits::members(transposed.row(j)).map(|row| columns + row).collect();
        let of_rows = (0..matrix.rows()).map(|i| bits::members(matrix.row(i)).collect());
        let neighbours = (0..columns).map(of_column).chain(of_rows).collect();
        Self { columns, neighbours, visits: 0 }
    }

    /// Colour refinement: gives `vertex` a colour of its own, and then tells vertices apart by
    /// their neighbours' colours until no more can be told apart.
    fn refined(&mut self, mut colours: Colours, vertex: Option<usize>) -> Colours {
        vertex.into_iter().for_each(|vertex| colours[vertex] = mixed(!colours[vertex]));
        loop {
            let before = colours.iter().unique().count();
            let recolour = |(&own, others): (&u64, &Vec<usize>)| {
                self.visits += 50 + others.len();
                let sum = others.iter().fold(own, |sum, &it| sum.wrapping_add(mixed(colours[it])));
                mixed(sum)
            };
            colours = colours.iter().zip(&self.neighbours).map(recolour).collect();
            if colours.iter().unique().count() <= before {
                return colours;
            }
        }
    }

    /// Takes the largest class of columns with one colour, and looks for symmetries that map its
    /// first column to the others.
    fn symmetries(mut self) -> Vec<Permutation> {
        let kinds = (0..self.neighbours.len()).map(|line| (line < self.columns).into()).collect();
        let colours = self.refined(kinds, None);
        let used = (0..self.columns).filter(|&column| !self.neighbours[column].is_empty());
        let classes = used.into_group_map_by(|&column| colours[column]).into_values();
        let class = classes.max_by_key(|class| (class.len(), class[0])).unwrap_or_default();
        // If the symmetries form a long cycle, try first the powers of it that have a small order.
        let places =
            (1..class.len()).sorted_by_key(|place| std::cmp::Reverse(place.trailing_zeros()));
        let symmetry_mapping =
            |place: usize| self.symmetry_mapping([class[0], class[place]], &colours);
        places.take(MAX_IMAGES).filter_map(symmetry_mapping).collect()
    }

    /// A symmetry that takes `pair[0]` to `pair[1]`. Where the colours do not decide an image, the
    /// search guesses and never backtracks, so it may miss a symmetry.
    fn symmetry_mapping(&mut self, mut pair: [usize; 2], colours: &Colours) -> Option<Permutation> {
        let [mut from, mut to] = [colours.clone(), colours.clone()];
        while self.visits < MAX_VISITS {
            [from, to] = [self.refined(from, Some(pair[0])), self.refined(to, Some(pair[1]))];
            let places: FxHashMap<u64, usize> = to.iter().copied().zip(0..to.len()).rev().collect();
            let images: Vec<usize> =
                from.iter().map(|it| places.get(it).copied()).collect::<Option<_>>()?;
            let Some(&image) = images.iter().duplicates().next() else {
                return self
                    .is_symmetry(&images)
                    .then(|| images.iter().map(|&it| it as u16).collect());
            };
            pair = [images.iter().position(|&it| it == image)?, image];
        }
        None
    }

    /// Whether the permutation `images` takes columns to columns, and edges to edges.
    fn is_symmetry(&self, images: &[usize]) -> bool {
        let moved = |line: usize| self.neighbours[line].iter().map(|&it| images[it]).sorted();
        let is_kept = |line: usize| moved(line).eq(self.neighbours[images[line]].iter().copied());
        images[..self.columns].iter().all(|&it| it < self.columns) && (0..images.len()).all(is_kept)
    }
}
