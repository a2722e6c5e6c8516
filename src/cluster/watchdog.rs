//! The thread that ends this rank when its job can no longer end in good order.
//!
//! It never calls MPI, so it works while the other threads are stuck there. It counts its own
//! ticks and does not read a clock, so that a job may be suspended and resumed as a whole.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, sleep};
use std::time::Duration;

// This `exit` skips the exit handlers that MPI may have registered, which could hang too.
use signal_hook::low_level::exit;

use super::blame::Roles;
use super::launcher::{Launcher, Rank};
use super::{crash_reporter, hydra};

pub(super) const TICK: Duration = Duration::from_millis(250);
/// The ticks that starting and finalizing MPI may take beyond the timeout.
const SLOW_MPI_TICKS: u64 = 40;
/// The ticks after which `MPI_Finalize` is given up, where that does the job no harm.
const FINALIZE_TICKS: u64 = 8;
/// The ticks that a failing rank waits before it exits, since its launcher may then kill the other
/// ranks before they have cleaned up.
const GRACE_TICKS: u64 = 4;

/// The exit status of a rank whose job has failed.
const FAILED: u8 = 2;

pub(super) enum RankState {
    Joining,
    Working(Arc<Roles>),
    /// The results are printed, and the last messages are being received. Holds the exit status.
    Draining(u8),
    /// `MPI_Finalize` is running. Holds the exit status.
    Finalizing(u8),
    /// The job has failed. Holds the reason, if this rank is the one to print it.
    Failing(Option<String>),
}

struct Observations {
    state: RankState,
    /// The ticks since the state was entered.
    age: u64,
    /// For each rank whose answer is expected, the ticks since it was last heard.
    silence: Vec<Option<u64>>,
}

pub(super) struct Watchdog {
    launcher: Launcher,
    timeout: Duration,
    seen: Mutex<Observations>,
}

impl Watchdog {
    pub fn start(launcher: Launcher, timeout: Duration) -> io::Result<Arc<Self>> {
        let seen = Observations { state: RankState::Joining, age: 0, silence: Vec::new() }.into();
        let watchdog = Arc::new(Self { launcher, timeout, seen });
        let own = Arc::clone(&watchdog);
        Builder::new().spawn(move || own.run())?;
        Ok(watchdog)
    }

    fn seen(&self) -> MutexGuard<'_, Observations> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The timeout, in ticks.
    fn limit(&self) -> u64 {
        (self.timeout.div_duration_f64(TICK) as u64).max(4)
    }

    /// The ticks between two heartbeats.
    fn period(&self) -> u64 {
        (self.limit() / 16).clamp(1, 8)
    }

    pub fn between_heartbeats(&self) -> Duration {
        TICK * self.period() as u32
    }

    /// Changes the state, unless the rank is already failing.
    pub fn enter(&self, state: RankState) {
        let mut seen = self.seen();
        if !matches!(seen.state, RankState::Failing(_)) {
            (seen.state, seen.age) = (state, 0);
        }
    }

    /// If this rank is failing, whether it found the fault itself.
    pub fn failing(&self) -> Option<bool> {
        match &self.seen().state {
            RankState::Failing(reason) => Some(reason.is_some()),
            _ => None,
        }
    }

    /// Starts to count the silence of `rank`, unless it is counted already.
    pub fn expect(&self, rank: Rank) {
        let silence = &mut self.seen().silence;
        silence.resize(silence.len().max(rank + 1), None);
        silence[rank].get_or_insert(0);
    }

    pub fn heard_from(&self, rank: Rank) {
        if let Some(Some(ticks)) = self.seen().silence.get_mut(rank) {
            *ticks = 0;
        }
    }

    pub fn stop_expecting(&self, rank: Rank) {
        self.seen().silence[rank] = None;
    }

    /// On each tick, checks whether the state has lasted too long, and if so ends the process.
    fn run(&self) {
        let (own, slow) = (self.launcher.rank, self.limit() + SLOW_MPI_TICKS);
        let (limit, delay) = (self.limit() + self.period(), self.period() + 2 * GRACE_TICKS);
        loop {
            sleep(TICK);
            let mut seen = self.seen();
            seen.age += 1;
            seen.silence.iter_mut().flatten().for_each(|ticks| *ticks += 1);
            match &seen.state {
                // Ranks cannot send alarms before all have joined. So rank 1 prints the reason too, a
                // little later, in case rank 0 is the one that is missing.
                RankState::Joining if seen.age > slow + if own == 0 { 0 } else { delay } => {
                    let reason = format!(
                        "not all ranks have joined within {:?}, so the job is ended; --timeout sets how long to wait",
                        TICK * slow as u32
                    );
                    seen.state = RankState::Failing((own <= 1).then_some(reason));
                }
                RankState::Working(roles) => {
                    if let Some(fault) = roles.fault(&seen.silence, limit, delay) {
                        seen.state = RankState::Failing(Some(fault.describe(own, self.timeout)));
                    }
                }
                &RankState::Finalizing(status)
                    if seen.age > FINALIZE_TICKS && self.launcher.allows_exit_in_finalize() =>
                {
                    crash_reporter::stop();
                    if self.launcher.is_hydra() {
                        hydra::finalize_and_exit(status);
                    }
                    exit(status.into());
                }
                &(RankState::Draining(status) | RankState::Finalizing(status))
                    if seen.age > slow =>
                {
                    let note = "note: the command has finished, but MPI did not shut down";
                    clean_up((own == 0).then(|| note.into()));
                    exit(status.into());
                }
                _ => {}
            }
            if let RankState::Failing(reason) = &seen.state {
                let line = reason.as_ref().map(|reason| format!("error: {reason}"));
                drop(seen);
                clean_up(line);
                if self.launcher.is_hydra() {
                    hydra::abort_and_exit(FAILED);
                }
                exit(FAILED.into());
            }
        }
    }
}

/// Prints `line` and removes unfinished files, but returns even if the pipe or the disk is stuck.
fn clean_up(line: Option<String>) {
    let print = || drop(line.map(|line| io::stderr().write_all((line + "\n").as_bytes())));
    let steps = [
        Builder::new().spawn(print),
        Builder::new().spawn(crate::atomic::abandon_all),
        Builder::new().spawn(crash_reporter::stop),
    ];
    for tick in 0..SLOW_MPI_TICKS {
        if tick < GRACE_TICKS || steps.iter().flatten().any(|step| !step.is_finished()) {
            sleep(TICK);
        }
    }
}
