//! Workers that are the threads of every rank of an MPI job, rank 0 included.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::threads::{TaskResult, Threads};
use super::{Finished, Task, Workers};
use crate::Error;
use crate::cluster::{Invocation, Rank, World};
use crate::error::{Audience, command_message};

/// How long a rank waits before it looks for messages again.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// A message from rank 0 to another rank.
#[derive(Serialize, Deserialize)]
enum ToWorker<T> {
    Run(Box<T>),
    /// The search is over. Tasks that are still running are abandoned.
    Stop,
    /// The ranks were started with different arguments or inputs, so each runs its own search.
    SearchAlone,
}

/// A message from another rank to rank 0.
#[derive(Serialize, Deserialize)]
enum FromWorker<R> {
    /// The rank's first message: how many threads it has, and what it was started to do.
    Ready(usize, Invocation),
    /// The result of a task, whose thread is free again.
    Ended(Box<R>),
}

/// Every rank of the job calls this. Rank 0 runs `search`, with the `threads` of all ranks as its
/// workers. If the ranks differ in their `invocation`, each runs `search` on its own threads instead.
pub(crate) fn with_ranks<T: Task>(
    mut world: World,
    threads: Option<usize>,
    invocation: Invocation,
    search: impl FnOnce(&mut dyn Workers<T>) -> Result<()>,
) -> Result<()> {
    let own = Threads::<T>::new(threads.or(Some(1)), Audience::Command)?;
    if world.rank() > 0 {
        let last = serve(&mut world, own, invocation)?;
        world.finish();
        if let ToWorker::Stop = last {
            return Ok(());
        }
    } else {
        let (mut ranks, ranks_agree) = Ranks::gather(world, own, invocation)?;
        if ranks_agree {
            let result = search(&mut ranks);
            ranks.finish(&ToWorker::Stop);
            return result;
        }
        ranks.finish(&ToWorker::SearchAlone);
    }
    search(&mut Threads::new(threads, Audience::Command)?)
}

/// On a rank other than 0: runs the tasks that rank 0 sends, and returns its first other message.
fn serve<T: Task>(
    world: &mut World,
    mut threads: Threads<T>,
    invocation: Invocation,
) -> Result<ToWorker<T>> {
    // A task's panic reaches rank 0 as a message, and rank 0 prints it.
    std::panic::set_hook(Box::new(|_| {}));
    world.send(0, &FromWorker::<()>::Ready(threads.capacity(), invocation));
    loop {
        match world.receive()? {
            Some((_, ToWorker::Run(task))) => threads.start(*task),
            Some((_, last)) => return Ok(last),
            None => {
                let Some(result) = threads.poll(POLL_INTERVAL) else { continue };
                world.send(0, &FromWorker::Ended(Box::new(result)));
            }
        }
    }
}

/// The workers of the whole job, as rank 0 sees them.
struct Ranks<T: Task> {
    world: World,
    own: Threads<T>,
    /// The rank of each thread that is free.
    free: Vec<Rank>,
    capacity: usize,
}

fn out_of_turn(rank: Rank) -> Error {
    Error::worker(format!("rank {rank} spoke out of turn; is it the same caco?"))
}

impl<T: Task> Ranks<T> {
    /// Waits until every other rank is ready. Also says whether all can work on `invocation`.
    fn gather(mut world: World, own: Threads<T>, invocation: Invocation) -> Result<(Self, bool)> {
        let (mut free, mut waiting, mut agree) = (vec![0; own.capacity()], world.size() - 1, true);
        while waiting > 0 {
            match world.receive::<FromWorker<TaskResult<T>>>()? {
                Some((rank, FromWorker::Ready(threads, theirs))) => {
                    free.extend(std::iter::repeat_n(rank, threads));
                    waiting -= 1;
                    agree &= theirs.arguments == invocation.arguments
                        && theirs.input.is_none_or(|input| Some(input) == invocation.input);
                }
                Some((rank, _)) => bail!(out_of_turn(rank)),
                None => std::thread::sleep(POLL_INTERVAL),
            }
        }
        Ok((Self { world, own, capacity: free.len(), free }, agree))
    }

    /// Sends every other rank its `last` message.
    fn finish(mut self, last: &ToWorker<T>) {
        (1..self.world.size()).for_each(|rank| self.world.send(rank, last));
        self.world.finish();
    }
}

impl<T: Task> Workers<T> for Ranks<T> {
    fn capacity(&self) -> usize {
        self.capacity
    }

    fn start(&mut self, task: T) {
        match self.free.pop() {
            Some(rank @ 1..) => self.world.send(rank, &ToWorker::Run(Box::new(task))),
            _ => self.own.start(task),
        }
    }

    fn wait(&mut self, timeout: Duration) -> Result<Option<Finished<T>>, Error> {
        let start = Instant::now();
        while start.elapsed() < timeout {
            let message = self.world.receive().map_err(|why| Error::worker(command_message(&why)));
            let ended = match message? {
                Some((rank, FromWorker::Ended(result))) => Some((rank, *result)),
                Some((rank, _)) => return Err(out_of_turn(rank)),
                None => self.own.poll(POLL_INTERVAL).map(|result| (0, result)),
            };
            if let Some((rank, result)) = ended {
                self.free.push(rank);
                let failure = |why| Error::worker(format!("rank {rank} failed {why}"));
                return result.map(Some).map_err(failure);
            }
        }
        Ok(None)
    }
}
