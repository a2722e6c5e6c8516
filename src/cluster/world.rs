//! This process's place in an MPI job, from joining it to leaving it.

use std::collections::VecDeque;
use std::io::Write;
use std::mem::ManuallyDrop;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use mpi::Threading;
use mpi::environment::{Universe, library_version, processor_name};
use mpi::traits::CommunicatorCollectives;
use serde::Serialize;
use serde::de::DeserializeOwned;
use twox_hash::XxHash3_64;

use super::blame::Roles;
use super::crash_reporter;
use super::heartbeat::Heartbeat;
use super::launcher::{Launcher, Rank};
use super::transport::{Tag, Transport, back_off};
use super::watchdog::{RankState, Watchdog};
use crate::serial::{decode_value, encode_value};

/// How far this process has come with MPI.
enum Membership {
    Outside,
    /// This rank has not done its part. Others may be waiting for it, so `MPI_Finalize` could hang.
    Inside,
    /// This rank has done its part, and waits for [`leave`].
    Finished(World),
}

fn membership() -> MutexGuard<'static, Membership> {
    static MEMBERSHIP: Mutex<Membership> = Mutex::new(Membership::Outside);
    MEMBERSHIP.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether this process has started MPI, or tried to.
pub(crate) fn has_joined() -> bool {
    !matches!(*membership(), Membership::Outside)
}

/// Finalizes MPI, if this rank has finished its part. A process calls this last, once it has printed
/// everything. If MPI does not shut down in time, the process exits with `status` during the call.
pub(crate) fn leave(status: u8) {
    let _ = std::io::stdout().flush();
    let membership = std::mem::replace(&mut *membership(), Membership::Outside);
    if let Membership::Finished(world) = membership {
        world.leave(status);
    }
    crash_reporter::stop();
}

/// This rank's connection to the others. Each message ends in a checksum, except for the empty message
/// that rank 0 sends last, which lets the receiver leave.
pub(crate) struct World {
    pub(super) transport: Arc<Transport>,
    /// Messages that have come in and not been asked for yet.
    inbox: VecDeque<(Rank, Vec<u8>)>,
    may_leave: bool,
    last_activity: Instant,
    watchdog: Arc<Watchdog>,
    heartbeat: Heartbeat,
    /// Dropping the universe finalizes MPI.
    universe: Option<Universe>,
}

impl World {
    /// Joins the job that `launcher` started. The job is ended if a rank is silent for `timeout`.
    pub fn join(launcher: Launcher, timeout: Duration) -> Result<Self> {
        launcher.check(Some(&library_version().unwrap_or_default()))?;
        *membership() = Membership::Inside;
        crash_reporter::start(launcher.rank);
        let watchdog = Watchdog::start(launcher, timeout)?;
        let (universe, threading) =
            mpi::initialize_with_threading(Threading::Serialized).context("cannot start MPI")?;
        let (universe, transport) = (ManuallyDrop::new(universe), Arc::new(Transport::new()));
        launcher.check_size(transport.size)?;
        ensure!(threading >= Threading::Serialized, "this MPI lacks MPI_THREAD_SERIALIZED");

        let host = XxHash3_64::oneshot(processor_name().unwrap_or_default().as_bytes());
        let mut hosts = vec![0; transport.size];
        universe.world().all_gather_into(&host, &mut hosts[..]);
        Ok(Self {
            heartbeat: Heartbeat::start(&transport, &watchdog, Roles::new(transport.rank, hosts))?,
            transport,
            inbox: VecDeque::new(),
            may_leave: false,
            last_activity: Instant::now(),
            watchdog,
            universe: Some(ManuallyDrop::into_inner(universe)),
        })
    }

    pub fn rank(&self) -> Rank {
        self.transport.rank
    }

    pub fn size(&self) -> usize {
        self.transport.size
    }

    /// Sends `message`, and returns once MPI has taken it. What arrives meanwhile goes to the inbox.
    pub fn send(&mut self, to: Rank, message: &impl Serialize) {
        self.send_bytes(to, encode_value(message));
    }

