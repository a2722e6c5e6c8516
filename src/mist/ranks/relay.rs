//! The loop that moves frames between MPI and a node's coding thread, within bounded buffers.

use std::num::NonZeroU64;
use std::sync::mpsc::{
    Receiver, RecvTimeoutError, SyncSender, TryRecvError, TrySendError, channel,
};
use std::thread::Builder;
use std::time::Duration;

use anyhow::{Result, bail};
use itertools::Itertools;

use super::rate_limit::RateLimiter;
use crate::cluster::{DataReceiver, Job, Rank};
use crate::mist::frame::Frame;
use crate::mist::node::CodedStripe;
use crate::mist::topology::Topology;

/// How long a rank waits for its coder before it looks for messages again.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// Collects one frame from each sender, and hands them to the coder together, until `relay` closes.
/// While the coder's queue is full, no more frames are taken, which holds the senders back.
fn receive_frames(
    mut data_receiver: DataReceiver,
    senders: &[Rank],
    coder: &SyncSender<Vec<Frame>>,
    relay: &Receiver<()>,
) {
    let mut slots = vec![None; senders.len()];
    while !senders.is_empty() && relay.try_recv() == Err(TryRecvError::Empty) {
        data_receiver.receive(senders, &mut slots);
        if slots.iter().all(Option::is_some) {
            let frames = slots.iter_mut().filter_map(Option::take).map(Frame).collect();
            if let Err(TrySendError::Full(frames)) = coder.try_send(frames) {
                slots = frames.into_iter().map(|frame| Some(frame.0)).collect();
            }
        }
    }
}

/// Moves frames until the last stripe is sent, and returns the bytes of payload that were sent.
/// While `is_stalled` holds, this rank answers no heartbeat, so that the job's timeout covers its
/// disk.
pub(super) fn relay(
    job: &mut Job,
    (topology, rate): (&Topology, Option<NonZeroU64>),
    (coder, coded): (SyncSender<Vec<Frame>>, Receiver<Result<CodedStripe>>),
    is_stalled: impl Fn() -> bool,
) -> Result<u64> {
    let senders = topology.inputs(job.rank()).map(|edge| edge.from).collect_vec();
    let receivers = topology.outputs(job.rank()).map(|edge| edge.to).collect_vec();
    std::thread::scope(|scope| {
        // Receiving has its own thread, so that the rank can send while a frame comes in.
        let (data_receiver, (_open, relay)) = (job.data_receiver(), channel());
        Builder::new()
            .spawn_scoped(scope, move || receive_frames(data_receiver, &senders, &coder, &relay))?;
        send_frames(job, (&receivers, rate), &coded, is_stalled)
    })
}

/// Sends the outputs of each coded stripe to the `receivers`, and returns the bytes of payload.
fn send_frames(
    job: &mut Job,
    (receivers, rate): (&[Rank], Option<NonZeroU64>),
    coded: &Receiver<Result<CodedStripe>>,
    is_stalled: impl Fn() -> bool,
) -> Result<u64> {
    let mut poll = |job: &mut Job| {
        job.mute(is_stalled());
        job.poll()
    };
    let (mut limiter, mut sent) = (RateLimiter::new(rate), 0);
    loop {
        poll(job)?;
        let stripe = match coded.recv_timeout(POLL_INTERVAL) {
            Ok(stripe) => stripe?,
            Err(RecvTimeoutError::Disconnected) => bail!("its coding thread has failed"),
            Err(RecvTimeoutError::Timeout) => continue,
        };
        let frames = stripe.outputs.iter().map(|frame| &frame.0[..]);
        let messages = receivers.iter().copied().zip(frames).collect_vec();
        let admits = |index: usize| {
            let len = stripe.outputs[index].payload().len();
            let is_admitted = limiter.admits(len);
            sent += if is_admitted { len as u64 } else { 0 };
            is_admitted
        };
        job.send_data(&messages, admits, &mut poll)?;
        if stripe.is_last {
            return Ok(sent);
        }
    }
}
