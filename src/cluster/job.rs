//! A job that rank 0 leads through steps, and that ends in good order whichever rank fails.
//!
//! There are three kinds of message:
//!
//! - Control messages go between rank 0 and another rank, in an order that both know.
//! - Calls go between any two ranks at any time.
//! - Data is received only when there is room for it, so a slow receiver holds its sender back.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, anyhow};
use itertools::Itertools;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::launcher::Rank;
use super::transport::{Tag, Transport, back_off};
use super::world::{World, decoded};
use crate::error::command_message;
use crate::serial::encode_value;

// The last byte of a message that is not data is one of these kinds.
const CONTROL: u8 = 0;
const CALL: u8 = 1;
/// To rank 0: this rank has finished, and the rest of the message is its error, if any.
const DONE: u8 = 2;
/// From rank 0: the job has failed, so the receiver must give up.
const ABORT: u8 = 3;

#[derive(Debug, thiserror::Error)]
#[error("rank 0 has ended the job")]
struct Aborted;

pub(crate) struct Job {
    world: World,
    /// For each rank, its control messages that have not been asked for yet.
    control: Vec<VecDeque<Vec<u8>>>,
    calls: VecDeque<(Rank, Vec<u8>)>,
    /// On rank 0, the number of other ranks that have finished.
    finished: usize,
}

