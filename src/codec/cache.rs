//! The plans that a codec has made, within a bound on their memory.

use std::sync::Arc;

use quick_cache::unsync::{Cache, DefaultLifecycle};
use quick_cache::{OptionsBuilder, Weighter};
use rustc_hash::FxBuildHasher;

use super::operation::Operation;
use super::plan::Plan;
use crate::fork_safe::Lock;

/// The bytes that the plans may take, counting each as if it had been compiled.
const CAPACITY: u64 = 64 << 20;

#[derive(Clone)]
struct MemorySize;

impl Weighter<Operation, Arc<Plan>> for MemorySize {
    /// No plan counts as more than an eighth of the cache, since the largest cost the most to make
    /// again.
    fn weight(&self, _: &Operation, plan: &Arc<Plan>) -> u64 {
        (plan.prepared.memory_size() as u64).min(CAPACITY / 8)
    }
}

struct Plans(Cache<Operation, Arc<Plan>, MemorySize, FxBuildHasher>);

impl Default for Plans {
    fn default() -> Self {
        let mut options = OptionsBuilder::new();
        options.weight_capacity(CAPACITY).estimated_items_capacity(2048);
        let options = options.build().expect("both capacities are set");
        Self(Cache::with_options(options, MemorySize, FxBuildHasher, DefaultLifecycle::default()))
    }
}

#[derive(Default)]
pub(super) struct PlanCache(Lock<Plans>);

impl PlanCache {
    /// Threads that miss together each make the plan, which costs less than waiting for one.
    #[inline]
    pub fn get_or_make(
        &self,
        operation: Operation,
        make: impl FnOnce() -> Option<Plan>,
    ) -> Option<Arc<Plan>> {
        let kept = self.0.read().0.get(&operation).cloned();
        kept.or_else(|| {
            let plan = Arc::new(make()?);
            self.0.write().0.insert(operation, Arc::clone(&plan));
            Some(plan)
        })
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.0.read().0.len()
    }
}
