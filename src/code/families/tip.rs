//! TIP (Zhang, Wu, Li and Guo, 2015): for a prime p = k + 2, an array of p − 1 rows on p + 1 disks.
//!
//! Each row, diagonal and anti-diagonal of the data has a parity cell, and no parity cell is in
//! another's sum. A shard is a disk: its data cells by row, and then its parity cells.

use itertools::iproduct;

use crate::code::{Code, Family};
use crate::field::{Field, Matrix, Shape, Stages, Symbol, solve_sparse};
use crate::kernel::Layout;
use crate::{Error, Result};

impl Code {
    pub fn tip(k: usize, m: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        let fitting = (1..=Shape::MAX_SHARDS - 3)
            .filter(|&k| (2..k + 2).all(|divisor| (k + 2) % divisor != 0));
        let near = fitting.min_by_key(|near| near.abs_diff(k)).unwrap_or(1);
        if (k, m) != (near, 3) {
            let rule =
                format!("TIP needs m = 3 and k + 2 to be a prime, but k is {k} and m is {m}");
            return Err(Error::suggesting(&rule, &[("k", near), ("m", 3)]));
        }
        let check = Matrix::from_fn(Field::of(8), 0, 0, |_, _| 0);
        Ok(Self { family: Family::Tip, k, m, layout: Layout::Bytes, check, regions: k + 1 })
    }
}

/// The number of data cells in the disks before `shard`. Disk 0 has only data, disk p has none, and
/// each of the others has two parity cells.
pub(crate) fn data_before(k: usize, shard: usize) -> usize {
    if shard == 0 { 0 } else { 2 + shard.min(k + 2) * (k - 1) }
}

/// Adds the stages that compute the unknown `cells` from the code's 3·(p − 1) equations.
pub(crate) fn complete(k: usize, cells: &mut [Option<Symbol>], stages: &mut Stages) {
    let (p, rows) = (k + 2, k + 1);
    // The rows' equations, then the diagonals', and then the anti-diagonals'.
    let mut equations: Vec<Vec<usize>> = (0..3 * rows).map(|_| Vec::with_capacity(rows)).collect();
    let mut next = 0;
    for (disk, row) in iproduct!(0..=p, 0..rows) {
        next = next.max(disk * rows);
        let end = (disk + 1) * rows;
        match disk {
            _ if disk == p => equations[row].push(disk * rows + row),
            _ if disk == row + 1 => equations[rows + row].push(end - 2),
            _ if disk == rows - row => equations[2 * rows + row].push(end - 1),
            _ => {
                let lines = [row, rows + (row + disk) % p, 2 * rows + (row + p - disk) % p];
                lines.into_iter().for_each(|line| equations[line].push(next));
                next += 1;
            }
        }
    }
    solve_sparse(equations.into_iter(), cells, stages);
}
