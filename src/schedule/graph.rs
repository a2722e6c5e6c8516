//! A bit matrix as a graph, to find the permutations that take it to itself or to another matrix.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::field::{BitMatrix, bits};

/// The most columns that the search for symmetries tries to map one column to.
const MAX_IMAGES: usize = 32;
/// The work on colourings after which a search gives up.
const MAX_VISITS: usize = 50_000_000;

/// The image of each column, and then of each row. The rows are numbered after the columns.
pub(super) type Permutation = Vec<u16>;

/// The bipartite graph of a matrix: the columns and the rows are its vertices, and the ones its
/// edges.
pub(super) struct Graph {
    columns: usize,
    neighbours: Vec<Vec<usize>>,
    /// The work done on colourings, in about nanoseconds.
    pub visits: usize,
}

/// A hash for each vertex. A symmetry can map a vertex only to one of the same colour.
type Colours = Vec<u64>;

fn mixed(colour: u64) -> u64 {
    let product = u128::from(colour ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    (product >> 64) as u64 ^ product as u64
}

impl Graph {
    pub fn of(matrix: &BitMatrix) -> Self {
        let (columns, transposed) = (matrix.columns(), matrix.transposed());
        let of_column =
            |j: usize| bits::members(transposed.row(j)).map(|row| columns + row).collect();
        let of_rows = (0..matrix.rows()).map(|i| bits::members(matrix.row(i)).collect());
        let neighbours = (0..columns).map(of_column).chain(of_rows).collect();
        Self { columns, neighbours, visits: 0 }
    }

    /// One colour for the columns, and another for the rows.
    fn kinds(&self) -> Colours {
        (0..self.neighbours.len()).map(|line| (line < self.columns).into()).collect()
    }

    /// Mixes the colours of each vertex's neighbours into its own.
    fn recoloured(&mut self, colours: &Colours) -> Colours {
        let recolour = |(&own, others): (&u64, &Vec<usize>)| {
            self.visits += 50 + others.len();
            mixed(others.iter().fold(own, |sum, &it| sum.wrapping_add(mixed(colours[it]))))
        };
        colours.iter().zip(&self.neighbours).map(recolour).collect()
    }

    /// Colour refinement: gives `vertex` a colour of its own, and then tells vertices apart by
    /// their neighbours' colours until no more can be told apart.
    fn refined(&mut self, mut colours: Colours, vertex: Option<usize>) -> Colours {
        vertex.into_iter().for_each(|vertex| colours[vertex] = mixed(!colours[vertex]));
        loop {
            let before = colours.iter().unique().count();
            colours = self.recoloured(&colours);
            if colours.iter().unique().count() <= before || self.visits > 2 * MAX_VISITS {
                return colours;
            }
        }
    }

    /// A hash that is the same however the rows and the columns are shuffled.
    pub fn invariant(&mut self) -> u64 {
        let colours = (0..3).fold(self.kinds(), |colours, _| self.recoloured(&colours));
        colours.into_iter().fold(0, u64::wrapping_add)
    }

    /// A permutation that takes this graph to `other`, if the search finds one before it gives up.
    pub fn isomorphism(&mut self, other: &mut Self) -> Option<Vec<usize>> {
        (self.visits, other.visits) = (0, 0);
        let colours = [self.kinds(), other.kinds()];
        self.isomorphism_within(other, colours, [None; 2])
    }

    /// Searches among the permutations that keep the colours, and take `pair[0]` to `pair[1]`.
    fn isomorphism_within(
        &mut self,
        other: &mut Self,
        [from, to]: [Colours; 2],
        pair: [Option<usize>; 2],
    ) -> Option<Vec<usize>> {
        // The two are compared in order first, which settles copies that are not shuffled.
        let in_order =
            |colours: &Colours| (0..colours.len()).sorted_by_key(|&it| colours[it]).collect_vec();
        let identity = (0..from.len()).collect_vec();
        if pair[0].is_none() && self.is_mapped(&identity, other) {
            return Some(identity);
        }
        let [from, to] = [self.refined(from, pair[0]), other.refined(to, pair[1])];
        let [own, others] = [in_order(&from), in_order(&to)];
        if !own.iter().map(|&it| from[it]).eq(others.iter().map(|&it| to[it])) {
            return None;
        }
        let mut images = identity;
        own.iter().zip(&others).for_each(|(&line, &image)| images[line] = image);
        if self.is_mapped(&images, other) {
            return Some(images);
        }
        // Lines with the same neighbours can be mapped in any order, so they need no choice.
        let is_open = |class: &&[usize]| !class.iter().map(|&it| &self.neighbours[it]).all_equal();
        let line =
            own.chunk_by(|&a, &b| from[a] == from[b]).filter(is_open).min_by_key(|it| it.len())?[0];
        others.into_iter().filter(|&image| to[image] == from[line]).find_map(|image| {
            let colours = (self.visits < MAX_VISITS).then(|| [from.clone(), to.clone()])?;
            self.isomorphism_within(other, colours, [Some(line), Some(image)])
        })
    }

    /// Takes the largest class of columns with one colour, and looks for symmetries that map its
    /// first column to the others.
    pub fn symmetries(mut self) -> Vec<Permutation> {
        let colours = self.refined(self.kinds(), None);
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
                    .is_mapped(&images, self)
                    .then(|| images.iter().map(|&it| it as u16).collect());
            };
            pair = [images.iter().position(|&it| it == image)?, image];
        }
        None
    }

    /// Whether the permutation `images` takes the columns and the edges to those of `other`.
    fn is_mapped(&self, images: &[usize], other: &Self) -> bool {
        let moved = |line: usize| self.neighbours[line].iter().map(|&it| images[it]).sorted();
        let is_kept = |line: usize| moved(line).eq(other.neighbours[images[line]].iter().copied());
        (self.columns, self.neighbours.len()) == (other.columns, other.neighbours.len())
            && images[..self.columns].iter().all(|&it| it < self.columns)
            && (0..images.len()).all(is_kept)
    }
}
