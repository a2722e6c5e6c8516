//! What the commands that run under `mpirun` share.

use std::time::Duration;

use anyhow::Result;

use super::arguments::seconds;
use crate::cluster::{Invocation, Launcher};
use crate::search::{Task, Threads, Workers};

#[derive(clap::Args)]
pub(super) struct RankArgs {
    /// Under mpirun, end the job if a rank is silent for this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
}

impl RankArgs {
    /// Has `lead` hand out work: to this process's threads, or on rank 0 to those of all ranks. Ranks
    /// that differ in their `purpose` each lead alone.
    pub fn share<W: Task>(
        &self,
        launcher: Option<Launcher>,
        (threads, invocation): (Option<usize>, Invocation),
        lead: impl FnOnce(&mut dyn Workers<W>) -> Result<()>,
    ) -> Result<()> {
        match launcher {
            None => lead(&mut Threads::new(threads)?),
            Some(launcher) => self.share_as_rank(launcher, (threads, invocation), lead),
        }
    }

    #[cfg(not(feature = "mpi"))]
    fn share_as_rank<L>(
        &self,
        launcher: Launcher,
        _: (Option<usize>, Invocation),
        _: L,
    ) -> Result<()> {
        launcher.check(None)
    }
}

/// Why `command` cannot run in a process that no launcher started.
pub(super) fn needs_launcher(command: &str, ranks: impl std::fmt::Display) -> anyhow::Error {
    let build =
        if cfg!(feature = "mpi") { "" } else { ", after `cargo build --release --features mpi`" };
    anyhow::anyhow!(
        "{command} runs under MPI: start it as `mpirun -n {ranks} caco {command} ...`{build}"
    )
}

#[cfg(feature = "mpi")]
pub(super) use with_mpi::for_rank;

#[cfg(feature = "mpi")]
mod with_mpi {
    use std::path::{Path, PathBuf};

    use anyhow::Result;
    use bstr::{ByteSlice, ByteVec};

    use crate::cluster::{Invocation, Job, Launcher, Rank, World};
    use crate::search::runner::ranks::{Ranks, serve};
    use crate::search::{Task, Threads, Workers};

    impl super::RankArgs {
        /// See [`Job::run`].
        pub fn run<T>(
            &self,
            launcher: Launcher,
            lead: impl FnOnce(&mut Job) -> Result<T>,
            follow: impl FnOnce(&mut Job) -> Result<()>,
        ) -> Result<Option<T>> {
            Job::run(World::join(launcher, self.timeout)?, lead, follow)
        }

        pub(super) fn share_as_rank<W: Task>(
            &self,
            launcher: Launcher,
            (threads, invocation): (Option<usize>, Invocation),
            lead: impl FnOnce(&mut dyn Workers<W>) -> Result<()>,
        ) -> Result<()> {
            let world = World::join(launcher, self.timeout)?;
            let own = Threads::<W>::new(threads.or(Some(1)))?;
            if world.rank() > 0 {
                // A worker's panic reaches rank 0 as a message, and rank 0 prints it.
                std::panic::set_hook(Box::new(|_| {}));
                if serve(world, own, invocation)? {
                    return Ok(());
                }
            } else if let Some(mut ranks) = Ranks::gather(world, own, invocation)? {
                let result = lead(&mut ranks);
                ranks.dismiss();
                return result;
            }
            lead(&mut Threads::new(threads)?)
        }
    }

    /// `path` with each `{rank}` in it replaced.
    pub fn for_rank(path: &Path, rank: Rank) -> PathBuf {
        Vec::from_path_lossy(path).replace("{rank}", rank.to_string()).into_path_buf_lossy()
    }
}
