//! The calls to MPI, for several threads to share.
//!
//! No call waits for another rank to act: a blocking call would spin a core, keep the other threads
//! out, and never return if that rank is gone.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use itertools::Itertools;
use mpi::collective::SystemOperation;
use mpi::point_to_point::{Message, Status};
use mpi::request::{Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};

use super::launcher::Rank;

/// The shortest and the longest sleep between two polls.
const BACK_OFF: [Duration; 2] = [Duration::from_micros(40), Duration::from_millis(4)];

/// Sleeps between two polls, for a quarter of the time since `last_activity`, within `BACK_OFF`.
pub(super) fn back_off(last_activity: Instant) {
    std::thread::sleep((last_activity.elapsed() / 4).clamp(BACK_OFF[0], BACK_OFF[1]));
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tag {
    Message,
    /// Data is sent synchronously: the send completes only once it has been received. So MPI keeps no
    /// copy, and a slow receiver holds its sender back.
    Data,
    /// A heartbeat is sent synchronously too, so a complete send shows that the receiver is alive and
    /// within reach.
    Heartbeat,
    /// The job has failed, and the reason has been printed.
    Alarm,
}

struct Traffic {
    /// For each rank, the number of sends to it that were started.
    sent: Vec<u64>,
    received: u64,
    /// For each rank, whether a message or data was on its way to it since the last heartbeats.
    addressed: Vec<bool>,
}

pub(super) struct Transport {
    pub rank: Rank,
    pub size: usize,
    /// This lock is held during every MPI call, so that only one thread is in MPI at a time.
    traffic: Mutex<Traffic>,
}

impl Transport {
    /// MPI must have been started, in a mode that allows calls from any thread.
    pub fn new() -> Self {
        let world = SimpleCommunicator::world();
        let (rank, size) = (world.rank() as Rank, world.size() as usize);
        let traffic = Traffic { sent: vec![0; size], received: 0, addressed: vec![false; size] };
        Self { rank, size, traffic: traffic.into() }
    }

    fn lock(&self) -> MutexGuard<'_, Traffic> {
        self.traffic.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Keeps every thread out of MPI from here on. The process must be about to end.
    pub fn lock_forever(&self) {
        std::mem::forget(self.lock());
    }

    /// Starts a send, and returns without waiting for it.
    pub fn send<'a, S: Scope<'a>>(
        &self,
        scope: S,
        (to, tag): (Rank, Tag),
        bytes: &'a [u8],
    ) -> Request<'a, [u8], S> {
        let (mut traffic, world) = (self.lock(), SimpleCommunicator::world());
        traffic.sent[to] += 1;
        traffic.addressed[to] |= matches!(tag, Tag::Message | Tag::Data);
        let receiver = world.process_at_rank(to as i32);
        if matches!(tag, Tag::Data | Tag::Heartbeat) {
            receiver.immediate_synchronous_send_with_tag(scope, bytes, tag as i32)
        } else {
            receiver.immediate_send_with_tag(scope, bytes, tag as i32)
        }
    }

    /// Notes that sends to `ranks` are still waiting.
    pub fn mark_addressed(&self, ranks: impl IntoIterator<Item = Rank>) {
        let mut traffic = self.lock();
        ranks.into_iter().for_each(|rank| traffic.addressed[rank] = true);
    }

    /// The ranks that a message or data has been on its way to since the last call.
    pub fn take_addressed(&self) -> Vec<bool> {
        std::mem::replace(&mut self.lock().addressed, vec![false; self.size])
    }

    /// Gives `request` back unless it is complete.
    pub fn unfinished<'a, D: ?Sized, S: Scope<'a>>(
        &self,
        request: Request<'a, D, S>,
    ) -> Option<Request<'a, D, S>> {
        let _calling = self.lock();
        request.test().err()
    }

    /// Takes the next arrival, if there is one, from each of `senders`; `None` is any rank.
    pub fn receive(
        &self,
        senders: impl IntoIterator<Item = Option<Rank>>,
        tag: Tag,
    ) -> Vec<Option<(Rank, Vec<u8>)>> {
        let (mut traffic, world) = (self.lock(), SimpleCommunicator::world());
        let probe = |sender: Option<Rank>| match sender {
            Some(rank) => {
                world.process_at_rank(rank as i32).immediate_matched_probe_with_tag(tag as i32)
            }
            None => world.any_process().immediate_matched_probe_with_tag(tag as i32),
        };
        let mut matched = Vec::new();
        let mut make_room = |(message, status): (Message, Status)| {
            matched.push(message);
            let len = status.count(u8::equivalent_datatype()) as usize;
            (status.source_rank() as Rank, vec![0; len])
        };
        let mut arrivals =
            senders.into_iter().map(|sender| probe(sender).map(&mut make_room)).collect_vec();
        traffic.received += matched.len() as u64;
        mpi::request::scope(|scope| {
            let each = matched.into_iter().zip(arrivals.iter_mut().flatten());
            let mut requests = each
                .map(|(matched, (_, bytes))| {
                    matched.immediate_matched_receive_into(scope, bytes.as_mut_slice())
                })
                .collect_vec();
            drop(traffic);
            let start = Instant::now();
            loop {
                requests = requests.into_iter().filter_map(|one| self.unfinished(one)).collect();
                if requests.is_empty() {
                    return;
                }
                back_off(start);
            }
        });
        arrivals
    }

    /// Receives all that has arrived with `tag`.
    pub fn receive_all(&self, tag: Tag) -> impl Iterator<Item = (Rank, Vec<u8>)> {
        // A probe may fetch a message that only the next probe reports, so an empty one is repeated.
        let next = move || self.receive([None], tag).pop().flatten();
        std::iter::from_fn(move || next().or_else(next))
    }

    /// Throws away all that has arrived with any of `tags`.
    pub fn discard(&self, tags: &[Tag]) {
        tags.iter().flat_map(|&tag| self.receive_all(tag)).for_each(drop);
    }

    /// Receives all that is still on its way here, since MPI must not be finalized before that. The
    /// ranks add up their counts of sends to learn how much that is, so every rank must call this,
    /// after its last send.
    pub fn receive_remaining(&self) {
        let (sent, mut due, start) = (self.lock().sent.clone(), 0, Instant::now());
        let take = || {
            self.discard(&[Tag::Message, Tag::Data, Tag::Heartbeat, Tag::Alarm]);
            back_off(start);
        };
        mpi::request::scope(|scope| {
            let (calling, world) = (self.lock(), SimpleCommunicator::world());
            let sum = SystemOperation::sum();
            let mut request =
                world.immediate_reduce_scatter_block_into(scope, &sent[..], &mut due, sum);
            drop(calling);
            while let Some(unfinished) = self.unfinished(request) {
                request = unfinished;
                take();
            }
        });
        while self.lock().received < due {
            take();
        }
    }
}
