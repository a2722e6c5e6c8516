//! The matrix of an operation, for a code that is not staged.

use itertools::Itertools;

use super::operation::{Operation, RegionId};
use crate::code::{Code, Family, Shards};
use crate::field::{Matrix, solve};

/// Returns the matrix of `operation`, and the region ids of its columns and then of its rows. It
/// solves the code's parity checks, and so suits every family.
#[inline]
pub(super) fn matrix_of(code: &Code, operation: Operation) -> Option<(Matrix, Vec<RegionId>)> {
    let regions = code.regions;
    Some(match (operation, &code.family) {
        (Operation::Rebuild { lost, wanted }, _) => {
            let solved = rebuilding(code, lost, wanted)?;
            let (matrix, mut region_ids) = without_unread(code, &solved);
            whole(wanted.iter(), regions).for_each(|id| region_ids.push(id));
            (matrix, region_ids)
        }
        (Operation::Contribute { shard, versions }, _) => {
            let parity = (code.k..code.n()).collect();
            let columns = (0..versions).flat_map(|_| code.columns(shard)).collect_vec();
            let matrix = rebuilding(code, parity, parity)?.select_columns(&columns);
            (matrix, whole(0..versions + code.m, regions).collect())
        }
        (Operation::Help { lost }, Family::Msr(msr)) => {
            let (matrix, mut region_ids) = without_unread(code, &msr.help(lost));
            region_ids.push((1, 0));
            (matrix, region_ids)
        }
        (Operation::Combine { lost, helpers }, Family::Msr(msr)) => {
            let region_ids = whole(0..msr.d(), 1).chain(whole(msr.d()..=msr.d(), regions));
            (msr.combine(lost, helpers)?, region_ids.collect())
        }
        (Operation::Encode | Operation::Help { .. } | Operation::Combine { .. }, _) => return None,
    })
}

/// Lists every region of each of `buffers`.
fn whole(buffers: impl Iterator<Item = usize>, regions: usize) -> impl Iterator<Item = RegionId> {
    buffers.flat_map(move |buffer| (0..regions).map(move |region| (buffer as u16, region as u16)))
}

/// The columns of the check matrix that stand for `shards`.
pub(super) fn columns_of(code: &Code, shards: Shards) -> Vec<usize> {
    let mut columns = Vec::with_capacity(shards.len() * code.columns(0).len());
    shards.iter().flat_map(|shard| code.columns(shard)).for_each(|column| columns.push(column));
    columns
}

fn rebuilding(code: &Code, lost: Shards, wanted: Shards) -> Option<Matrix> {
    let (check, unknown) = (code.equations(lost, wanted), columns_of(code, lost));
    if wanted == lost {
        return solve(&check, &unknown, &unknown);
    }
    solve(&check, &unknown, &columns_of(code, wanted))
}

/// Returns `matrix` without the regions that it never reads, and the ids of the other regions.
fn without_unread(code: &Code, matrix: &Matrix) -> (Matrix, Vec<RegionId>) {
    let (depth, regions) = (code.depth(), code.regions);
    let mut columns = Vec::with_capacity(matrix.columns());
    let mut read = Vec::with_capacity(code.n() * regions);
    let mut column = 0;
    while column < matrix.columns() {
        if matrix.is_zero_column(column) {
            column += 1;
        } else if (depth, regions) == (1, 1) {
            // This branch does the same as the next, without the divisions, which would show on a
            // small stripe.
            columns.push(column);
            read.push((column as u16, 0));
            column += 1;
        } else {
            let region = column / depth;
            column = (region + 1) * depth;
            columns.extend(region * depth..column);
            read.push(((region / regions) as u16, (region % regions) as u16));
        }
    }
    (matrix.select_columns(&columns), read)
}
