//! Workers that are threads of this process.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::driver::Workers;
use super::task::{Outcome, Task};

/// An outcome, or what went wrong.
pub(super) type Ending = Result<Outcome, String>;

pub(crate) struct Threads {
    pool: ThreadPool,
    sender: Sender<Ending>,
    receiver: Receiver<Ending>,
    run: fn(Task) -> Ending,
}

/// A pool of `count` threads, or of one for each core.
pub(crate) fn thread_pool(count: Option<usize>) -> Result<ThreadPool> {
    let pool = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)).build();
    pool.context("cannot start the threads; lower --threads")
}

impl Threads {
    pub fn new(count: Option<usize>) -> Result<Self> {
        Self::running(count, Task::run)
    }

    pub(super) fn running(count: Option<usize>, run: fn(Task) -> Ending) -> Result<Self> {
        let (sender, receiver) = channel();
        Ok(Self { pool: thread_pool(count)?, sender, receiver, run })
    }

    /// The ending of a task, if one comes within `timeout`.
    pub(super) fn poll(&self, timeout: Duration) -> Option<Ending> {
        self.receiver.recv_timeout(timeout).ok()
    }
}

impl Workers for Threads {
    fn capacity(&self) -> usize {
        self.pool.current_num_threads()
    }

    fn start(&mut self, task: Task) {
        let (sender, run, shape) = (self.sender.clone(), self.run, task.id.shape);
        self.pool.spawn(move || {
            let ending = catch_unwind(AssertUnwindSafe(|| run(task))).unwrap_or_else(|panic| {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                Err(text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("it panicked").into())
            });
            // No one is listening once another task has failed.
            let _ = sender.send(ending.map_err(|why| format!("on {shape}: {why}")));
        });
    }

    fn wait(&mut self) -> Result<Outcome> {
        loop {
            if let Some(ending) = self.poll(Duration::MAX) {
                return ending.map_err(|why| anyhow!("a worker failed {why}"));
            }
        }
    }
}
