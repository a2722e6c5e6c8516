//! A task, which is one piece of a search, and the workers that run tasks.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::budget::{Budget, CancelFlag};

/// One piece of a search. A task holds all that it needs, so it can be sent to another process.
pub(crate) trait Task: Serialize + DeserializeOwned + Send + 'static {
    type Id: Copy + Ord + Serialize + DeserializeOwned + Send;
    type Output: Serialize + DeserializeOwned + Send;

    /// Tells this task from the others that run at the same time.
    fn id(&self) -> Self::Id;

    /// What the task works on, in words, for the message if it fails.
    fn subject(&self) -> String;

    /// Does the work. Once `cancel` is set, it returns soon, with the best that it has found. The
    /// error says which of the task's inputs failed a check.
    fn run(self, cancel: &CancelFlag) -> Result<Self::Output, String>;
}

/// The id and the output of a task that has run.
pub(crate) type Finished<T> = (<T as Task>::Id, <T as Task>::Output);

/// A [`Budget`] in a form that can be sent with a task. Its time runs from when the task starts.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum TaskBudget {
    Work(u64),
    Time(Duration),
}

impl TaskBudget {
    /// A search cuts its time limit to this, so that the nanoseconds fit a `u64`.
    pub const MAX_TIME: Duration = Duration::from_secs(1_000_000_000);

    pub fn start(self, cancel: &CancelFlag) -> Budget {
        match self {
            Self::Work(work) => Budget::work(work).cancelled_by(cancel),
            Self::Time(time) => Budget::time(time).cancelled_by(cancel),
        }
    }
}

/// Threads or MPI ranks, which run several tasks at once.
pub(crate) trait Workers<T: Task> {
    /// How many tasks can run at once.
    fn capacity(&self) -> usize;

    /// Starts `task`. Fewer than [`capacity`](Self::capacity) tasks must be running.
    fn start(&mut self, task: T);

    /// The next task to finish, if one does within `timeout`. The error names the worker that failed.
    fn wait(&mut self, timeout: Duration) -> Result<Option<Finished<T>>>;

    /// Asks the running tasks to end early. By default they run to their end.
    fn cancel(&mut self) {}
}
