//! An operation of a code, as a matrix that is ready to run.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::operation::{Operation, RegionId};
use crate::kernel::{PreparedMatrix, growths};

#[derive(Debug)]
pub(super) struct Plan {
    pub operation: Operation,
    pub prepared: PreparedMatrix,
    /// The regions that the matrix reads, and then those that it writes.
    region_ids: Vec<RegionId>,
    /// Whether the regions are in the buffers 0, 1, 2 and so on, as those of most encoders are.
    pub is_in_order: bool,
    /// The bytes of each region that must still pass through the plan before a promotion repays its
    /// cost. It is zero once there is no promotion to come.
    pub until_promotion: AtomicUsize,
    /// The bytes of memory that the plan took when it was last measured, and the kernel's [`growths`] then.
    memory_size: AtomicUsize,
    growths: AtomicUsize,
}

impl Plan {
    pub fn new(operation: Operation, prepared: PreparedMatrix, region_ids: Vec<RegionId>) -> Self {
        let is_in_order = region_ids.iter().zip(0..).all(|(&id, nth)| id == (nth, 0));
        let [until_promotion, memory_size, growths] = [0, 0, usize::MAX].map(AtomicUsize::new);
        Self { operation, prepared, region_ids, is_in_order, until_promotion, memory_size, growths }
    }

    /// Whether the plan may take more memory than when it was last measured.
    #[inline]
    pub fn may_have_grown(&self) -> bool {
        self.growths.load(Relaxed) != growths()
    }

    /// The bytes of memory that the plan takes now.
    pub fn memory_size(&self) -> usize {
        if self.may_have_grown() {
            self.growths.store(growths(), Relaxed);
            let own = size_of::<Self>() + self.region_ids.capacity() * size_of::<RegionId>();
            self.memory_size.fetch_max(own + self.prepared.memory_size(), Relaxed);
        }
        self.memory_size.load(Relaxed)
    }

    #[inline]
    pub fn region_ids(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.region_ids.iter().map(|&(buffer, region)| (buffer.into(), region.into()))
    }

    pub fn inputs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.region_ids().take(self.prepared.regions().0)
    }

    /// How many of the inputs come before `region` of `buffer`. They must ascend, as an encoder's do.
    pub fn inputs_before(&self, (buffer, region): (usize, usize)) -> usize {
        let inputs = &self.region_ids[..self.prepared.regions().0];
        inputs.partition_point(|&id| id < (buffer as u16, region as u16))
    }

    /// The buffer and the region of output number `nth`.
    pub fn output(&self, nth: usize) -> (usize, usize) {
        let (buffer, region) = self.region_ids[self.prepared.regions().0 + nth];
        (buffer.into(), region.into())
    }

    pub fn outputs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.region_ids().skip(self.prepared.regions().0)
    }
}