    pub(super) fn send_bytes(&mut self, to: Rank, mut bytes: Vec<u8>) {
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        self.transmit(to, &bytes);
    }

    fn transmit(&mut self, to: Rank, bytes: &[u8]) {
        self.note_activity();
        mpi::request::scope(|scope| {
            let mut request = self.transport.send(scope, (to, Tag::Message), bytes);
            while let Some(unfinished) = self.transport.unfinished(request) {
                request = unfinished;
                self.transport.mark_addressed([to]);
                self.fill_inbox();
                self.back_off();
            }
        });
    }

    /// The next message and its sender, if one has come.
    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<Option<(Rank, T)>> {
        let Some((from, bytes)) = self.receive_bytes()? else { return Ok(None) };
        Ok(Some((from, decoded(from, &bytes)?)))
    }

    pub(super) fn receive_bytes(&mut self) -> Result<Option<(Rank, Vec<u8>)>> {
        if self.inbox.is_empty() {
            self.fill_inbox();
        }
        let Some((from, mut bytes)) = self.inbox.pop_front() else { return Ok(None) };
        let is_sound = bytes
            .split_last_chunk()
            .is_some_and(|(body, sum)| XxHash3_64::oneshot(body).to_le_bytes() == *sum);
        ensure!(is_sound, "a message from rank {from} was damaged on the way");
        bytes.truncate(bytes.len() - 8);
        Ok(Some((from, bytes)))
    }

    fn fill_inbox(&mut self) {
        for (from, bytes) in self.transport.receive_all(Tag::Message) {
            // Any message counts as an answer, since on a slow link a heartbeat may queue behind it.
            self.watchdog.heard_from(from);
            self.last_activity = Instant::now();
            if bytes.is_empty() {
                self.may_leave = true;
            } else {
                self.inbox.push_back((from, bytes));
            }
        }
    }

    /// Shortens the next sleeps, since more is likely to happen soon after something has.
    pub(super) fn note_activity(&mut self) {
        self.last_activity = Instant::now();
    }

    pub(super) fn back_off(&self) {
        back_off(self.last_activity);
    }

    pub(super) fn mute(&self, is_mute: bool) {
        self.heartbeat.flags.is_mute.store(is_mute, Relaxed);
        if !is_mute {
            self.answer_heartbeats_once();
        }
    }

    pub(super) fn answer_heartbeats_once(&self) {
        self.heartbeat.flags.has_progressed.store(true, Relaxed);
    }

    /// Says that this rank has done its part. It stays in the job until the process calls [`leave`].
    pub fn finish(self) {
        self.mute(false);
        *membership() = Membership::Finished(self);
    }

    fn leave(mut self, status: u8) {
        // Rank 0 may take any time to print its results. Until it has, the heartbeats go on as usual.
        while self.rank() > 0 && !self.may_leave {
            self.transport.discard(&[Tag::Data]);
            self.inbox.clear();
            self.back_off();
            self.fill_inbox();
        }
        self.watchdog.enter(RankState::Draining(status));
        if self.rank() == 0 {
            (1..self.size()).for_each(|rank| self.transmit(rank, &[]));
        }
        while !self.heartbeat.stop() {
            self.transport.discard(&[Tag::Message, Tag::Data]);
            self.back_off();
        }
        self.transport.receive_remaining();
        self.watchdog.enter(RankState::Finalizing(status));
        drop(self.universe.take());
    }
}

pub(super) fn decoded<T: DeserializeOwned>(from: Rank, bytes: &[u8]) -> Result<T> {
    decode_value(bytes)
        .map_err(|why| anyhow!("rank {from} sent a garbled message ({why}); is it the same caco?"))
}

impl Drop for World {
    /// A rank that has not finished exits without finalizing MPI, which ends the job.
    fn drop(&mut self) {
        if let Some(universe) = self.universe.take() {
            std::mem::forget(universe);
            self.transport.lock_forever();
        }
    }
}
