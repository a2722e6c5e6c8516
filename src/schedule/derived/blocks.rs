//! The independent blocks of a matrix: the groups of rows that share no column with the other rows.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::field::{BitMatrix, bits};
use crate::schedule::graph::Graph;
use crate::schedule::steps::{Schedule, Steps, Value};

/// Where a block lies in the whole matrix: the place of each of its rows and columns.
struct Place {
    rows: Vec<usize>,
    columns: Vec<usize>,
}

/// A block, and the places of all the blocks that equal it once their lines are shuffled.
pub(crate) struct Block {
    pub matrix: BitMatrix,
    places: Vec<Place>,
}

pub(crate) struct Blocks<'a> {
    matrix: &'a BitMatrix,
    /// The distinct blocks, with the fewest ones first.
    pub distinct: Vec<Block>,
}

impl<'a> Blocks<'a> {
    /// Finds the blocks of `matrix`. A row with fewer than two ones takes no XOR, and is in none. After
    /// about `work`, no more blocks are compared, so equal ones may then be listed apart.
    pub fn of(matrix: &'a BitMatrix, mut work: usize) -> Self {
        let mut distinct: Vec<Block> = Vec::new();
        let mut by_invariant: FxHashMap<u64, Vec<(usize, Graph)>> = FxHashMap::default();
        let places = components(matrix);
        let is_alone = places.len() == 1;
        for place in places {
            let block = place.block_of(matrix);
            if is_alone {
                distinct.push(Block { matrix: block, places: vec![place] });
                break;
            }
            let mut graph = Graph::of(&block);
            let alike = by_invariant.entry(graph.invariant()).or_default();
            let equal = alike.iter_mut().find_map(|(index, known)| {
                let images = (work > 0).then(|| known.isomorphism(&mut graph))?;
                work = work.saturating_sub(known.visits + graph.visits);
                Some((*index, images?))
            });
            if let Some((index, images)) = equal {
                let (columns, rows) = images.split_at(block.columns());
                let rows = rows.iter().map(|&row| place.rows[row - block.columns()]).collect();
                let columns = columns.iter().map(|&column| place.columns[column]).collect();
                distinct[index].places.push(Place { rows, columns });
            } else {
                alike.push((distinct.len(), graph));
                distinct.push(Block { matrix: block, places: vec![place] });
            }
        }
        distinct.sort_by_cached_key(|block| block.matrix.ones());
        Self { matrix, distinct }
    }

    /// The schedule of the whole matrix, from one of each distinct block.
    pub fn joined<'s>(&self, schedules: impl Iterator<Item = &'s Schedule>) -> Schedule {
        let only = |row: usize| bits::members(self.matrix.row(row)).next().map(|it| it as Value);
        let mut steps =
            Steps { steps: Vec::new(), outputs: (0..self.matrix.rows()).map(only).collect() };
        for (block, schedule) in self.distinct.iter().zip(schedules) {
            for Place { rows, columns } in &block.places {
                let inputs = columns.iter().map(|&column| Some(column as Value)).collect();
                let outputs = steps.append(self.matrix.columns(), schedule, inputs);
                rows.iter().zip(outputs).for_each(|(&row, output)| steps.outputs[row] = output);
            }
        }
        Schedule::verified(steps, self.matrix)
    }
}

impl Block {
    pub fn copies(&self) -> usize {
        self.places.len()
    }

    /// The shortest schedule for this block that a schedule of the `whole` matrix holds.
    pub fn part_of(&self, whole: &Schedule) -> Option<Schedule> {
        let part = |Place { rows, columns }: &Place| {
            let (mut steps, mut inputs) = (Steps::default(), vec![None; whole.columns()]);
            (0..).zip(columns).for_each(|(input, &column)| inputs[column] = Some(input));
            let outputs = steps.append(columns.len(), whole, inputs);
            steps.outputs = rows.iter().map(|&row| outputs[row]).collect();
            steps.pruned(columns.len()).check(&self.matrix).ok()
        };
        self.places.iter().filter_map(part).min_by_key(Schedule::xors)
    }
}

impl Place {
    fn block_of(&self, matrix: &BitMatrix) -> BitMatrix {
        let mut positions = vec![0; matrix.columns()];
        self.columns.iter().enumerate().for_each(|(at, &column)| positions[column] = at);
        let mut block = BitMatrix::zeros(self.rows.len(), self.columns.len());
        for (at, &row) in self.rows.iter().enumerate() {
            bits::members(matrix.row(row))
                .for_each(|it| bits::flip(block.row_mut(at), positions[it]));
        }
        block
    }
}

/// The places of the blocks, each with its lines in the order of the matrix.
fn components(matrix: &BitMatrix) -> Vec<Place> {
    let mut sets = UnionFind::<usize>::new(matrix.columns());
    let mut firsts = Vec::new();
    for row in (0..matrix.rows()).filter(|&row| bits::count(matrix.row(row)) > 1) {
        let mut columns = bits::members(matrix.row(row));
        let first = columns.next().unwrap_or_default();
        columns.for_each(|column| _ = sets.union(first, column));
        firsts.push((row, first));
    }
    let roots = sets.into_labeling();
    let mut columns = (0..matrix.columns()).into_group_map_by(|&column| roots[column]);
    let rows = firsts.into_iter().map(|(row, first)| (roots[first], row)).into_group_map();
    let place = |(root, rows)| Place { rows, columns: columns.remove(&root).unwrap_or_default() };
    rows.into_iter().map(place).sorted_by_key(|place| place.rows[0]).collect()
}
