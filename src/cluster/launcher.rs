//! Which launcher started this process, and whether this binary can work under it.
//!
//! A binary under the wrong launcher would run as many separate jobs of one rank, with no error.

use anyhow::{Result, bail};

pub(crate) type Rank = usize;

const SLURM_ADVICE: &str = "`srun --mpi=pmix` for Open MPI or `srun --mpi=pmi2` for MPICH";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LauncherKind {
    OpenMpi,
    /// The launcher of MPICH and its relatives.
    Hydra,
    /// `srun --mpi=pmi2`.
    SlurmPmi,
    /// `srun` with several tasks, and no sign of MPI.
    SlurmPlain,
    /// PMIx, Flux and Cray's PALS, which may serve either MPI.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Launcher {
    kind: LauncherKind,
    pub rank: Rank,
    /// The number of ranks, if the launcher says.
    size: Option<usize>,
}

/// What a rank was started to do. Ranks compare this to find out whether they are one search.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Invocation {
    /// A hash of the command line.
    pub arguments: u64,
    /// A hash of the input, or `None` if the rank cannot read it.
    pub input: Option<u64>,
}

impl Launcher {
    pub fn detect() -> Option<Self> {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let has = |name: &str| variable(name).is_some();
        let number = |name: &str| -> Option<usize> { variable(name)?.parse().ok() };
        let found = |kind: LauncherKind, rank: Option<Rank>, size: Option<usize>| -> Option<Self> {
            Some(Self { kind, rank: rank.or(size.and(Some(0)))?, size })
        };
        let (pmi, pmi_size) = (number("PMI_RANK").or(number("PMI_ID")), number("PMI_SIZE"));
        // Slurm, PALS and Flux set Hydra's variables too. Hydra may itself run under one of them, whose
        // tasks are then its proxies and not the ranks.
        let is_flux = has("FLUX_JOB_ID");
        let is_hydra =
            has("MPI_LOCALRANKID") || !(has("SLURM_STEP_ID") || has("PALS_RANKID") || is_flux);
        let mut other = number("PALS_RANKID").or(number("PMIX_RANK"));
        let mut tasks = number("SLURM_STEP_NUM_TASKS");
        if is_flux {
            // Flux may itself run as a step of Slurm, whose variables then describe its brokers.
            other = pmi.or(number("FLUX_TASK_RANK")).or(other);
            tasks = pmi_size.or(number("FLUX_JOB_SIZE"));
        }
        found(LauncherKind::OpenMpi, number("OMPI_COMM_WORLD_RANK"), number("OMPI_COMM_WORLD_SIZE"))
            .or_else(|| found(LauncherKind::Hydra, pmi, pmi_size).filter(|_| is_hydra))
            .or_else(|| match (other, pmi, tasks) {
                // One task of `srun` or Flux is just a process, and may use threads like any other.
                (None | Some(0), None | Some(0), Some(..=1)) => None,
                (Some(_), ..) => found(LauncherKind::Other, other, pmi_size.or(tasks)),
                (_, Some(_), _) => found(LauncherKind::SlurmPmi, pmi, pmi_size.or(tasks)),
                _ => found(LauncherKind::SlurmPlain, tasks.and(number("SLURM_PROCID")), tasks),
            })
    }

    /// Whether the launcher has started this process as one of several ranks that are to work together.
    pub fn starts_a_job(self) -> bool {
        self.kind != LauncherKind::SlurmPlain && self.size != Some(1)
    }

    /// Whether this process leaves it to rank 0 to print an error that all ranks would have.
    pub fn is_follower(self) -> bool {
        self.starts_a_job() && self.rank > 0
    }

    /// Refuses unless this launcher can start the MPI whose version string is `library`. That is
    /// `None` in a build without MPI.
    pub fn check(self, library: Option<&str>) -> Result<()> {
        let (launcher, wrapper) = match self.kind {
            LauncherKind::OpenMpi => ("Open MPI's launcher", "mpicc.openmpi"),
            LauncherKind::Hydra => ("MPICH's launcher", "mpicc.mpich"),
            _ => ("an MPI launcher", "mpicc"),
        };
        let build = format!(
            "`MPICC={wrapper} cargo build --release --features mpi --target-dir target/{wrapper}`"
        );
        let apart = format!(
            "srun started {} tasks without MPI, and each would do the whole work alone; start one \
             task, or use {SLURM_ADVICE}",
            self.size.unwrap_or_default()
        );
        let built = match (library.map(|library| library.contains("Open MPI")), self.kind) {
            (None, LauncherKind::SlurmPlain) => bail!("{apart}, with a caco from {build}"),
            // Only Open MPI is refused here. MPICH and its relatives may still join, since
            // Slurm's first PMI library needs no variables.
            (Some(true), LauncherKind::SlurmPlain) => bail!(apart),
            (None, _) => "without MPI",
            (Some(true), LauncherKind::Hydra) => "for Open MPI",
            (Some(false), LauncherKind::OpenMpi) => "for MPICH",
            (Some(_), _) => return Ok(()),
        };
        bail!(
            "{launcher} started this caco, which was built {built}; build one for it with {build}, \
             or run it without the launcher to use threads"
        )
    }
}

