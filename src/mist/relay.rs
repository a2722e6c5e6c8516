//! The loop that moves frames between MPI and a node's coding thread, within bounded buffers.

use std::num::NonZeroU64;
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, TrySendError};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use itertools::Itertools;

use super::frame::Frame;
use super::node::Coded;
use super::topology::Topology;
use crate::cluster::{Job, Rank};

/// How far behind its rate a rank may fall and still catch up, since sleeps overrun.
const SLACK: Duration = Duration::from_millis(20);

/// Caps the rate of sending: each message is followed by the time that it is worth.
struct Pace {
    rate: Option<NonZeroU64>,
    next: Option<Instant>,
}

impl Pace {
    fn admits(&mut self, len: usize) -> bool {
        let (Some(rate), now) = (self.rate, Instant::now()) else { return true };
        let due = self.next.unwrap_or(now);
        if due <= now {
            let start = now - (now - due).min(SLACK);
            self.next = Some(start + Duration::from_secs_f64(len as f64 / rate.get() as f64));
        }
        due <= now
    }
}

/// Collects a frame from each sender, and hands them on together.
struct Intake {
    senders: Vec<Rank>,
    frames: Vec<Option<Vec<u8>>>,
    coder: SyncSender<Vec<Frame>>,
}

impl Intake {
    /// While the coder is full, nothing more is taken, which holds the senders back.
    fn pump(&mut self, job: &mut Job) {
        job.receive_data(&self.senders, &mut self.frames);
        if !self.senders.is_empty() && self.frames.iter().all(Option::is_some) {
            let frames = self.frames.iter_mut().filter_map(Option::take).map(Frame).collect();
            if let Err(TrySendError::Full(frames)) = self.coder.try_send(frames) {
                self.frames = frames.into_iter().map(|frame| Some(frame.0)).collect();
            }
        }
    }
}

/// Runs until the last stripe is sent, and returns the bytes of payload given to the send calls.
/// While `is_stuck`, this rank sends no heartbeat, so that the job's timeout covers its disk.
pub(super) fn relay(
    job: &mut Job,
    (topology, rate): (&Topology, Option<NonZeroU64>),
    (coder, coded): (SyncSender<Vec<Frame>>, Receiver<Result<Coded>>),
    is_stuck: impl Fn() -> bool,
) -> Result<u64> {
    let senders = topology.inputs(job.rank()).map(|edge| edge.from).collect_vec();
    let receivers = topology.outputs(job.rank()).map(|edge| edge.to).collect_vec();
    let mut intake = Intake { frames: vec![None; senders.len()], senders, coder };
    let mut attend = |job: &mut Job| -> Result<()> {
        job.mute(is_stuck());
        job.attend()?;
        intake.pump(job);
        Ok(())
    };
    let (mut pace, mut sent) = (Pace { rate, next: None }, 0);
    loop {
        attend(job)?;
        let stripe = match coded.try_recv() {
            Ok(stripe) => stripe?,
            Err(TryRecvError::Disconnected) => bail!("its coding thread has failed"),
            Err(TryRecvError::Empty) => {
                job.rest();
                continue;
            }
        };
        let messages = receivers
            .iter()
            .copied()
            .zip(stripe.outputs.iter().map(|frame| &frame.0[..]))
            .collect_vec();
        let admits = |index: usize| {
            let len = stripe.outputs[index].payload().len();
            let is_admitted = pace.admits(len);
            sent += if is_admitted { len as u64 } else { 0 };
            is_admitted
        };
        job.send_data(&messages, admits, &mut attend)?;
        if stripe.is_last {
            return Ok(sent);
        }
    }
}
