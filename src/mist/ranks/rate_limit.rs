//! Capping the rate at which a rank sends.

use std::num::NonZeroU64;
use std::time::{Duration, Instant};

/// How far behind its rate a rank may fall and still catch up, since sleeps overrun.
const SLACK: Duration = Duration::from_millis(20);

/// Each message is followed by the time that it is worth.
pub(super) struct RateLimiter {
    rate: Option<NonZeroU64>,
    next: Option<Instant>,
}

impl RateLimiter {
    pub fn new(rate: Option<NonZeroU64>) -> Self {
        Self { rate, next: None }
    }

    pub fn admits(&mut self, len: usize) -> bool {
        let (Some(rate), now) = (self.rate, Instant::now()) else { return true };
        let due = self.next.unwrap_or(now);
        if due <= now {
            let start = now - (now - due).min(SLACK);
            self.next = Some(start + Duration::from_secs_f64(len as f64 / rate.get() as f64));
        }
        due <= now
    }
}
