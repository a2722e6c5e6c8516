//! Workers that are the threads of every rank of an MPI job, rank 0 included.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use super::threads::Threads;
use super::workers::{Task, Workers};
use crate::Error;
use crate::cluster::{Invocation, Rank, World};
use crate::error::command_message;

/// How long a rank rests between looks for messages.
const REST: Duration = Duration::from_millis(1);

#[derive(Serialize, Deserialize)]
enum Order<W> {
    Run(Box<W>),
    Stop,
    /// The ranks were given different things to do, so each does its own.
    Part,
}

#[derive(Serialize, Deserialize)]
enum Reply<O> {
    /// This many threads want work.
    Ready(usize, Invocation),
    /// A piece of work has ended, and its thread wants another.
    Ended(Box<Result<O, String>>),
}

/// Rank 0's view of the job.
pub(crate) struct Ranks<W: Task> {
    world: World,
    own: Threads<W>,
    /// A rank for each thread that is free.
    free: Vec<Rank>,
    capacity: usize,
}

impl<W: Task> Ranks<W> {
    /// Waits for every other rank to [`serve`]. `None` if some have another `purpose`.
    pub fn gather(
        mut world: World,
        own: Threads<W>,
        invocation: Invocation,
    ) -> Result<Option<Self>> {
        let (mut free, mut waiting, mut agree) = (vec![0; own.capacity()], world.size() - 1, true);
        while waiting > 0 {
            match world.receive::<Reply<W::Outcome>>()? {
                Some((rank, Reply::Ready(threads, its))) => {
                    free.extend(std::iter::repeat_n(rank, threads));
                    (waiting, agree) = (
                        waiting - 1,
                        agree
                            && its.line == invocation.line
                            && its.input.is_none_or(|it| Some(it) == invocation.input),
                    );
                }
                Some((rank, _)) => bail!("rank {rank} spoke out of turn; is it the same caco?"),
                None => std::thread::sleep(REST),
            }
        }
        let ranks = Self { world, own, capacity: free.len(), free };
        if !agree {
            ranks.end(&Order::Part);
            return Ok(None);
        }
        Ok(Some(ranks))
    }

    /// Ends the job in good order. Work that is still running is abandoned.
    pub fn dismiss(self) {
        self.end(&Order::Stop);
    }

    fn end(mut self, order: &Order<W>) {
        (1..self.world.size()).for_each(|rank| self.world.send(rank, order));
        self.world.finish();
    }
}

impl<W: Task> Workers<W> for Ranks<W> {
    fn capacity(&self) -> usize {
        self.capacity
    }

    fn start(&mut self, work: W) {
        match self.free.pop() {
            Some(rank @ 1..) => self.world.send(rank, &Order::Run(Box::new(work))),
            _ => self.own.start(work),
        }
    }

    fn wait(&mut self, patience: Duration) -> Result<Option<W::Outcome>, Error> {
        let start = Instant::now();
        while start.elapsed() < patience {
            let ended =
                match self.world.receive().map_err(|why| Error::worker(command_message(&why)))? {
                    Some((rank, Reply::Ended(ending))) => Some((rank, *ending)),
                    Some((rank, _)) => {
                        return Err(Error::worker(format!(
                            "rank {rank} spoke out of turn; is it the same caco?"
                        )));
                    }
                    None => self.own.poll(REST).map(|ending| (0, ending)),
                };
            if let Some((rank, ending)) = ended {
                self.free.push(rank);
                return ending
                    .map(Some)
                    .map_err(|why| Error::worker(format!("rank {rank} failed {why}")));
            }
        }
        Ok(None)
    }
}

/// The whole life of a rank other than 0: it runs what it is sent, and prints nothing. False if the
/// ranks have different purposes, and it was sent nothing.
pub(crate) fn serve<W: Task>(
    mut world: World,
    mut threads: Threads<W>,
    invocation: Invocation,
) -> Result<bool> {
    world.send(0, &Reply::<W::Outcome>::Ready(threads.capacity(), invocation));
    let has_served = loop {
        match world.receive::<Order<W>>()? {
            Some((_, Order::Run(work))) => threads.start(*work),
            Some((_, Order::Stop)) => break true,
            Some((_, Order::Part)) => break false,
            None => {
                if let Some(ending) = threads.poll(REST) {
                    world.send(0, &Reply::Ended(Box::new(ending)));
                }
            }
        }
    };
    world.finish();
    Ok(has_served)
}
