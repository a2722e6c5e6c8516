//! The RAID-6 codes that are defined by a bit matrix: RDP (Corbett et al., 2004) and Blaum-Roth
//! (1999). Both have w = p − 1 packets to a group for a prime p, and at most w data shards.

use crate::code::{Code, Family, Raid6};
use crate::field::{Field, Matrix, Shape};
use crate::kernel::Layout;
use crate::{Error, Result};

/// The largest w, because checking a schedule takes memory that grows as w⁴.
const MAX_W: usize = 100;

/// The word sizes that allow k data shards.
fn widths(k: usize) -> impl Iterator<Item = usize> {
    (k.max(2)..=MAX_W).filter(|w| (2..=*w).all(|divisor| (w + 1) % divisor != 0))
}

impl Code {
    /// The code of `kind` with k data shards. Without `w`, it takes the least word size that fits.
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
        let p = w + 1;
        // Whether `packet` of `shard` is in equation `row` of the second parity.
        let in_second_parity = |row: usize, shard: usize, packet: usize| match kind {
            _ if shard == k + 1 => packet == row,
            // The row parity is the last disk of the array, however many are left out before it.
            Raid6::Rdp => (packet + if shard == k { w } else { shard }) % p == row,
            Raid6::BlaumRoth if shard == k => false,
            // Each shard is rotated. The row that would take the missing packet takes two others.
            Raid6::BlaumRoth if (row + shard) % p != w => packet == (row + shard) % p,
            Raid6::BlaumRoth => packet + 1 == shard || 2 * (packet + 1) % p == shard,
        };
        let check = Matrix::from_fn(Field::of(1), 2 * w, (k + 2) * w, |row, column| {
            let (shard, packet) = (column / w, column % w);
            match row.checked_sub(w) {
                None => (shard <= k && packet == row).into(),
                Some(row) => in_second_parity(row, shard, packet).into(),
            }
        });
        let (family, layout) = (Family::Raid6(kind), Layout::native(w));
        Ok(Self { family, k, m: 2, layout, check, regions: 1 })
    }
}
