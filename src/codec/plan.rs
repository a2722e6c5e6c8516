//! An operation of a code, as a matrix that is ready to run.

use std::sync::atomic::AtomicUsize;

use super::operation::{Operation, RegionId};
use crate::kernel::PreparedMatrix;

#[derive(Debug)]
pub(super) struct Plan {
    pub operation: Operation,
    pub prepared: PreparedMatrix,
    /// The regions that the matrix reads, and then those that it writes.
    region_ids: Vec<RegionId>,
    /// The bytes of each region that must still pass through the plan before a promotion repays its
    /// cost. It is zero once there is no promotion to come.
    pub until_promotion: AtomicUsize,
}

impl Plan {
    pub fn new(operation: Operation, prepared: PreparedMatrix, region_ids: Vec<RegionId>) -> Self {
        Self { operation, prepared, region_ids, until_promotion: AtomicUsize::new(0) }
    }

    #[inline]
    pub fn region_ids(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.region_ids.iter().map(|&(buffer, region)| (buffer.into(), region.into()))
    }

    pub fn inputs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.region_ids().take(self.prepared.regions().0)
    }

    pub fn outputs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.region_ids().skip(self.prepared.regions().0)
    }
}
