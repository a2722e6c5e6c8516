//! The plans that a codec has made, within a bound on their memory.

use std::sync::Arc;

use quick_cache::unsync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};
use rustc_hash::FxBuildHasher;

use super::operation::Operation;
use super::plan::Plan;
use crate::fork_safe::Lock;

/// The bytes that a codec's plans may take, with its encoder. Of the documented 64 MiB, this leaves 16 for a
/// plan that is being compiled, and 4 for the cache itself and the code's tables.
const CAPACITY: usize = 44 << 20;
/// No plan counts as less than this. Small plans are quick to make again, and so a few thousand will do.
const LEAST_WEIGHT: usize = 16 << 10;

/// A plan, and the bytes of memory that it took when it was put in the cache.
type Entry = (Arc<Plan>, usize);

#[derive(Clone)]
struct MemorySize;

impl Weighter<Operation, Entry> for MemorySize {
    fn weight(&self, _: &Operation, &(_, size): &Entry) -> u64 {
        size.max(LEAST_WEIGHT) as u64
    }
}

struct Plans(Cache<Operation, Entry, MemorySize, FxBuildHasher>);

impl Default for Plans {
    fn default() -> Self {
        let mut options = OptionsBuilder::new();
        options.weight_capacity(CAPACITY as u64).estimated_items_capacity(2048);
        let options = options.build().expect("both capacities are set");
        Self(Cache::with_options(options, MemorySize, FxBuildHasher, DefaultLifecycle::default()))
    }
}

#[derive(Default)]
pub(super) struct PlanCache(Lock<Plans>);

impl PlanCache {
    #[inline]
    pub fn get(&self, operation: &Operation) -> Option<Arc<Plan>> {
        self.0.read().0.get(operation).map(|(plan, _)| Arc::clone(plan))
    }

    /// Adds `plan`, and drops others until they all fit beside an encoder of `reserved` bytes.
    pub fn insert(&self, plan: Arc<Plan>, reserved: usize) {
        let (size, capacity) = (plan.memory_size(), CAPACITY.saturating_sub(reserved) as u64);
        let cache = &mut self.0.write().0;
        if cache.capacity() != capacity {
            cache.set_capacity(capacity);
        }
        cache.insert(plan.operation, (plan, size));
    }

    /// Measures `plan` again, and if it is in the cache and has grown, makes room for it.
    pub fn remeasure(&self, plan: &Plan, reserved: usize) {
        let size = plan.memory_size();
        let has_grown = |(kept, before): &&Entry| std::ptr::eq(&**kept, plan) && size > *before;
        let entry = self.0.read().0.peek(&plan.operation).filter(has_grown).cloned();
        if let Some((plan, _)) = entry {
            self.insert(plan, reserved);
        }
    }

    /// The bytes of memory that the plans take now.
    #[cfg(test)]
    pub fn memory_size(&self) -> usize {
        self.0.read().0.iter().map(|(_, (plan, _))| plan.prepared.memory_size()).sum()
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.0.read().0.len()
    }
}
