//! Limits on how long a heuristic goes on.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A limit on work, and perhaps on time.
///
/// Work is counted, not timed, so that a result does not depend on the machine or its load. The
/// counts are weighted to make a unit take about a nanosecond.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    allowed: u64,
    spent: u64,
    /// When the budget began, and how long it lasts.
    clock: Option<(Instant, Duration)>,
    cancel: Option<CancelFlag>,
}

/// A flag that another thread sets in order to end the budgets that were given it.
#[derive(Clone, Debug, Default)]
pub(crate) struct CancelFlag(Arc<AtomicBool>);

impl CancelFlag {
    pub fn set(&self) {
        self.0.store(true, Relaxed);
    }
}

impl Budget {
    /// The work of about a millisecond.
    pub const MILLI: u64 = 1_000_000;

    pub fn work(allowed: u64) -> Self {
        Self { allowed, spent: 0, clock: None, cancel: None }
    }

    pub fn unlimited() -> Self {
        Self::work(u64::MAX)
    }

    pub fn time(duration: Duration) -> Self {
        Self { clock: Some((Instant::now(), duration)), ..Self::unlimited() }
    }

    /// This budget, which also ends when `cancel` is set.
    pub fn cancelled_by(self, cancel: &CancelFlag) -> Self {
        Self { cancel: Some(cancel.clone()), ..self }
    }

    fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(|cancel| cancel.0.load(Relaxed))
    }

    #[inline]
    pub fn spend(&mut self, work: usize) {
        self.spent += work as u64;
    }

    pub fn spent(&self) -> u64 {
        self.spent
    }

    fn time_left(&self) -> Option<Duration> {
        self.clock.map(|(start, duration)| duration.saturating_sub(start.elapsed()))
    }

    /// About how much work can still be done.
    pub fn left(&self) -> u64 {
        if self.is_cancelled() {
            return 0;
        }
        let nanos = self.time_left().and_then(|time| u64::try_from(time.as_nanos()).ok());
        self.allowed.saturating_sub(self.spent).min(nanos.unwrap_or(u64::MAX))
    }

    pub fn is_over(&self) -> bool {
        self.left() == 0
    }

    /// The share of the work or of the time that has been used, whichever is greater, from 0 to 1.
    pub fn progress(&self) -> f64 {
        if self.is_cancelled() {
            return 1.0;
        }
        let timed = self.clock.map_or(0.0, |(start, all)| start.elapsed().div_duration_f64(all));
        ((self.spent + 1) as f64 / (self.allowed as f64 + 1.0)).max(timed).min(1.0)
    }

    /// Runs `job` on `share` (from 0 to 1) of what is left, and charges this budget for its work.
    pub fn with_share<T>(&mut self, share: f64, job: impl FnOnce(&mut Self) -> T) -> T {
        let allowed = (self.allowed.saturating_sub(self.spent) as f64 * share) as u64;
        self.with_part(allowed, self.time_left().map(|time| time.mul_f64(share)), job)
    }

    /// Runs `job` on `work` units, even if fewer are left, but within the time that is left. This
    /// budget is charged for its work.
    pub fn with_work<T>(&mut self, work: u64, job: impl FnOnce(&mut Self) -> T) -> T {
        self.with_part(work, self.time_left(), job)
    }

    fn with_part<T>(
        &mut self,
        work: u64,
        time: Option<Duration>,
        job: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let clock = time.map(|time| (Instant::now(), time));
        let mut part = Self { clock, cancel: self.cancel.clone(), ..Self::work(work) };
        let result = job(&mut part);
        self.spent += part.spent;
        result
    }
}
