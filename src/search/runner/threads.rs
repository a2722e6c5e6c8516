//! Workers that are threads of this process.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{Finished, Task, Workers};
use crate::budget::CancelFlag;
use crate::error::Audience;
use crate::{Error, Result};

/// A finished task, or what the task worked on and why it failed.
pub(super) type TaskResult<T> = Result<Finished<T>, String>;

pub(crate) struct Threads<T: Task> {
    pool: ThreadPool,
    sender: Sender<TaskResult<T>>,
    receiver: Receiver<TaskResult<T>>,
    cancel: CancelFlag,
}

impl<T: Task> Threads<T> {
    /// Starts `count` threads, or one for each core. The error is worded for `reader`.
    pub fn new(count: Option<usize>, reader: Audience) -> Result<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)).build();
        let setting = reader.pick("the argument of `threads`", "--threads");
        let pool = pool.map_err(|why| {
            Error::worker(format!("cannot start the threads; lower {setting}: {why}"))
        })?;
        let (sender, receiver) = channel();
        Ok(Self { pool, sender, receiver, cancel: CancelFlag::default() })
    }

    /// The result of the next task to end, if one does within `timeout`.
    pub(super) fn poll(&self, timeout: Duration) -> Option<TaskResult<T>> {
        self.receiver.recv_timeout(timeout).ok()
    }
}

impl<T: Task> Workers<T> for Threads<T> {
    fn capacity(&self) -> usize {
        self.pool.current_num_threads()
    }

    fn start(&mut self, task: T) {
        let (sender, cancel) = (self.sender.clone(), self.cancel.clone());
        self.pool.spawn(move || {
            let (id, subject) = (task.id(), task.subject());
            let result = catch_unwind(AssertUnwindSafe(|| task.run(&cancel))).map_err(|panic| {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("it panicked").to_owned()
            });
            let result = result.flatten().map_err(|why| format!("on {subject}: {why}"));
            // The receiver is gone if the search has already failed on another task.
            let _ = sender.send(result.map(|output| (id, output)));
        });
    }

    fn wait(&mut self, timeout: Duration) -> Result<Option<Finished<T>>> {
        let result = self.poll(timeout).transpose();
        result.map_err(|why| Error::worker(format!("a worker failed {why}")))
    }

    fn cancel(&mut self) {
        self.cancel.set();
    }
}

impl<T: Task> Drop for Threads<T> {
    /// Cancels the running tasks, which after a failure would otherwise go on in the caller's process.
    fn drop(&mut self) {
        self.cancel.set();
    }
}
