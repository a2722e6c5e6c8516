//! Clay codes (Vajha et al., 2018), as Ceph has them. They are Ye and Barg's optimal-access codes.
//!
//! The nodes form a grid of t rows of q. Plane z has a symbol of each node, and marks in row y the
//! node whose x is digit y of z. An unmarked symbol is coupled to that of its row's marked node, in
//! the plane that marks its own node instead. Uncoupled, each plane is a word of a Reed-Solomon code.

use itertools::{Itertools, iproduct};

use crate::code::{Code, Family, Shards};
use crate::field::{Element, Field, Matrix, Shape, Stages, Symbol, ZERO, solve};
use crate::{Error, Result};

/// The most planes, or sub-chunks of a shard. This and [`MAX_SHARDS`] bound the size of a plan,
/// which has a matrix for each plane.
const MAX_PLANES: usize = 4096;
const MAX_SHARDS: usize = 64;

/// The coupling factor γ. Of coupled symbols a and b, where a has the larger x, the uncoupled ones
/// are a + b and a + γ·b.
const GAMMA: Element = 143;

/// The matrix that makes two coupled symbols from their uncoupled ones.
fn coupling() -> Matrix {
    let field = Field::of(8);
    Matrix::from_fn(field, 2, 2, |i, j| field.div(if i + j == 0 { GAMMA } else { 1 }, 1 ^ GAMMA))
}

fn fits(k: usize, m: usize, d: usize) -> bool {
    (k + 1..k + m).contains(&d) && k + m <= MAX_SHARDS && Grid::new(k, m, d).planes <= MAX_PLANES
}

/// The error for parameters that do not fit, which names the nearest that do.
fn refusal(k: usize, m: usize, d: usize) -> Error {
    let rule = if (k + 1..k + m).contains(&d) {
        format!(
            "a Clay code needs k + m ≤ {MAX_SHARDS}, and at most {MAX_PLANES} sub-chunks in a shard, \
             which has q^⌈(k + m)/q⌉ for q = d − k + 1"
        )
    } else {
        "a Clay code needs k < d < k + m".into()
    };
    let counts = 1..MAX_SHARDS;
    let shapes =
        iproduct!(counts.clone(), counts.clone(), counts).filter(|&(k, m, d)| fits(k, m, d));
    let distance = |&(near_k, near_m, near_d): &(usize, usize, usize)| {
        (near_k.abs_diff(k) + near_m.abs_diff(m), near_k != k, near_d.abs_diff(d))
    };
    let (near_k, near_m, near_d) = shapes.min_by_key(distance).unwrap_or_default();
    let rule = format!("{rule}, but k is {k}, m is {m} and d is {d}");
    Error::suggesting(&rule, &[("k", near_k), ("m", near_m), ("d", near_d)])
}

impl Code {
    pub fn clay(k: usize, m: usize, d: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        if !fits(k, m, d) {
            return Err(refusal(k, m, d));
        }
        let Grid { zeros, planes, .. } = Grid::new(k, m, d);
        let plane = Self::jerasure_vandermonde(k + zeros, m)?;
        Ok(Self { family: Family::Clay { d }, k, regions: planes, ..plane })
    }
}

/// The nodes of a Clay code: the data shards, then `zeros` nodes that hold only zeros and fill up
/// the grid, and then the parity shards.
pub(crate) struct Grid {
    k: usize,
    zeros: usize,
    nodes: usize,
    q: usize,
    planes: usize,
}

/// The position of a symbol: its node, and its plane.
type Position = (usize, usize);

/// The symbol that a plane is solved for, at a node whose uncoupled symbol is not known.
#[derive(Clone, Copy, PartialEq)]
enum Goal {
    /// The node's own symbol, because it is marked or its partner is known.
    Own,
    /// The partner's symbol, because the node's own is known.
    Partner,
    /// The uncoupled symbol, because neither is known. It is kept until the partner's plane is
    /// solved too.
    Uncoupled,
}

impl Grid {
    pub fn new(k: usize, m: usize, d: usize) -> Self {
        let q = d - k + 1;
        let nodes = (k + m).next_multiple_of(q);
        Self { k, zeros: nodes - k - m, nodes, q, planes: q.saturating_pow((nodes / q) as u32) }
    }

    fn node(&self, shard: usize) -> usize {
        if shard < self.k { shard } else { shard + self.zeros }
    }

    /// The index of a symbol among the cells of the shards. `None` for a node of zeros.
    fn cell(&self, (node, plane): Position) -> Option<usize> {
        let shard =
            if node < self.k { node } else { node.checked_sub(self.k + self.zeros)? + self.k };
        Some(shard * self.planes + plane)
    }

