//! The thread that shows that this rank is alive, however long the command is busy, and finds out
//! whether the others are.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use itertools::Itertools;
use mpi::request::{Request, StaticScope};

use super::blame::Roles;
use super::launcher::Rank;
use super::transport::{Tag, Wire};
use super::watchdog::{PULSE, Phase, Watch};

const TICK: Duration = Duration::from_millis(25);

#[derive(Default)]
pub(super) struct Switches {
    /// Whether the others' heartbeats go unanswered.
    pub is_mute: AtomicBool,
    /// Whether they are answered once more all the same.
    pub has_progressed: AtomicBool,
    is_stopping: AtomicBool,
}

pub(super) struct Heart {
    pub switches: Arc<Switches>,
    thread: JoinHandle<()>,
}

impl Heart {
    pub fn start(wire: &Arc<Wire>, watch: &Arc<Watch>, roles: Roles) -> io::Result<Self> {
        let (roles, switches) = (Arc::new(roles), Arc::<Switches>::default());
        (0..wire.size).filter(|&rank| roles.watches(rank)).for_each(|rank| watch.expect(rank));
        watch.enter(Phase::Working(Arc::clone(&roles)));
        let shared = (Arc::clone(wire), Arc::clone(watch), Arc::clone(&switches));
        let thread = Builder::new().spawn(move || beat(&shared.0, &shared.1, &roles, &shared.2))?;
        Ok(Self { switches, thread })
    }

    /// Asks the thread to end, and says whether it has: it waits for the heartbeats that it has sent.
    pub fn stop(&self) -> bool {
        self.switches.is_stopping.store(true, Relaxed);
        self.thread.thread().unpark();
        self.thread.is_finished()
    }
}

type Sends = BTreeMap<Rank, Request<'static, [u8]>>;

fn beat(wire: &Wire, watch: &Watch, roles: &Roles, switches: &Switches) {
    let (mut unanswered, mut due) = (Sends::new(), Instant::now());
    loop {
        if wire.receive_all(Tag::Alarm).count() > 0 {
            watch.enter(Phase::Failing(None));
        }
        if let Some(is_finder) = watch.failing() {
            std::mem::forget(unanswered);
            return raise_alarm(wire, roles, is_finder);
        }
        if switches.has_progressed.swap(false, Relaxed) || !switches.is_mute.load(Relaxed) {
            wire.discard(&[Tag::Heartbeat]);
        }
        for (rank, request) in std::mem::take(&mut unanswered) {
            match wire.unfinished(request) {
                Some(request) => drop(unanswered.insert(rank, request)),
                None if roles.watches(rank) => watch.heard(rank),
                None => watch.excuse(rank),
            }
        }
        if switches.is_stopping.load(Relaxed) {
            if unanswered.is_empty() {
                return;
            }
        } else if due <= Instant::now() {
            due = Instant::now() + watch.between_heartbeats();
            // Any two ranks that talk may lose each other, while both still reach rank 0.
            for (rank, is_addressed) in wire.take_addressed().into_iter().enumerate() {
                if is_addressed || roles.watches(rank) {
                    watch.expect(rank);
                    let send = || wire.send(StaticScope, (rank, Tag::Heartbeat), &[0]);
                    unanswered.entry(rank).or_insert_with(send);
                }
            }
        }
        std::thread::park_timeout(TICK);
    }
}

/// Tells the others, so that they tidy up at once and blame no one else when this rank has gone.
fn raise_alarm(wire: &Wire, roles: &Roles, is_finder: bool) {
    let is_told = |rank: Rank| wire.rank == 0 || is_finder && (roles.is_speaker() || rank == 0);
    let told = (0..wire.size).rev().filter(|&rank| rank != wire.rank && is_told(rank));
    let mut requests = told.map(|to| wire.send(StaticScope, (to, Tag::Alarm), &[0])).collect_vec();
    let start = Instant::now();
    while start.elapsed() < 2 * PULSE {
        requests = requests.into_iter().filter_map(|request| wire.unfinished(request)).collect();
        wire.discard(&[Tag::Alarm]);
        std::thread::sleep(TICK);
    }
    std::mem::forget(requests);
    // MPI would abort at the sight of the other ranks going.
    wire.seal();
}
