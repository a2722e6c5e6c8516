//! `spread`: rank 0 streams a file down a topology, and every other rank stores one shard.
//!
//! No shard gets its name until every rank has synced its own and holds its lock. No old shard is
//! removed until every new one has its name.

use std::fs::File;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use serde::{Deserialize, Serialize};

use super::relay::relay;
use crate::Error;
use crate::atomic::{Holder, RightsRule, with_writeback};
use crate::cluster::Job;
use crate::mist::frame::Frame;
use crate::mist::node::{CodedStripe, NodeCoder};
use crate::mist::topology::Topology;
use crate::sets::{Commit, NewShards, Overwrite, SetDestination, Stem};
use crate::shard::{BackfillingWriter, Description, FileHasher, Geometry, StripeInput};

/// How many stripes may wait between two threads of a rank.
const QUEUE: usize = 2;
/// Once a write has taken this long, the rank stops answering heartbeats until the write ends.
const STALL_TIME: Duration = Duration::from_millis(500);

/// What rank 0 tells the receivers before the first stripe.
#[derive(Serialize, Deserialize)]
struct SpreadSetup {
    /// The set's description, without the file's length and digest, which are not known yet.
    description: Description,
    topology: Topology,
    stem: Stem,
    access: RightsRule,
    holder: Holder,
}

/// The file that rank 0 spreads, and how to spread it.
pub(crate) struct SpreadInput {
    pub input: Box<dyn StripeInput + Send>,
    /// The file's length. Only the contiguous layout needs the true one.
    pub file_len: u64,
    pub access: RightsRule,
    pub path: PathBuf,
    pub stem: Stem,
    pub geometry: Geometry,
    pub topology: Topology,
}

/// Rank 0's part of a spread. Returns the time from the first byte read to the last shard in place,
/// and the bytes that each rank sent.
pub(crate) fn send(
    job: &mut Job,
    source: SpreadInput,
    rate: Option<NonZeroU64>,
) -> Result<(Duration, Vec<u64>)> {
    let SpreadInput { mut input, mut file_len, access, path, stem, geometry, topology } = source;
    let (description, holder) = (geometry.describe(0, [0; 32]), Holder::new());
    job.broadcast(&SpreadSetup { description, topology: topology.clone(), stem, access, holder });
    if job.receive_from_all::<bool>()?.into_iter().all(|has_shard| has_shard) {
        bail!("every rank has its shard already; --force replaces them");
    }
    job.broadcast(&());

    let (start, mut coder) = (Instant::now(), NodeCoder::new(&geometry, &topology, 0)?);
    let (to_relay, coded) = sync_channel(QUEUE);
    // This thread is not joined if the job fails, since it may be waiting for standard input.
    let reader = Builder::new().spawn(move || -> Description {
        let (mut data, mut digest) =
            (vec![0; geometry.stripe_len()], FileHasher::new(&geometry, file_len));
        let mut step = |number: u64| -> Result<CodedStripe> {
            file_len =
                input.fill(&geometry, number, &mut data).map_err(Error::io("read", &path))?;
            let mut at = 0;
            for piece in geometry.pieces(number..number + 1, file_len) {
                let len = (piece.end - piece.start) as usize;
                digest.update(piece.start, &data[at..][..len]);
                at += len;
            }
            let padded = geometry.data_blocks() * geometry.block_len_in(number, file_len);
            if padded == 0 {
                input.check(&digest.finish()).map_err(Error::io("read", &path))?;
            }
            data[at..padded].fill(0);
            coder.encode(&data[..padded])
        };
        (0..).all(|number| deliver(step(number), &to_relay));
        geometry.describe(file_len, digest.finish())
    })?;
    let sent = relay(job, (&topology, rate), (sync_channel(0).0, coded), || false)?;
    job.broadcast(&joined(reader)?);
    let sent = [sent].into_iter().chain(job.receive_from_all::<u64>()?).collect();
    // In the first round the ranks give their shards their names. In the second they remove the old
    // ones.
    for _ in 0..2 {
        job.broadcast(&());
        job.receive_from_all::<()>()?;
    }
    Ok((start.elapsed(), sent))
}

/// Hands a coded stripe or an error to the relay. Returns whether more stripes are to follow.
fn deliver(coded: Result<CodedStripe>, to_relay: &SyncSender<Result<CodedStripe>>) -> bool {
    let is_last = coded.as_ref().map_or(true, |coded| coded.is_last);
    to_relay.send(coded).is_ok() && !is_last
}

fn joined<T>(thread: JoinHandle<T>) -> Result<T> {
    thread.join().map_err(|_| anyhow!("one of its threads has failed"))
}

