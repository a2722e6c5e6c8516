//! This process's place in an MPI job.
//!
//! MPI is called from the main thread only, and never in a way that blocks: a blocking call spins a
//! core, and two ranks that send to each other would wait for ever.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Launcher;
use crate::table::{decode_value, encode_value};

pub(crate) type Rank = usize;

const MESSAGE: i32 = 0;
const HEARTBEAT: i32 = 1;
const PULSE: Duration = Duration::from_millis(250);

pub(crate) struct World {
    world: SimpleCommunicator,
    /// Messages that came in while one was being sent.
    inbox: VecDeque<(Rank, Vec<u8>)>,
    last_heartbeat: Instant,
    /// For each rank, the pulses since rank 0 last heard from it.
    silence: Arc<[AtomicU64]>,
    universe: Option<Universe>,
}

impl World {
    /// The silence of a rank that has no more to say.
    const EXCUSED: u64 = u64::MAX;

    /// Joins the job that `launcher` started. Rank 0 ends it if another is silent for `timeout`.
    pub fn join(launcher: Launcher, timeout: Duration) -> Result<Self> {
        launcher.check(Some(&mpi::environment::library_version().unwrap_or_default()))?;
        let (universe, _) =
            mpi::initialize_with_threading(Threading::Funneled).context("cannot start MPI")?;
        let world = universe.world();
        let size = world.size() as usize;
        ensure!(
            launcher.size.is_none_or(|expected| expected == size),
            "the launcher started {} ranks, but MPI joined only {size}; use the launcher of the MPI \
             that caco was built with (under Slurm, `srun --mpi=pmix` or `--mpi=pmi2`)",
            launcher.size.unwrap_or_default()
        );
        let silence: Arc<[AtomicU64]> = (0..size).map(|_| AtomicU64::new(0)).collect();
        if world.rank() == 0 {
            let watched = Arc::clone(&silence);
            std::thread::Builder::new().spawn(move || watch(&watched, timeout))?;
        }
        let (inbox, last_heartbeat) = (VecDeque::new(), Instant::now());
        Ok(Self { world, inbox, last_heartbeat, silence, universe: Some(universe) })
    }

    pub fn rank(&self) -> Rank {
        self.world.rank() as Rank
    }

    pub fn size(&self) -> usize {
        self.world.size() as usize
    }

    /// Returns once MPI has taken the message, and keeps what arrives meanwhile.
    pub fn send(&mut self, to: Rank, message: &impl Serialize) {
        self.send_bytes(to, MESSAGE, &encode_value(message));
    }

    fn send_bytes(&mut self, to: Rank, tag: i32, bytes: &[u8]) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let mut request =
                world.process_at_rank(to as i32).immediate_send_with_tag(scope, bytes, tag);
            while let Err(unfinished) = request.test() {
                request = unfinished;
                self.collect();
                std::thread::sleep(Duration::from_micros(50));
            }
        });
    }

    /// The next message and its sender, if one has come. Every rank must call this often, since it
    /// is also what tells rank 0 that the rank is alive.
    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<Option<(Rank, T)>> {
        if self.rank() != 0 && self.last_heartbeat.elapsed() > PULSE {
            self.last_heartbeat = Instant::now();
            self.send_bytes(0, HEARTBEAT, &[0]);
        }
        self.collect();
        let Some((from, bytes)) = self.inbox.pop_front() else { return Ok(None) };
        let garbled =
            |why| anyhow!("rank {from} sent a garbled message ({why}); is it the same caco?");
        Ok(Some((from, decode_value(&bytes).map_err(garbled)?)))
    }

    fn collect(&mut self) {
        // A probe may only fetch what the next one reports, so one that finds nothing is repeated.
        let probe = || self.world.any_process().immediate_matched_probe();
        while let Some(found) = probe().or_else(probe) {
            let (bytes, status) = found.matched_receive_vec::<u8>();
            let from = status.source_rank() as Rank;
            let _ = self.silence[from]
                .fetch_update(Relaxed, Relaxed, |pulses| (pulses != Self::EXCUSED).then_some(0));
            if status.tag() == MESSAGE {
                self.inbox.push_back((from, bytes));
            }
        }
    }

    /// Stops expecting heartbeats from `rank`.
    pub fn excuse(&self, rank: Rank) {
        self.silence[rank].store(Self::EXCUSED, Relaxed);
    }

    /// Leaves a job in which every rank has finished.
    pub fn leave(mut self) {
        drop(self.universe.take());
    }
}

impl Drop for World {
    /// Without [`leave`](World::leave), the others may still be waiting for this rank, and so would
    /// MPI's own clean-up. Skipping that makes the launcher end the job when this process exits.
    fn drop(&mut self) {
        std::mem::forget(self.universe.take());
    }
}

/// Runs on a thread of its own, so that it works even if the main thread is stuck inside MPI. It
/// counts its own pulses, not the time, so that a job may be suspended and resumed as a whole.
fn watch(silence: &[AtomicU64], timeout: Duration) {
    let limit = (timeout.div_duration_f64(PULSE) as u64).max(4);
    loop {
        std::thread::sleep(PULSE);
        let count = |pulses: &AtomicU64| {
            pulses.fetch_update(Relaxed, Relaxed, |n| n.checked_add(1)).unwrap_or(0)
        };
        let longest =
            silence.iter().enumerate().skip(1).map(|(rank, pulses)| (count(pulses), rank)).max();
        if let Some((_, rank)) = longest.filter(|&(pulses, _)| pulses > limit) {
            eprintln!(
                "error: rank {rank} has not answered for {timeout:?}, so the job is ended; --timeout sets how long to wait"
            );
            std::process::exit(2);
        }
    }
}
