//! A job that rank 0 leads through steps, and that ends in good order whichever rank fails.
//!
//! There are three kinds of message. Words go between rank 0 and another rank, in an order that
//! both know. Calls go between any two ranks at any time. Data is taken only when there is room.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, anyhow};
use itertools::Itertools;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::launcher::Rank;
use super::transport::{Tag, Wire, rest};
use super::world::{World, decoded};
use crate::error::command_message;
use crate::serial::encode_value;

/// The last byte of a message.
const WORD: u8 = 0;
const CALL: u8 = 1;
/// To rank 0: this rank has finished, and the rest of the message is its error, if any.
const DONE: u8 = 2;
/// From rank 0: give up.
const ABORT: u8 = 3;

#[derive(Debug, thiserror::Error)]
#[error("rank 0 has ended the job")]
struct Aborted;

pub(crate) struct Job {
    world: World,
    words: Vec<VecDeque<Vec<u8>>>,
    calls: VecDeque<(Rank, Vec<u8>)>,
    /// On rank 0, how many others have finished.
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
            words: vec![VecDeque::new(); world.size()],
            calls: VecDeque::new(),
            finished: 0,
            world,
        };
        let outcome = if job.rank() == 0 {
            let mut outcome = lead(&mut job);
            let mut is_aborted = false;
            while job.finished < job.size() - 1 {
                if outcome.is_err() && !std::mem::replace(&mut is_aborted, true) {
                    (1..job.size()).for_each(|rank| job.post(rank, ABORT, Vec::new()));
                }
                let drained = job.drain();
                outcome = outcome.and_then(|value| drained.map(|()| value));
            }
            outcome.map(Some)
        } else {
            let failure = follow(&mut job).err().filter(|error| !error.is::<Aborted>());
            job.post(
                0,
                DONE,
                failure.map(|error| command_message(&error).into_bytes()).unwrap_or_default(),
            );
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

    /// Sleeps a little.
    pub fn rest(&self) {
        self.world.rest();
    }

    /// While mute, this rank counts as silent, so that the job's timeout covers what it waits for.
    pub fn mute(&mut self, is_mute: bool) {
        self.world.mute(is_mute);
    }

    /// Shows that this rank is getting on, even if it is mute.
    pub fn beat(&mut self) {
        self.world.beat();
    }

    fn post(&mut self, to: Rank, kind: u8, mut bytes: Vec<u8>) {
        bytes.push(kind);
        self.world.send_bytes(to, bytes);
    }

    /// Takes in words and calls. Fails if another rank has.
    pub fn attend(&mut self) -> Result<()> {
        while let Some((from, mut bytes)) = self.world.receive_bytes()? {
            match bytes.pop() {
                Some(WORD) => self.words[from].push_back(bytes),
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
        self.world.wire.discard(&[Tag::Data]);
        self.calls.clear();
        self.rest();
        self.attend()
    }

    /// From rank 0: a word to every other rank.
    pub fn announce(&mut self, word: &impl Serialize) {
        let bytes = encode_value(word);
        (1..self.size()).for_each(|rank| self.post(rank, WORD, bytes.clone()));
    }

    /// A word to rank 0.
    pub fn tell(&mut self, word: &impl Serialize) {
        self.post(0, WORD, encode_value(word));
    }

    /// The next word from `rank`, if it has come.
    pub fn try_hear<T: DeserializeOwned>(&mut self, rank: Rank) -> Result<Option<T>> {
        self.attend()?;
        self.words[rank].pop_front().map(|bytes| decoded(rank, &bytes)).transpose()
    }

    fn hear_from<T: DeserializeOwned>(&mut self, rank: Rank) -> Result<T> {
        loop {
            match self.try_hear(rank)? {
                Some(word) => return Ok(word),
                None => self.rest(),
            }
        }
    }

    /// Waits for the next word from rank 0.
    pub fn hear<T: DeserializeOwned>(&mut self) -> Result<T> {
        self.hear_from(0)
    }

    /// On rank 0: waits for the next word of every other rank.
    pub fn hear_all<T: DeserializeOwned>(&mut self) -> Result<Vec<T>> {
        (1..self.size()).map(|rank| self.hear_from(rank)).collect()
    }

    pub fn call(&mut self, to: Rank, call: &impl Serialize, attached: &[u8]) {
        let head = encode_value(call);
        let mut bytes = Vec::with_capacity(attached.len() + head.len() + 16);
        [attached, &head, &(head.len() as u32).to_le_bytes()]
            .iter()
            .for_each(|part| bytes.extend_from_slice(part));
        self.post(to, CALL, bytes);
    }

    /// The next call, with its sender and what was attached.
    pub fn next_call<T: DeserializeOwned>(&mut self) -> Result<Option<(Rank, T, Vec<u8>)>> {
        self.attend()?;
        let Some((from, mut bytes)) = self.calls.pop_front() else { return Ok(None) };
        let (rest, head_len) = bytes
            .split_last_chunk()
            .map_or((&[][..], 0), |(rest, len)| (rest, u32::from_le_bytes(*len)));
        let attached = rest.len().saturating_sub(head_len as usize);
        let call = decoded(from, &rest[attached..])?;
        bytes.truncate(attached);
        Ok(Some((from, call, bytes)))
    }

    /// Starts each of `messages` in turn, as soon as `admits` its index, and returns once all have
    /// been taken by their receivers. Calls `meanwhile` all along.
    pub fn send_data(
        &mut self,
        messages: &[(Rank, &[u8])],
        mut admits: impl FnMut(usize) -> bool,
        mut meanwhile: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let wire = Arc::clone(&self.world.wire);
        mpi::request::scope(|scope| {
            let (mut waiting, mut requests) = (messages.iter().enumerate().peekable(), Vec::new());
            let mut outcome = Ok(());
            loop {
                let before = (waiting.len(), requests.len());
                while let Some((_, &(to, bytes))) =
                    waiting.next_if(|&(index, _)| outcome.is_ok() && admits(index))
                {
                    requests.push(wire.send(scope, (to, Tag::Data), bytes));
                }
                requests = requests.into_iter().filter_map(|one| wire.unfinished(one)).collect();
                if before != (waiting.len(), requests.len()) {
                    self.world.stir();
                }
                if requests.is_empty() && (waiting.len() == 0 || outcome.is_err()) {
                    return outcome;
                }
                wire.address(messages.iter().map(|&(to, _)| to));
                if outcome.is_ok() {
                    self.rest();
                    outcome = meanwhile(self);
                } else {
                    let _ = self.drain();
                }
            }
        })
    }

    pub fn inlet(&self) -> Inlet {
        Inlet { wire: Arc::clone(&self.world.wire), last_activity: Instant::now() }
    }
}

/// Where data comes in. Another thread may use it, so that a rank can send while it receives.
pub(crate) struct Inlet {
    wire: Arc<Wire>,
    last_activity: Instant,
}

impl Inlet {
    /// Fills each empty slot whose sender has data waiting, or else sleeps a little.
    pub fn receive(&mut self, senders: &[Rank], slots: &mut [Option<Vec<u8>>]) {
        let empty = senders.iter().zip(slots).filter(|(_, slot)| slot.is_none()).collect_vec();
        let arrivals = self.wire.receive(empty.iter().map(|(rank, _)| Some(**rank)), Tag::Data);
        if arrivals.iter().all(Option::is_none) {
            return rest(self.last_activity);
        }
        self.last_activity = Instant::now();
        for ((_, slot), arrival) in empty.into_iter().zip(arrivals) {
            *slot = arrival.map(|(_, bytes)| bytes);
        }
    }
}
