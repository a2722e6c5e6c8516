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
use super::heartbeat::Heart;
use super::launcher::{Launcher, Rank};
use super::transport::{Tag, Wire, rest};
use super::watchdog::{Phase, Watch};
use crate::serial::{decode_value, encode_value};

/// How far this process has come with MPI.
enum Membership {
    Outside,
    /// Other ranks may be waiting for this one, and so would `MPI_Finalize`.
    Inside,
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

/// The last act of a process that is to exit with `status`, once it has printed everything. If MPI
/// does not let go of it in time, the process exits from here.
pub(crate) fn leave(status: u8) {
    let _ = std::io::stdout().flush();
    let membership = std::mem::replace(&mut *membership(), Membership::Outside);
    if let Membership::Finished(world) = membership {
        world.leave(status);
    }
    crash_reporter::dismiss();
}

/// Messages have a checksum after them. An empty one is rank 0's last, and lets a rank leave.
pub(crate) struct World {
    pub(super) wire: Arc<Wire>,
    /// Messages that have come in and not been asked for yet.
    inbox: VecDeque<(Rank, Vec<u8>)>,
    may_leave: bool,
    last_activity: Instant,
    watch: Arc<Watch>,
    heart: Heart,
    /// Dropping it finalizes MPI.
    universe: Option<Universe>,
}

impl World {
    /// Joins the job that `launcher` started. It is ended if a rank is silent for `timeout`.
    pub fn join(launcher: Launcher, timeout: Duration) -> Result<Self> {
        launcher.check(Some(&library_version().unwrap_or_default()))?;
        *membership() = Membership::Inside;
        crash_reporter::post(launcher.rank);
        let watch = Watch::start(launcher, timeout)?;
        let (universe, threading) =
            mpi::initialize_with_threading(Threading::Serialized).context("cannot start MPI")?;
        let (universe, wire) = (ManuallyDrop::new(universe), Arc::new(Wire::new()));
        launcher.check_size(wire.size)?;
        ensure!(threading >= Threading::Serialized, "this MPI lacks MPI_THREAD_SERIALIZED");

        let host = XxHash3_64::oneshot(processor_name().unwrap_or_default().as_bytes());
        let mut hosts = vec![0; wire.size];
        universe.world().all_gather_into(&host, &mut hosts[..]);
        Ok(Self {
            heart: Heart::start(&wire, &watch, Roles::new(wire.rank, hosts))?,
            wire,
            inbox: VecDeque::new(),
            may_leave: false,
            last_activity: Instant::now(),
            watch,
            universe: Some(ManuallyDrop::into_inner(universe)),
        })
    }

    pub fn rank(&self) -> Rank {
        self.wire.rank
    }

    pub fn size(&self) -> usize {
        self.wire.size
    }

    /// Returns once MPI has taken the message, and keeps what arrives meanwhile.
    pub fn send(&mut self, to: Rank, message: &impl Serialize) {
        self.send_bytes(to, encode_value(message));
    }

    pub(super) fn send_bytes(&mut self, to: Rank, mut bytes: Vec<u8>) {
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        self.transmit(to, &bytes);
    }

    fn transmit(&mut self, to: Rank, bytes: &[u8]) {
        self.stir();
        mpi::request::scope(|scope| {
            let mut request = self.wire.send(scope, (to, Tag::Message), bytes);
            while let Some(unfinished) = self.wire.unfinished(request) {
                request = unfinished;
                self.wire.address([to]);
                self.collect();
                self.rest();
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
            self.collect();
        }
        let Some((from, mut bytes)) = self.inbox.pop_front() else { return Ok(None) };
        let is_sound = bytes
            .split_last_chunk()
            .is_some_and(|(body, sum)| XxHash3_64::oneshot(body).to_le_bytes() == *sum);
        ensure!(is_sound, "a message from rank {from} was damaged on the way");
        bytes.truncate(bytes.len() - 8);
        Ok(Some((from, bytes)))
    }

    fn collect(&mut self) {
        for (from, bytes) in self.wire.receive_all(Tag::Message) {
            // On a slow link, a heartbeat may have to queue behind other traffic.
            self.watch.heard(from);
            self.last_activity = Instant::now();
            if bytes.is_empty() {
                self.may_leave = true;
            } else {
                self.inbox.push_back((from, bytes));
            }
        }
    }

    /// Notes that something has happened, so that more is likely to soon.
    pub(super) fn stir(&mut self) {
        self.last_activity = Instant::now();
    }

    pub(super) fn rest(&self) {
        rest(self.last_activity);
    }

    pub(super) fn mute(&self, is_mute: bool) {
        self.heart.switches.is_mute.store(is_mute, Relaxed);
        if !is_mute {
            self.beat();
        }
    }

    pub(super) fn beat(&self) {
        self.heart.switches.has_progressed.store(true, Relaxed);
    }

    /// Says that this rank has done its part. It stays in the job until the process calls [`leave`].
    pub fn finish(self) {
        self.mute(false);
        *membership() = Membership::Finished(self);
    }

    fn leave(mut self, status: u8) {
        // Rank 0 may take any time to print, so until then the job is watched as usual.
        while self.rank() > 0 && !self.may_leave {
            self.wire.discard(&[Tag::Data]);
            self.inbox.clear();
            self.rest();
            self.collect();
        }
        self.watch.enter(Phase::Settling(status));
        if self.rank() == 0 {
            (1..self.size()).for_each(|rank| self.transmit(rank, &[]));
        }
        while !self.heart.stop() {
            self.wire.discard(&[Tag::Message, Tag::Data]);
            self.rest();
        }
        self.wire.settle();
        self.watch.enter(Phase::Finalizing(status));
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
            self.wire.seal();
        }
    }
}
