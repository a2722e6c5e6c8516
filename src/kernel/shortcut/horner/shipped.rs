//! The schedules of Horner's rule that a search has found for the codes that are most in use.
//!
//! They change no byte of any parity. `src/codec/shipped_sums_tests.rs` lists the codes, and writes the
//! file.

use std::collections::BTreeMap;

use twox_hash::XxHash3_64;

use crate::field::BitMatrix;
use crate::fork_safe::Lazy;
use crate::schedule::{Schedule, Steps};
use crate::serial::decode_value;

/// The steps for each bit matrix, by the matrix's hash.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Shipped(BTreeMap<u64, Steps>);

fn hash(matrix: &BitMatrix) -> u64 {
    let words = (0..matrix.rows()).flat_map(|row| matrix.row(row)).copied();
    let bytes = words.chain([matrix.columns() as u64]).flat_map(u64::to_le_bytes);
    XxHash3_64::oneshot(&Vec::from_iter(bytes))
}

#[cfg(test)]
impl Shipped {
    pub fn insert(&mut self, matrix: &BitMatrix, schedule: &Schedule) {
        self.0.insert(hash(matrix), schedule.unchecked());
    }
}

pub(crate) fn shipped_schedule(matrix: &BitMatrix) -> Option<Schedule> {
    static SHIPPED: Lazy<Shipped> = Lazy::new(|| {
        decode_value(include_bytes!("../../../../schedules/horner.sums"))
            .expect("the tests have read the embedded file")
    });
    SHIPPED.0.get(&hash(matrix))?.clone().check(matrix).ok()
}