impl Job {
    /// Runs `lead` on rank 0 and `follow` on the others. Only rank 0 returns a value or an error.
    pub fn run<T>(
        world: World,
        lead: impl FnOnce(&mut Self) -> Result<T>,
        follow: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Option<T>> {
        let mut job = Self {
            control: vec![VecDeque::new(); world.size()],
            calls: VecDeque::new(),
            finished: 0,
            world,
        };
        let outcome = if job.rank() == 0 {
            let mut outcome = lead(&mut job);
            let mut is_aborted = false;
            while job.finished < job.size() - 1 {
                if outcome.is_err() && !std::mem::replace(&mut is_aborted, true) {
                    (1..job.size()).for_each(|rank| job.send(rank, ABORT, Vec::new()));
                }
                let drained = job.drain();
                outcome = outcome.and_then(|value| drained.map(|()| value));
            }
            outcome.map(Some)
        } else {
            let failure = follow(&mut job).err().filter(|error| !error.is::<Aborted>());
            let reason = failure.map(|error| command_message(&error)).unwrap_or_default();
            job.send(0, DONE, reason.into_bytes());
            Ok(None)
        };
        job.world.finish();
        outcome
    }

    pub fn rank(&self) -> Rank {
        self.world.rank()
    }

    pub fn size(&self) -> usize {
        self.world.size()
    }

    /// Sleeps briefly between two polls, and for longer if nothing has happened lately.
    pub fn back_off(&self) {
        self.world.back_off();
    }

    /// A mute rank answers no heartbeats, so the job's timeout limits how long it may stay mute.
    pub fn mute(&mut self, is_mute: bool) {
        self.world.mute(is_mute);
    }

    /// Shows that this rank is making progress, by answering the heartbeats once even if it is mute.
    pub fn report_progress(&mut self) {
        self.world.answer_heartbeats_once();
    }

    fn send(&mut self, to: Rank, kind: u8, mut bytes: Vec<u8>) {
        bytes.push(kind);
        self.world.send_bytes(to, bytes);
    }

    /// Queues the control messages and calls that have arrived. Fails if another rank has failed.
    pub fn poll(&mut self) -> Result<()> {
        while let Some((from, mut bytes)) = self.world.receive_bytes()? {
            match bytes.pop() {
                Some(CONTROL) => self.control[from].push_back(bytes),
                Some(CALL) => self.calls.push_back((from, bytes)),
                Some(ABORT) => return Err(Aborted.into()),
                _ => {
                    self.finished += 1;
                    if !bytes.is_empty() {
                        return Err(anyhow!("rank {from}: {}", String::from_utf8_lossy(&bytes)));
                    }
                }
            }
        }
        Ok(())
    }

    /// Throws away what comes in, so that no other rank is left waiting to send it.
    fn drain(&mut self) -> Result<()> {
        self.world.transport.discard(&[Tag::Data]);
        self.calls.clear();
        self.back_off();
        self.poll()
    }

    /// On rank 0: sends a control message to every other rank.
    pub fn broadcast(&mut self, message: &impl Serialize) {
        let bytes = encode_value(message);
        (1..self.size()).for_each(|rank| self.send(rank, CONTROL, bytes.clone()));
    }

    /// Sends a control message to rank 0.
    pub fn send_to_root(&mut self, message: &impl Serialize) {
        self.send(0, CONTROL, encode_value(message));
    }

    /// The next control message from `rank`, if it has come.
    pub fn try_receive<T: DeserializeOwned>(&mut self, rank: Rank) -> Result<Option<T>> {
        self.poll()?;
        self.control[rank].pop_front().map(|bytes| decoded(rank, &bytes)).transpose()
    }

    fn receive_from<T: DeserializeOwned>(&mut self, rank: Rank) -> Result<T> {
        loop {
            match self.try_receive(rank)? {
                Some(message) => return Ok(message),
                None => self.back_off(),
            }
        }
    }

    /// Waits for the next control message from rank 0.
    pub fn receive_from_root<T: DeserializeOwned>(&mut self) -> Result<T> {
        self.receive_from(0)
    }

    /// On rank 0: waits for the next control message of every other rank.
    pub fn receive_from_all<T: DeserializeOwned>(&mut self) -> Result<Vec<T>> {
        (1..self.size()).map(|rank| self.receive_from(rank)).collect()
    }

    /// Sends `call` to any rank. The `attached` bytes go with it, without being serialised.
    pub fn call(&mut self, to: Rank, call: &impl Serialize, attached: &[u8]) {
        let head = encode_value(call);
        let mut bytes = Vec::with_capacity(attached.len() + head.len() + 16);
        for part in [attached, &head, &(head.len() as u32).to_le_bytes()] {
            bytes.extend_from_slice(part);
        }
        self.send(to, CALL, bytes);
    }

    /// The next call, with its sender and what was attached.
    pub fn next_call<T: DeserializeOwned>(&mut self) -> Result<Option<(Rank, T, Vec<u8>)>> {
        self.poll()?;
        let Some((from, mut bytes)) = self.calls.pop_front() else { return Ok(None) };
        let (rest, head_len) = bytes
            .split_last_chunk()
            .map_or((&[][..], 0), |(rest, len)| (rest, u32::from_le_bytes(*len)));
        let attached = rest.len().saturating_sub(head_len as usize);
        let call = decoded(from, &rest[attached..])?;
        bytes.truncate(attached);
        Ok(Some((from, call, bytes)))
    }

    /// Sends `messages` as data, in order, each as soon as `admits` returns true for its index. Returns
    /// once all have been received, and calls `meanwhile` repeatedly until then. If that fails, no
    /// further message is started.
    pub fn send_data(
        &mut self,
        messages: &[(Rank, &[u8])],
        mut admits: impl FnMut(usize) -> bool,
        mut meanwhile: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let transport = Arc::clone(&self.world.transport);
        mpi::request::scope(|scope| {
            let (mut waiting, mut requests) = (messages.iter().enumerate().peekable(), Vec::new());
            let mut outcome = Ok(());
            loop {
                let before = (waiting.len(), requests.len());
                let mut may_start = |index: usize| outcome.is_ok() && admits(index);
                while let Some((_, &(to, bytes))) = waiting.next_if(|next| may_start(next.0)) {
                    requests.push(transport.send(scope, (to, Tag::Data), bytes));
                }
                requests =
                    requests.into_iter().filter_map(|one| transport.unfinished(one)).collect();
                if before != (waiting.len(), requests.len()) {
                    self.world.note_activity();
                }
                if requests.is_empty() && (waiting.len() == 0 || outcome.is_err()) {
                    return outcome;
                }
                transport.mark_addressed(messages.iter().map(|&(to, _)| to));
                if outcome.is_ok() {
                    self.back_off();
                    outcome = meanwhile(self);
                } else {
                    let _ = self.drain();
                }
            }
        })
    }

    pub fn data_receiver(&self) -> DataReceiver {
        DataReceiver { transport: Arc::clone(&self.world.transport), last_activity: Instant::now() }
    }
}

/// The receiving end for data. Another thread may use it, so that a rank can send while it receives.
pub(crate) struct DataReceiver {
    transport: Arc<Transport>,
    last_activity: Instant,
}

impl DataReceiver {
    /// `slots` has a place for each of the `senders`. Fills each empty one whose sender has data
    /// waiting, and sleeps briefly if there is none.
    pub fn receive(&mut self, senders: &[Rank], slots: &mut [Option<Vec<u8>>]) {
        let empty = senders.iter().zip(slots).filter(|(_, slot)| slot.is_none()).collect_vec();
        let arrivals =
            self.transport.receive(empty.iter().map(|(rank, _)| Some(**rank)), Tag::Data);
        if arrivals.iter().all(Option::is_none) {
            return back_off(self.last_activity);
        }
        self.last_activity = Instant::now();
        for ((_, slot), arrival) in empty.into_iter().zip(arrivals) {
            *slot = arrival.map(|(_, bytes)| bytes);
        }
    }
}