    /// The symbol that this one is coupled to. A marked symbol is its own partner.
    fn partner(&self, (node, plane): Position) -> Position {
        let (x, unit) = (node % self.q, self.planes / self.q.pow((node / self.q + 1) as u32));
        let marked = plane / unit % self.q;
        (node - x + marked, plane - marked * unit + x * unit)
    }

    /// The planes that mark `shard`.
    pub fn planes_of(self, shard: usize) -> impl Iterator<Item = usize> {
        let node = self.node(shard);
        (0..self.planes).filter(move |&plane| self.partner((node, plane)).0 == node)
    }

    /// The other shards in the row of `shard`.
    pub fn row_peers(&self, shard: usize) -> Shards {
        let row = |shard: usize| self.node(shard) / self.q;
        (0..self.nodes - self.zeros)
            .filter(|&other| other != shard && row(other) == row(shard))
            .collect()
    }

    /// Adds the stages that compute the unknown `cells`. `check` is the parity-check matrix of one
    /// plane.
    ///
    /// The planes are solved in order of their intersection score, which is the number of unknown
    /// nodes that they mark. Where a plane needs an unknown partner's symbol, that symbol lies in a
    /// plane of lower score, which has been solved by then.
    pub fn complete(&self, check: &Matrix, cells: &mut [Option<Symbol>], stages: &mut Stages) {
        let (field, nodes) = (Field::of(8), self.nodes);
        let get = |cells: &[Option<Symbol>], position: Position| {
            self.cell(position).map_or(Some(ZERO), |at| cells[at])
        };
        let partners = |plane: usize| (0..nodes).map(move |node| self.partner((node, plane)));
        let score = |&plane: &usize| {
            let marked = partners(plane).filter(|partner| partner.1 == plane);
            marked.filter(|&position| get(cells, position).is_none()).count()
        };
        let mut uncoupled: Vec<Option<Symbol>> = vec![None; cells.len()];
        let mut solved: Option<(Vec<usize>, Matrix)> = None;
        for plane in (0..self.planes).sorted_by_cached_key(score) {
            // The columns of a stage are the plane's symbols, and then their partners.
            let positions =
                (0..nodes).map(|node| (node, plane)).chain(partners(plane)).collect_vec();
            let known = positions.iter().map(|&position| get(cells, position)).collect_vec();
            let goal = |node: usize| match (known[node], known[nodes + node]) {
                (Some(_), Some(_)) => None,
                (Some(_), None) => Some(Goal::Partner),
                (None, None) if positions[nodes + node].0 != node => Some(Goal::Uncoupled),
                (None, _) => Some(Goal::Own),
            };
            let (unknown, goals): (Vec<usize>, Vec<Goal>) =
                (0..nodes).filter_map(|node| Some((node, goal(node)?))).unzip();
            if solved.as_ref().is_none_or(|(last, _)| *last != unknown) {
                solved = solve(check, &unknown, &unknown).map(|rows| (unknown.clone(), rows));
            }
            let Some((_, rows)) = &solved else { continue };

            // The factor of each column's symbol in the uncoupled symbol of its node.
            let weight = |column: usize| match column.checked_sub(nodes) {
                None if column < positions[nodes + column].0 => GAMMA,
                Some(node) if positions[column].0 == node => 0,
                _ => 1,
            };
            let matrix = Matrix::from_fn(field, unknown.len(), 2 * nodes, |i, column| {
                let node = column % nodes;
                let factor = if node == unknown[i] {
                    known[column].is_some().into()
                } else {
                    rows[(i, node)]
                };
                let divisor = if goals[i] == Goal::Own { weight(unknown[i]) } else { 1 };
                field.div(field.mul(factor, weight(column)), divisor)
            });
            let results =
                stages.multiply(matrix, known.iter().map(|it| it.unwrap_or(ZERO)).collect());

            for ((node, goal), result) in unknown.into_iter().zip(goals).zip(results) {
                // Only a node of zeros has no cell, and such a node is never unknown.
                let [own, other] =
                    [node, nodes + node].map(|at| self.cell(positions[at]).unwrap_or(0));
                match (goal, uncoupled[other]) {
                    (Goal::Own, _) => cells[own] = Some(result),
                    (Goal::Partner, _) => cells[other] = Some(result),
                    (Goal::Uncoupled, None) => uncoupled[own] = Some(result),
                    (Goal::Uncoupled, Some(earlier)) => {
                        let pair = if own > other { [result, earlier] } else { [earlier, result] };
                        let coupled = stages.multiply(coupling(), pair.into());
                        cells[own.max(other)] = Some(coupled[0]);
                        cells[own.min(other)] = Some(coupled[1]);
                    }
                }
            }
        }
    }
}
