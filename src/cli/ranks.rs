//! What the commands that run under `mpirun` share: the `--timeout` flag, and joining the job.

use std::time::Duration;

use anyhow::Result;

use super::arguments::seconds;
use crate::cluster::{Invocation, Launcher};
#[cfg(feature = "mpi")]
use crate::cluster::{Job, Rank, World};
use crate::error::Audience;
use crate::search::runner::{Task, Threads, Workers};

#[derive(clap::Args)]
pub(super) struct RankArgs {
    /// Under mpirun, end the job if a rank is silent for this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
}

impl RankArgs {
    /// Runs `search` on this process's threads, or under a launcher on the threads of all ranks. Only
    /// rank 0 then calls `search`, unless the ranks differ in their `invocation`.
    #[cfg_attr(not(feature = "mpi"), expect(unused_variables))]
    pub fn with_workers<T: Task>(
        &self,
        launcher: Option<Launcher>,
        threads: Option<usize>,
        invocation: Invocation,
        search: impl FnOnce(&mut dyn Workers<T>) -> Result<()>,
    ) -> Result<()> {
        match launcher {
            None => search(&mut Threads::new(threads, Audience::Command)?),
            #[cfg(feature = "mpi")]
            Some(launcher) => {
                let world = World::join(launcher, self.timeout)?;
                crate::search::runner::ranks::with_ranks(world, threads, invocation, search)
            }
            #[cfg(not(feature = "mpi"))]
            Some(launcher) => launcher.check(None),
        }
    }

    /// Joins the job, and runs `lead` on rank 0 and `follow` on the others. See [`Job::run`].
    #[cfg(feature = "mpi")]
    pub fn run<T>(
        &self,
        launcher: Launcher,
        lead: impl FnOnce(&mut Job) -> Result<T>,
        follow: impl FnOnce(&mut Job) -> Result<()>,
    ) -> Result<Option<T>> {
        Job::run(World::join(launcher, self.timeout)?, lead, follow)
    }
}

/// The error for a `command` that needs this many `ranks`, in a process that no launcher started.
pub(super) fn needs_launcher(command: &str, ranks: impl std::fmt::Display) -> anyhow::Error {
    let build =
        if cfg!(feature = "mpi") { "" } else { ", after `cargo build --release --features mpi`" };
    anyhow::anyhow!(
        "{command} runs under MPI: start it as `mpirun -n {ranks} caco {command} ...`{build}"
    )
}

/// `path` with each `{rank}` in it replaced by the number of `rank`.
#[cfg(feature = "mpi")]
pub(super) fn for_rank(path: &std::path::Path, rank: Rank) -> std::path::PathBuf {
    use bstr::{ByteSlice, ByteVec};
    Vec::from_path_lossy(path).replace("{rank}", rank.to_string()).into_path_buf_lossy()
}
