//! Capping the rate at which a rank sends.

use std::num::NonZeroU64;
use std::time::{Duration, Instant};

/// How far behind its rate a rank may fall and still catch up, since sleeps overrun.
const SLACK: Duration = Duration::from_millis(20);

/// Makes each message wait until the previous one would have been sent at `rate` bytes a second.
pub(super) struct RateLimiter {
    rate: Option<NonZeroU64>,
    /// When the next message may go.
    next: Option<Instant>,
}

impl RateLimiter {
    pub fn new(rate: Option<NonZeroU64>) -> Self {
        Self { rate, next: None }
    }

    /// Whether a message of `len` bytes may be sent now. If so, it counts as sent.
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
