//! Workers that are threads of this process.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::workers::{Task, Workers};
use crate::budget::CancelFlag;
use crate::{Error, Result};

/// An outcome, or what went wrong.
pub(crate) type Ending<W> = Result<<W as Task>::Outcome, String>;

pub(crate) struct Threads<W: Task> {
    pool: ThreadPool,
    sender: Sender<Ending<W>>,
    receiver: Receiver<Ending<W>>,
    cancel: CancelFlag,
}

impl<W: Task> Threads<W> {
    /// `count` threads, or one for each core.
    pub fn new(count: Option<usize>) -> Result<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)).build();
        let pool = pool.map_err(|why| {
            Error::worker(format!("cannot start the threads; lower --threads: {why}"))
        })?;
        let (sender, receiver) = channel();
        Ok(Self { pool, sender, receiver, cancel: CancelFlag::default() })
    }

    /// The ending of a piece of work, if one comes within `patience`.
    pub(crate) fn poll(&self, patience: Duration) -> Option<Ending<W>> {
        self.receiver.recv_timeout(patience).ok()
    }
}

impl<W: Task> Workers<W> for Threads<W> {
    fn capacity(&self) -> usize {
        self.pool.current_num_threads()
    }

    fn start(&mut self, work: W) {
        let (sender, cancel, subject) = (self.sender.clone(), self.cancel.clone(), work.subject());
        self.pool.spawn(move || {
            let ending =
                catch_unwind(AssertUnwindSafe(|| work.run(&cancel))).unwrap_or_else(|panic| {
                    let text = panic.downcast_ref::<String>().map(String::as_str);
                    Err(text
                        .or(panic.downcast_ref::<&str>().copied())
                        .unwrap_or("it panicked")
                        .into())
                });
            // No one is listening once another has failed.
            let _ = sender.send(ending.map_err(|why| format!("on {subject}: {why}")));
        });
    }

    fn wait(&mut self, patience: Duration) -> Result<Option<W::Outcome>> {
        self.poll(patience)
            .transpose()
            .map_err(|why| Error::worker(format!("a worker failed {why}")))
    }

    fn cancel(&mut self) {
        self.cancel.set();
    }
}

impl<W: Task> Drop for Threads<W> {
    /// After a failure, the other threads would otherwise work on in the caller's process.
    fn drop(&mut self) {
        self.cancel.set();
    }
}
