//! What the commands that run under `mpirun` share.

use std::time::Duration;

use super::arguments::seconds;

#[derive(clap::Args)]
pub(super) struct RankArgs {
    /// Under mpirun, end the job if a rank is silent for this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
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

    use crate::cluster::{Job, Launcher, Rank, World};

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
    }

    /// `path` with each `{rank}` in it replaced.
    pub fn for_rank(path: &Path, rank: Rank) -> PathBuf {
        Vec::from_path_lossy(path).replace("{rank}", rank.to_string()).into_path_buf_lossy()
    }
}
