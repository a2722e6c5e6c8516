//! The TIP code of k + 3 shards, whose cells `tip_array` lays out.

use super::tip_array::TipArray;
use crate::code::{Code, Family};
use crate::field::{Field, Matrix, Shape};
use crate::kernel::Layout;
use crate::{Error, Result};

impl Code {
    pub fn tip(k: usize, m: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        if m != 3 {
            let nearest = [("k", k.min(Shape::MAX_SHARDS - 3)), ("m", 3)];
            return Err(Error::suggesting(&format!("TIP needs m = 3, but m is {m}"), &nearest));
        }
        let array = TipArray::new(k);
        let (check, regions) = (Matrix::from_fn(Field::of(8), 0, 0, |_, _| 0), array.rows());
        Ok(Self { family: Family::Tip(array), k, m, layout: Layout::Bytes, check, regions })
    }
}
