//! What runs tasks: threads, or the ranks of an MPI job.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Result;
use crate::budget::CancelFlag;

/// How long a search waits for its workers before it reports its progress again.
pub(crate) const TICK: Duration = Duration::from_millis(100);

/// A piece of work. It and its outcome can be sent to another process.
pub(crate) trait Task: Serialize + DeserializeOwned + Send + 'static {
    type Outcome: Serialize + DeserializeOwned + Send + 'static;

    /// What it works on, for the message if it fails.
    fn subject(&self) -> String;

    /// The error says what was wrong with something that came with it.
    fn run(self, cancel: &CancelFlag) -> Result<Self::Outcome, String>;
}

/// Something that runs several pieces of work at once.
pub(crate) trait Workers<W: Task> {
    /// How many can run at once.
    fn capacity(&self) -> usize;

    /// Fewer than [`capacity`](Self::capacity) must be running.
    fn start(&mut self, work: W);

    /// The outcome of one, if one ends within `patience`. The error names the worker that failed.
    fn wait(&mut self, patience: Duration) -> Result<Option<W::Outcome>>;

    /// Asks for what is running to end early, with the best that it has.
    fn cancel(&mut self) {}
}
