//! Which launcher started this process, and whether this binary can work under it.
//!
//! A binary under the wrong launcher would run as many separate jobs of one rank, with no error.

use anyhow::{Result, bail};

pub(crate) type Rank = usize;

const SLURM_ADVICE: &str = "`srun --mpi=pmix` for Open MPI or `srun --mpi=pmi2` for MPICH";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Brand {
    OpenMpi,
    /// The launcher of MPICH and its relatives.
    Hydra,
    /// `srun --mpi=pmi2`.
    SlurmPmi,
    /// `srun` with several tasks, and no sign of MPI.
    SlurmPlain,
    /// PMIx and Cray's PALS, which may serve either MPI.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Launcher {
    brand: Brand,
    pub rank: Rank,
    /// The number of ranks, if the launcher says.
    size: Option<usize>,
}

/// What a rank was started to do, as hashes.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Invocation {
    pub arguments: u64,
    /// `None` if it cannot read the input.
    pub input: Option<u64>,
}

impl Launcher {
    pub fn detect() -> Option<Self> {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let has = |name: &str| variable(name).is_some();
        let number = |name: &str| -> Option<usize> { variable(name)?.parse().ok() };
        let found = |brand: Brand, rank: Option<Rank>, size: Option<usize>| -> Option<Self> {
            Some(Self { brand, rank: rank.or(size.and(Some(0)))?, size })
        };
        let (pmi, pmi_size) = (number("PMI_RANK").or(number("PMI_ID")), number("PMI_SIZE"));
        // Hydra may itself run under Slurm, whose tasks are then its proxies and not our ranks.
        let is_hydra = has("MPI_LOCALRANKID") || !(has("SLURM_STEP_ID") || has("PALS_RANKID"));
        let other = number("PALS_RANKID").or(number("PMIX_RANK"));
        let tasks = number("SLURM_STEP_NUM_TASKS");
        found(Brand::OpenMpi, number("OMPI_COMM_WORLD_RANK"), number("OMPI_COMM_WORLD_SIZE"))
            .or_else(|| found(Brand::Hydra, pmi, pmi_size).filter(|_| is_hydra))
            .or_else(|| match (other, pmi, tasks) {
                // One task of `srun` is just a process, and may use threads like any other.
                (None | Some(0), None | Some(0), Some(..=1)) => None,
                (Some(_), ..) => found(Brand::Other, other, pmi_size.or(tasks)),
                (_, Some(_), _) => found(Brand::SlurmPmi, pmi, pmi_size.or(tasks)),
                _ => found(Brand::SlurmPlain, tasks.and(number("SLURM_PROCID")), tasks),
            })
    }

    /// Whether it has started this process as one of several ranks that are to work together.
    pub fn starts_a_job(self) -> bool {
        self.brand != Brand::SlurmPlain && self.size != Some(1)
    }

    /// Whether this process leaves it to rank 0 to say what all ranks would say.
    pub fn is_follower(self) -> bool {
        self.starts_a_job() && self.rank > 0
    }

    /// Refuses unless this launcher can start the MPI that calls itself `library`.
    pub fn check(self, library: Option<&str>) -> Result<()> {
        let (launcher, wrapper) = match self.brand {
            Brand::OpenMpi => ("Open MPI's launcher", "mpicc.openmpi"),
            Brand::Hydra => ("MPICH's launcher", "mpicc.mpich"),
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
        let built = match (library.map(|library| library.contains("Open MPI")), self.brand) {
            (None, Brand::SlurmPlain) => bail!("{apart}, with a caco from {build}"),
            // MPICH's relatives get to try, since Slurm's first PMI library needs no variables.
            (Some(true), Brand::SlurmPlain) => bail!(apart),
            (None, _) => "without MPI",
            (Some(true), Brand::Hydra) => "for Open MPI",
            (Some(false), Brand::OpenMpi) => "for MPICH",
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
    /// Refuses unless the `joined` ranks that MPI has found can be all that were started.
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
        self.brand == Brand::Hydra
    }

    /// Whether a rank can exit in the middle of `MPI_Finalize` without failing the job.
    pub(super) fn forgives_leaving(self) -> bool {
        matches!(self.brand, Brand::Hydra | Brand::SlurmPmi)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn launcher(variables: &str) -> Option<(Brand, Rank, Option<usize>)> {
        let find = |name: &str| {
            let mut pairs = variables.split_whitespace().filter_map(|pair| pair.split_once('='));
            pairs.find(|pair| pair.0 == name).map(|pair| pair.1.to_owned())
        };
        Launcher::from_variables(find).map(|found| (found.brand, found.rank, found.size))
    }

    #[test]
    fn launchers_are_told_apart() {
        let step = |rest: &str| {
            launcher(&format!("SLURM_STEP_ID=0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS={rest}"))
        };
        assert_eq!(launcher("SLURM_JOB_ID=7 SLURM_PROCID=0"), None);
        assert_eq!(step("1 PMIX_RANK=0"), None);
        assert_eq!(step("8"), Some((Brand::SlurmPlain, 0, Some(8))));
        assert_eq!(step("8 PMIX_RANK=0"), Some((Brand::Other, 0, Some(8))));
        assert_eq!(step("8 PMI_RANK=0 PMI_SIZE=8"), Some((Brand::SlurmPmi, 0, Some(8))));
        assert_eq!(
            step("1 PMI_RANK=3 PMI_SIZE=4 MPI_LOCALRANKID=3"),
            Some((Brand::Hydra, 3, Some(4)))
        );
        assert_eq!(step("1 PMI_ID=3 MPI_LOCALRANKID=3"), Some((Brand::Hydra, 3, None)));
        assert_eq!(launcher("PMI_ID=2"), Some((Brand::Hydra, 2, None)));
        assert_eq!(launcher("PALS_RANKID=2"), Some((Brand::Other, 2, None)));
        assert_eq!(
            launcher("PALS_RANKID=2 PMI_RANK=2 PMI_SIZE=4"),
            Some((Brand::Other, 2, Some(4)))
        );
        assert_eq!(launcher("OMPI_COMM_WORLD_SIZE=2"), Some((Brand::OpenMpi, 0, Some(2))));
    }
}