#[cfg(feature = "mpi")]
impl Launcher {
    /// Refuses if the number of ranks that MPI has `joined` contradicts what the launcher has said.
    pub(super) fn check_size(self, joined: usize) -> Result<()> {
        let started = match self.size {
            Some(size) if size != joined => size.to_string(),
            None if self.rank >= joined => format!("at least {}", self.rank + 1),
            _ => return Ok(()),
        };
        bail!(
            "the launcher started {started} ranks, but MPI joined only {joined}; use the launcher \
             of the MPI that caco was built with (under Slurm, {SLURM_ADVICE})"
        )
    }

    pub(super) fn is_hydra(self) -> bool {
        self.kind == LauncherKind::Hydra
    }

    /// Whether a rank can exit in the middle of `MPI_Finalize` without failing the job.
    pub(super) fn allows_exit_in_finalize(self) -> bool {
        matches!(self.kind, LauncherKind::Hydra | LauncherKind::SlurmPmi)
    }
}

#[cfg(test)]
mod tests {
    use super::LauncherKind::*;
    use super::*;

    fn launcher(variables: &str) -> Option<(LauncherKind, Rank, Option<usize>)> {
        let find = |name: &str| {
            let mut pairs = variables.split_whitespace().filter_map(|pair| pair.split_once('='));
            pairs.find(|pair| pair.0 == name).map(|pair| pair.1.to_owned())
        };
        Launcher::from_variables(find).map(|found| (found.kind, found.rank, found.size))
    }

    #[test]
    fn launchers_are_told_apart() {
        let step = |rest: &str| {
            launcher(&format!("SLURM_STEP_ID=0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS={rest}"))
        };
        assert_eq!(launcher("SLURM_JOB_ID=7 SLURM_PROCID=0"), None);
        assert_eq!(step("1 PMIX_RANK=0"), None);
        assert_eq!(step("8"), Some((SlurmPlain, 0, Some(8))));
        assert_eq!(step("8 PMIX_RANK=0"), Some((Other, 0, Some(8))));
        assert_eq!(step("8 PMI_RANK=0 PMI_SIZE=8"), Some((SlurmPmi, 0, Some(8))));
        assert_eq!(step("1 PMI_RANK=3 PMI_SIZE=4 MPI_LOCALRANKID=3"), Some((Hydra, 3, Some(4))));
        assert_eq!(step("1 PMI_ID=3 MPI_LOCALRANKID=3"), Some((Hydra, 3, None)));
        assert_eq!(launcher("PMI_ID=2"), Some((Hydra, 2, None)));
        assert_eq!(launcher("PALS_RANKID=2"), Some((Other, 2, None)));
        assert_eq!(launcher("PALS_RANKID=2 PMI_RANK=2 PMI_SIZE=4"), Some((Other, 2, Some(4))));
        let flux = |rest: &str| launcher(&format!("FLUX_JOB_ID=f1 {rest}"));
        assert_eq!(flux(""), None);
        assert_eq!(flux("PMI_RANK=0 PMI_SIZE=1"), None);
        assert_eq!(flux("PMI_RANK=0 PMI_SIZE=1 SLURM_STEP_ID=0 SLURM_STEP_NUM_TASKS=8"), None);
        assert_eq!(flux("PMI_RANK=2 PMI_SIZE=4"), Some((Other, 2, Some(4))));
        assert_eq!(flux("PMIX_RANK=2 FLUX_TASK_RANK=2 FLUX_JOB_SIZE=4"), Some((Other, 2, Some(4))));
        assert_eq!(flux("PMI_RANK=2 PMI_SIZE=4 MPI_LOCALRANKID=2"), Some((Hydra, 2, Some(4))));
        assert_eq!(launcher("OMPI_COMM_WORLD_SIZE=2"), Some((OpenMpi, 0, Some(2))));
    }
}
