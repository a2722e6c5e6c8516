//! TIP (Zhang, Wu, Li and Guo, 2015): for a prime p, an array of p − 1 rows on p + 1 disks.
//!
//! Each row, diagonal and anti-diagonal of the data has a parity cell, and no parity cell is in
//! another's sum. A shard is a disk: its data cells by row, and then its parity cells.
//!
//! The array has room for p − 2 disks of data. Any other k takes the next larger p, and *shortens*
//! the array: its first disks are held at zero, and are not stored. Each of them but disk 0 has the
//! parity cells of two lines. So that such a line still adds up to zero, one of its data cells
//! becomes an *adjuster*, which is computed like parity and stored after the disk's data cells.

use itertools::{Itertools, iproduct};

use crate::field::{Stages, Symbol, solve_sparse};

/// A cell's disk and row.
type Cell = (usize, usize);

/// The array of a TIP code. Shard i is disk `dropped + i`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TipArray {
    p: usize,
    /// How many disks the shortening leaves out.
    dropped: usize,
    /// The adjusters, in ascending order.
    adjusters: Vec<Cell>,
}

impl TipArray {
    /// The array of the code that has k + 3 shards.
    pub fn new(k: usize) -> Self {
        let is_prime = |&p: &usize| (2..p).all(|divisor| p % divisor != 0);
        let p = (k + 2..).find(is_prime).expect("there is always a larger prime");
        let mut array = Self { p, dropped: p - 2 - k, adjusters: Vec::new() };
        // The lines whose parity cells are on dropped disks.
        let open = iproduct!(1..array.dropped, 0..array.rows());
        let open = open.filter_map(|cell| array.parity_line(cell)).collect_vec();
        // An adjuster lies on one open line only, so it is the sum of that line's data cells.
        let adjuster = |line: &usize| {
            let is_on_it_alone =
                |&cell: &Cell| array.lines(cell).iter().filter(|own| open.contains(own)).eq([line]);
            iproduct!(array.dropped..p, 0..array.rows())
                .filter(|&cell| array.parity_line(cell).is_none())
                .find(is_on_it_alone)
                .expect("a line has more cells than there are open lines to cross it")
        };
        array.adjusters = open.iter().map(adjuster).sorted().collect();
        array
    }

    pub fn rows(&self) -> usize {
        self.p - 1
    }

    /// The row, the diagonal and the anti-diagonal of a cell that is not parity. The lines are
    /// numbered through, in that order of their kinds.
    fn lines(&self, (disk, row): Cell) -> [usize; 3] {
        let (p, rows) = (self.p, self.rows());
        [row, rows + (row + disk) % p, 2 * rows + (row + p - disk) % p]
    }

    /// The line whose parity a cell holds, if it holds any.
    fn parity_line(&self, (disk, row): Cell) -> Option<usize> {
        let rows = self.rows();
        [self.p, row + 1, rows - row]
            .iter()
            .position(|&it| it == disk)
            .map(|kind| kind * rows + row)
    }

    /// The number of data cells in the shards before `shard`.
    pub fn data_before(&self, shard: usize) -> usize {
        // Disk 0 has only data, disk p has none, and each of the others has two parity cells.
        let unshortened = |disk: usize| if disk == 0 { 0 } else { 2 + disk * (self.p - 3) };
        let disk = shard.saturating_add(self.dropped).min(self.p);
        let adjusters = self.adjusters.partition_point(|cell| cell.0 < disk);
        unshortened(disk) - unshortened(self.dropped) - adjusters
    }

    /// Adds the stages that compute the unknown `cells` from the code's 3·(p − 1) equations.
    pub fn complete(&self, cells: &mut [Option<Symbol>], stages: &mut Stages) {
        let rows = self.rows();
        let mut equations: Vec<Vec<usize>> =
            (0..3 * rows).map(|_| Vec::with_capacity(rows)).collect();
        for (shard, disk) in (self.dropped..=self.p).enumerate() {
            let (start, end) = (shard * rows, (shard + 1) * rows);
            let mut next_data = start;
            let mut next_adjuster = start + self.data_before(shard + 1) - self.data_before(shard);
            for row in 0..rows {
                match self.parity_line((disk, row)) {
                    Some(line) if line < rows => equations[line].push(start + row),
                    Some(line) if line < 2 * rows => equations[line].push(end - 2),
                    Some(line) => equations[line].push(end - 1),
                    None => {
                        let is_adjuster = self.adjusters.contains(&(disk, row));
                        let next = if is_adjuster { &mut next_adjuster } else { &mut next_data };
                        for line in self.lines((disk, row)) {
                            equations[line].push(*next);
                        }
                        *next += 1;
                    }
                }
            }
        }
        solve_sparse(equations.into_iter(), cells, stages);
    }
}
