//! The thread that shows that this rank is alive, however long the command is busy, and finds out
//! whether the others are.
//!
//! A heartbeat is a synchronous send, which completes only when the other rank receives it. So a rank
//! answers a heartbeat just by receiving it.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use itertools::Itertools;
use mpi::request::StaticScope;

use super::blame::Roles;
use super::launcher::Rank;
use super::transport::{Tag, Transport};
use super::watchdog::{RankState, TICK, Watchdog};

const POLL_INTERVAL: Duration = Duration::from_millis(25);

#[derive(Default)]
pub(super) struct HeartbeatFlags {
    /// Whether this rank leaves the others' heartbeats unanswered.
    pub is_mute: AtomicBool,
    /// Whether the heartbeats that are waiting get an answer even though this rank is mute.
    pub has_progressed: AtomicBool,
    is_stopping: AtomicBool,
}

pub(super) struct Heartbeat {
    pub flags: Arc<HeartbeatFlags>,
    thread: JoinHandle<()>,
}

impl Heartbeat {
    pub fn start(
        transport: &Arc<Transport>,
        watchdog: &Arc<Watchdog>,
        roles: Roles,
    ) -> io::Result<Self> {
        let (roles, flags) = (Arc::new(roles), Arc::<HeartbeatFlags>::default());
        let watched = (0..transport.size).filter(|&rank| roles.watches(rank));
        watched.for_each(|rank| watchdog.expect(rank));
        watchdog.enter(RankState::Working(Arc::clone(&roles)));
        let shared = (Arc::clone(transport), Arc::clone(watchdog), Arc::clone(&flags));
        let thread = Builder::new().spawn(move || run(&shared.0, &shared.1, &roles, &shared.2))?;
        Ok(Self { flags, thread })
    }

    /// Asks the thread to end, and says whether it has. It ends once all its heartbeats are answered.
    pub fn stop(&self) -> bool {
        self.flags.is_stopping.store(true, Relaxed);
        self.thread.thread().unpark();
        self.thread.is_finished()
    }
}

/// The thread's loop: answers the others' heartbeats, sends its own, and tells `watchdog` the answers.
fn run(transport: &Transport, watchdog: &Watchdog, roles: &Roles, flags: &HeartbeatFlags) {
    let (mut unanswered, mut due) = (BTreeMap::new(), Instant::now());
    loop {
        if transport.receive_all(Tag::Alarm).count() > 0 {
            watchdog.enter(RankState::Failing(None));
        }
        if let Some(found_fault) = watchdog.failing() {
            // Dropping an unfinished request would panic.
            std::mem::forget(unanswered);
            return raise_alarm(transport, roles, found_fault);
        }
        if flags.has_progressed.swap(false, Relaxed) || !flags.is_mute.load(Relaxed) {
            transport.discard(&[Tag::Heartbeat]);
        }
        for (rank, request) in std::mem::take(&mut unanswered) {
            match transport.unfinished(request) {
                Some(request) => drop(unanswered.insert(rank, request)),
                None if roles.watches(rank) => watchdog.heard_from(rank),
                None => watchdog.stop_expecting(rank),
            }
        }
        if flags.is_stopping.load(Relaxed) {
            if unanswered.is_empty() {
                return;
            }
        } else if due <= Instant::now() {
            due = Instant::now() + watchdog.between_heartbeats();
            // A rank that this one has sent to gets a heartbeat too, because the link between the two
            // can fail while both still reach rank 0.
            for (rank, is_addressed) in transport.take_addressed().into_iter().enumerate() {
                if is_addressed || roles.watches(rank) {
                    watchdog.expect(rank);
                    let send = || transport.send(StaticScope, (rank, Tag::Heartbeat), &[0]);
                    unanswered.entry(rank).or_insert_with(send);
                }
            }
        }
        std::thread::park_timeout(POLL_INTERVAL);
    }
}

/// Tells other ranks that the job has failed, so that they clean up at once, and do not report this
/// rank as a second fault when it exits. Rank 0 passes an alarm on to all.
fn raise_alarm(transport: &Transport, roles: &Roles, found_fault: bool) {
    let is_told =
        |rank: Rank| transport.rank == 0 || found_fault && (roles.is_reporter() || rank == 0);
    let told = (0..transport.size).rev().filter(|&rank| rank != transport.rank && is_told(rank));
    let mut requests =
        told.map(|to| transport.send(StaticScope, (to, Tag::Alarm), &[0])).collect_vec();
    let start = Instant::now();
    while start.elapsed() < 2 * TICK {
        requests = requests.into_iter().filter_map(|one| transport.unfinished(one)).collect();
        transport.discard(&[Tag::Alarm]);
        std::thread::sleep(POLL_INTERVAL);
    }
    std::mem::forget(requests);
    // A further MPI call could abort this process, once MPI notices that other ranks have exited.
    transport.lock_forever();
}
