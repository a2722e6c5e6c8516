//! What the clones of a codec share: the code, and the plans that have been made for it.

use std::borrow::Cow;
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;

use super::cache::PlanCache;
use super::operation::Operation;
use super::plan::Plan;
use super::promotion;
use super::solver::Solver;
use crate::Scheme;
use crate::code::{Code, Shards};
use crate::fork_safe::{Lazy, Lock, Once};
use crate::kernel::Kernel;

pub(super) struct Planner {
    /// A number that no other planner of this process has.
    id: u64,
    pub solver: Solver,
    /// The stored schedules for the code. They are borrowed only if they are a built-in table's.
    scheme: Option<Cow<'static, Scheme>>,
    encoder: Once<Arc<Plan>>,
    pub plans: PlanCache,
    tolerance: Once<usize>,
}

thread_local! {
    /// The plan that this thread has used last.
    static LAST: Cell<Option<Arc<Plan>>> = const { Cell::new(None) };
    /// The id of that plan's planner. To move both as a pair would stall the CPU.
    static LAST_ID: Cell<u64> = const { Cell::new(0) };
}

impl Planner {
    pub fn new(code: Code, scheme: Option<Cow<'static, Scheme>>, kernel: Kernel) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self {
            id: MADE.fetch_add(1, Relaxed),
            solver: Solver::new(code, kernel),
            scheme,
            encoder: Once::new(),
            plans: PlanCache::default(),
            tolerance: Once::new(),
        }
    }

    /// Makes a planner for the same code on another kernel.
    pub fn on(&self, kernel: Kernel) -> Self {
        Self::new(self.solver.code.clone(), self.scheme.clone(), kernel)
    }

    pub fn scheme(&self) -> Option<&Scheme> {
        self.scheme.as_deref()
    }

    pub fn tolerance(&self) -> usize {
        *self.tolerance.get_or_init(|| self.solver.code.tolerance())
    }

    /// Returns the plan that makes the parity. Nearly every user needs it, so it is compiled at
    /// once.
    #[inline]
    pub fn encoder(&self) -> &Plan {
        self.encoder.get_or_init(|| match &self.scheme {
            Some(Cow::Borrowed(scheme)) => self.built_in_encoder(scheme),
            _ => self.new_encoder(),
        })
    }

    fn new_encoder(&self) -> Arc<Plan> {
        let plan = self.solver.plan(Operation::encoding(&self.solver.code));
        let plan = plan.expect("data determines parity");
        promotion::promote(&plan, &self.solver, self.scheme());
        Arc::new(plan)
    }

    /// Returns the encoder of a built-in scheme. It is compiled once for the process, so that a
    /// short-lived codec costs little.
    fn built_in_encoder(&self, scheme: &'static Scheme) -> Arc<Plan> {
        // A scheme that is static is known by its address.
        type Encoders = FxHashMap<(usize, Kernel), Arc<Plan>>;
        static ENCODERS: Lazy<Lock<Encoders>> = Lazy::new(Lock::default);
        let key = (std::ptr::from_ref(scheme).addr(), self.solver.kernel);
        Arc::clone(ENCODERS.write().entry(key).or_insert_with(|| self.new_encoder()))
    }

    /// Returns the plan for `operation`, or `None` if the shards at hand do not determine the
    /// result.
    #[inline(never)]
    pub fn plan(&self, operation: Operation) -> Option<Arc<Plan>> {
        // Threads that miss together each make the plan, which costs less than waiting for one.
        self.plans.get(&operation).or_else(|| {
            let plan = Arc::new(self.solver.plan(operation)?);
            plan.until_promotion.store(promotion::break_even(&plan, &self.solver.code), Relaxed);
            self.plans.insert(Arc::clone(&plan), self.encoder_size());
            Some(plan)
        })
    }

    fn encoder_size(&self) -> usize {
        self.encoder.get().map_or(0, |plan| plan.memory_size())
    }

    /// Keeps the plans within their bound, after a call that may have compiled some code for `plan`.
    #[inline]
    pub fn count_memory(&self, plan: &Plan) {
        #[cold]
        fn remeasure(planner: &Planner, plan: &Plan) {
            planner.plans.remeasure(plan, planner.encoder_size());
        }
        if plan.may_have_grown() {
            remeasure(self, plan);
        }
    }

    /// Calls `job` on the [`plan`](Self::plan) of a rebuild. Each thread keeps the last one that it used
    /// here, so threads that rebuild the same loss stripe after stripe do not meet in the cache.
    #[inline(always)]
    pub fn with_rebuilding<T>(
        &self,
        lost: &Shards,
        wanted: &Shards,
        job: impl FnOnce(&Plan) -> T,
    ) -> Option<T> {
        let is_same = |plan: &Plan| plan.operation.rebuilds(lost, wanted, self.solver.code.n());
        let plan = match LAST.try_with(Cell::take) {
            Ok(Some(plan)) if LAST_ID.get() == self.id && is_same(&plan) => plan,
            _ => self.plan(Operation::Rebuild { lost: *lost, wanted: *wanted })?,
        };
        let outcome = job(&plan);
        let _ = LAST.try_with(|last| last.set(Some(plan)));
        LAST_ID.set(self.id);
        Some(outcome)
    }

    /// Counts `len` bytes of each region as passing through `plan`. The one call that takes it past
    /// its break-even point promotes it, while other threads go on running it as it was.
    #[inline]
    pub fn count_bytes(&self, plan: &Plan, len: usize) {
        let len = len.max(promotion::LEAST_COUNTED);
        let count = |left: usize| (left > 0).then(|| left.saturating_sub(len));
        if plan.until_promotion.fetch_update(Relaxed, Relaxed, count).is_ok_and(|left| left <= len)
        {
            promotion::promote(plan, &self.solver, self.scheme());
        }
        self.count_memory(plan);
    }
}
