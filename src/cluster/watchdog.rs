//! The thread that ends this rank when its job can no longer end in good order.
//!
//! It never calls MPI, so it works while the other threads are stuck there. It counts its own
//! pulses, not the time, so that a job may be suspended and resumed as a whole.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, sleep};
use std::time::Duration;

// This one skips the handlers that MPI may have left for an exit, which could wait as well.
use signal_hook::low_level::exit;

use super::blame::Roles;
use super::launcher::{Launcher, Rank};
use super::{crash_reporter, hydra};

pub(super) const PULSE: Duration = Duration::from_millis(250);
/// The pulses that starting and finalizing MPI may take beyond the timeout.
const SLOW_MPI: u64 = 40;
/// The pulses after which `MPI_Finalize` is given up, where that does the job no harm.
const SHORT_WAIT: u64 = 8;
/// The pulses for which a failing rank stays, since its launcher may kill the others when it exits.
const GRACE: u64 = 4;

const FAILED: u8 = 2;

pub(super) enum Phase {
    Joining,
    Working(Arc<Roles>),
    /// The results are out, and this is the exit status.
    Settling(u8),
    Finalizing(u8),
    /// With the reason, if this rank is the one to give it.
    Failing(Option<String>),
}

struct Readings {
    phase: Phase,
    /// The pulses since the phase began.
    age: u64,
    /// For each rank whose answer is expected, the pulses since it was last heard.
    silence: Vec<Option<u64>>,
}

pub(super) struct Watch {
    launcher: Launcher,
    timeout: Duration,
    readings: Mutex<Readings>,
}

impl Watch {
    pub fn start(launcher: Launcher, timeout: Duration) -> io::Result<Arc<Self>> {
        let readings = Readings { phase: Phase::Joining, age: 0, silence: Vec::new() }.into();
        let watch = Arc::new(Self { launcher, timeout, readings });
        let own = Arc::clone(&watch);
        Builder::new().spawn(move || own.run())?;
        Ok(watch)
    }

    fn readings(&self) -> MutexGuard<'_, Readings> {
        self.readings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The timeout, in pulses.
    fn limit(&self) -> u64 {
        (self.timeout.div_duration_f64(PULSE) as u64).max(4)
    }

    /// The pulses between two heartbeats.
    fn period(&self) -> u64 {
        (self.limit() / 16).clamp(1, 8)
    }

    pub fn between_heartbeats(&self) -> Duration {
        PULSE * self.period() as u32
    }

    /// A rank that is failing goes on failing.
    pub fn enter(&self, phase: Phase) {
        let mut readings = self.readings();
        if !matches!(readings.phase, Phase::Failing(_)) {
            (readings.phase, readings.age) = (phase, 0);
        }
    }

    /// If this rank is failing, whether it found the fault itself.
    pub fn failing(&self) -> Option<bool> {
        match &self.readings().phase {
            Phase::Failing(reason) => Some(reason.is_some()),
            _ => None,
        }
    }

    /// Starts to count the silence of `rank`, unless it is counted already.
    pub fn expect(&self, rank: Rank) {
        let silence = &mut self.readings().silence;
        silence.resize(silence.len().max(rank + 1), None);
        silence[rank].get_or_insert(0);
    }

    pub fn heard(&self, rank: Rank) {
        if let Some(Some(pulses)) = self.readings().silence.get_mut(rank) {
            *pulses = 0;
        }
    }

    pub fn excuse(&self, rank: Rank) {
        self.readings().silence[rank] = None;
    }

    fn run(&self) {
        let (own, slow) = (self.launcher.rank, self.limit() + SLOW_MPI);
        let (limit, deference) = (self.limit() + self.period(), self.period() + 2 * GRACE);
        loop {
            sleep(PULSE);
            let mut readings = self.readings();
            readings.age += 1;
            readings.silence.iter_mut().flatten().for_each(|pulses| *pulses += 1);
            match &readings.phase {
                // No rank can tell another yet, so rank 1 speaks too, in case rank 0 is missing.
                Phase::Joining if readings.age > slow + if own == 0 { 0 } else { deference } => {
                    let reason = format!(
                        "not all ranks have joined within {:?}, so the job is ended; --timeout sets how long to wait",
                        PULSE * slow as u32
                    );
                    readings.phase = Phase::Failing((own <= 1).then_some(reason));
                }
                Phase::Working(roles) => {
                    if let Some(fault) = roles.fault(&readings.silence, limit, deference) {
                        readings.phase = Phase::Failing(Some(fault.describe(own, self.timeout)));
                    }
                }
                &Phase::Finalizing(status)
                    if readings.age > SHORT_WAIT && self.launcher.forgives_leaving() =>
                {
                    crash_reporter::dismiss();
                    if self.launcher.is_hydra() {
                        hydra::sign_off(status);
                    }
                    exit(status.into());
                }
                &(Phase::Settling(status) | Phase::Finalizing(status)) if readings.age > slow => {
                    let note = "note: the command has finished, but MPI did not shut down";
                    tidy_up((own == 0).then(|| note.into()));
                    exit(status.into());
                }
                _ => {}
            }
            if let Phase::Failing(reason) = &readings.phase {
                let line = reason.as_ref().map(|reason| format!("error: {reason}"));
                drop(readings);
                tidy_up(line);
                if self.launcher.is_hydra() {
                    hydra::abort(FAILED);
                }
                exit(FAILED.into());
            }
        }
    }
}

/// Prints `line` and removes unfinished files, but returns even if the pipe or the disk is stuck.
fn tidy_up(line: Option<String>) {
    let print = || drop(line.map(|line| io::stderr().write_all((line + "\n").as_bytes())));
    let chores = [
        Builder::new().spawn(print),
        Builder::new().spawn(crate::atomic::abandon_all),
        Builder::new().spawn(crash_reporter::dismiss),
    ];
    for pulse in 0..SLOW_MPI {
        if pulse < GRACE || chores.iter().flatten().any(|chore| !chore.is_finished()) {
            sleep(PULSE);
        }
    }
}
