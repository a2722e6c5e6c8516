//! The RAID-6 codes that are defined by a bit matrix: RDP (Corbett et al., 2004) and Blaum-Roth
//! (1999). Both have w = p − 1 packets to a group for a prime p, and at most w data shards.

use crate::code::{Code, Family, Raid6};
use crate::field::{Field, Matrix, Shape};
use crate::kernel::Layout;
use crate::{Error, Result};

/// Checking a schedule takes memory that grows as w⁴.
const MAX_W: usize = 100;

/// The word sizes that take k data shards.
fn widths(k: usize) -> impl Iterator<Item = usize> {
    (k.max(2)..=MAX_W).filter(|w| (2..=*w).all(|divisor| (w + 1) % divisor != 0))
}

impl Raid6 {
    /// Whether packet `packet` of shard `shard` is in equation `row` of the second parity.
    fn second_parity(
        self,
        (k, w): (usize, usize),
        row: usize,
        shard: usize,
        packet: usize,
    ) -> bool {
        let p = w + 1;
        match self {
            _ if shard == k + 1 => packet == row,
            // The row parity is the last disk of the array, however many are left out before it.
            Self::Rdp => (packet + if shard == k { w } else { shard }) % p == row,
            Self::BlaumRoth if shard == k => false,
            // Each shard is rotated. The row that would take the missing packet takes two others.
            Self::BlaumRoth if (row + shard) % p != w => packet == (row + shard) % p,
            Self::BlaumRoth => packet + 1 == shard || 2 * (packet + 1) % p == shard,
        }
    }
}

impl Code {
    /// Without `w`, takes the least that fits.
    pub fn raid6(kind: Raid6, k: usize, w: Option<usize>) -> Result<Self> {
        Shape::check_counts(k, 2)?;
        let nearest = widths(k).min_by_key(|near| near.abs_diff(w.unwrap_or(0)));
        let rule = format!("this code needs w + 1 to be an odd prime and k ≤ w ≤ {MAX_W}");
        let refuse = |given: String, near: &[(&str, usize)]| {
            Err(Error::suggesting(&format!("{rule}, but {given}"), near))
        };
        let w = match (w, nearest) {
            (_, None) => return refuse(format!("k is {k}"), &[("k", MAX_W), ("w", MAX_W)]),
            (Some(w), Some(near)) if w != near => {
                return refuse(format!("k is {k} and w is {w}"), &[("w", near)]);
            }
            (_, Some(w)) => w,
        };
        let check = Matrix::from_fn(Field::of(1), 2 * w, (k + 2) * w, |row, column| {
            let (shard, packet) = (column / w, column % w);
            match row.checked_sub(w) {
                None => (shard <= k && packet == row).into(),
                Some(row) => kind.second_parity((k, w), row, shard, packet).into(),
            }
        });
        Ok(Self {
            family: Family::Raid6(kind),
            k,
            m: 2,
            layout: Layout::native(w),
            check,
            regions: 1,
        })
    }
}