/// The part of every other rank in a spread: relays the stripes, and stores its shard in `folder`.
pub(crate) fn receive(
    job: &mut Job,
    folder: &Path,
    force: bool,
    rate: Option<NonZeroU64>,
) -> Result<()> {
    let SpreadSetup { description, topology, stem, access, holder } = job.receive_from_root()?;
    let (geometry, index) = (Geometry::of(&description)?, topology.shard_of(job.rank()));
    let (path, folders) = (stem.path(folder, index), vec![folder.to_owned()]);
    let destination =
        SetDestination { stem, folders, shards: vec![(index, 0)], n: geometry.n(), known: None };
    // A job that failed while naming its shards has left some of them, and may be run again.
    let overwrite = if force { Overwrite::Anything } else { Overwrite::SameSet };
    let shard = NewShards::create(destination, (&description.code, None), access, overwrite)?;
    shard.remove_abandoned();
    job.send_to_root(&(!force && shard.are_present()));
    job.receive_from_root::<()>()?;

    let file = shard.files[0].file().try_clone().map_err(Error::io("write", &path))?;
    let streamed =
        with_writeback(&shard.files, None, || run_node(job, (&geometry, &topology, rate), file));
    let named = |error: anyhow::Error| {
        error.downcast().map_or_else(|other| other, |error: Error| error.writing(|_| &path).into())
    };
    let (writer, sent) = streamed.map_err(named)?;
    let description: Description = job.receive_from_root()?;
    writer.finish(&geometry, &description).map_err(|error| error.writing(|_| &path))?;
    let Commit { lock, files, old } = shard.lock(holder)?;
    lock.renewing(|| {
        job.send_to_root(&sent);
        job.receive_from_root::<()>()?;
        let backups = old.replace_by(files, &lock)?;
        job.send_to_root(&());
        job.receive_from_root::<()>()?;
        backups.iter().try_for_each(|backup| lock.remove(backup))?;
        anyhow::Ok(())
    })?;
    drop(lock);
    job.send_to_root(&());
    Ok(())
}

/// Receives and sends frames, while one thread codes them and another writes this rank's shard to
/// `file`. Returns the shard's unfinished writer, and the bytes that were sent.
fn run_node(
    job: &mut Job,
    (geometry, topology, rate): (&Geometry, &Topology, Option<NonZeroU64>),
    file: File,
) -> Result<(BackfillingWriter<File>, u64)> {
    let mut coder = NodeCoder::new(geometry, topology, job.rank())?;
    let writer = BackfillingWriter::new(file, topology.shard_of(job.rank()), geometry)?;
    let (to_code, received) = sync_channel::<Vec<Frame>>(QUEUE);
    let (to_relay, coded) = sync_channel(QUEUE);
    let (to_write, own) = sync_channel(QUEUE);
    let writing_since = Arc::new(Mutex::new(None));
    let (layers, since) = (geometry.layers(), Arc::clone(&writing_since));
    let writing = Builder::new().spawn(move || write_frames(writer, layers, &own, &since))?;
    Builder::new().spawn(move || {
        let mut step = |frames: Vec<Frame>| -> Result<CodedStripe> {
            let coded = coder.relay(frames)?;
            if let Some(own) = &coded.own {
                to_write.send(Arc::clone(own)).map_err(|_| WriterFailed)?;
            }
            Ok(coded)
        };
        received.into_iter().all(|frames| deliver(step(frames), &to_relay))
    })?;
    let is_stalled = || {
        let since: Option<Instant> = writing_since.lock().ok().and_then(|since| *since);
        since.is_some_and(|since| since.elapsed() > STALL_TIME)
    };
    let sent = relay(job, (topology, rate), (to_code, coded), is_stalled);
    job.mute(false);
    match sent {
        Err(error) if !error.is::<WriterFailed>() => Err(error),
        sent => Ok((joined(writing)??, sent?)),
    }
}

#[derive(Debug, thiserror::Error)]
#[error("its writing thread has failed")]
struct WriterFailed;

/// Writes the blocks of each frame of `own`. During a write, `since` holds the time of its start.
fn write_frames(
    mut writer: BackfillingWriter<File>,
    layers: usize,
    own: &Receiver<Arc<Frame>>,
    since: &Mutex<Option<Instant>>,
) -> crate::Result<BackfillingWriter<File>> {
    let set = |time: Option<Instant>| *since.lock().unwrap_or_else(PoisonError::into_inner) = time;
    for frame in own {
        set(Some(Instant::now()));
        let blocks = frame.payload().chunks((frame.payload().len() / layers).max(1));
        let written = blocks.into_iter().try_for_each(|block| writer.push(block));
        set(None);
        written?;
    }
    Ok(writer)
}
