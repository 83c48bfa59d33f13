//! How `mpirun` or `srun` has started this process, as far as the environment tells.

use std::time::Duration;

/// The variables of one launcher.
enum Launcher {
    /// The number of ranks, and this one's own.
    Counting(&'static str, &'static str),
    /// Only this one's own.
    Numbering(&'static str),
}

/// The first that is set decides. An `mpirun` comes before Slurm, since it may run in a job's step.
const LAUNCHERS: [Launcher; 7] = [
    Launcher::Counting("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    // MPICH and its kin, over a pipe and over a port.
    Launcher::Counting("PMI_SIZE", "PMI_RANK"),
    Launcher::Numbering("PMI_ID"),
    Launcher::Counting("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    Launcher::Numbering("PMI_RANK"),
    Launcher::Numbering("PMIX_RANK"),
    // HPE Cray's.
    Launcher::Numbering("PALS_RANKID"),
];

/// The ranks on this machine, from launchers that do not count them all.
const LOCAL_COUNTS: [&str; 2] = ["MPI_LOCALNRANKS", "PALS_LOCAL_SIZE"];

/// Open MPI and Slurm set these with their counts. Where one is left without its count, the user
/// has unset that for separate runs, and the `PMIX_RANK` that they also set means nothing.
const BESIDE_COUNTS: [&str; 2] = ["OMPI_COMM_WORLD_RANK", "SLURM_STEP_NUM_NODES"];

/// Longer than a launcher takes to end all ranks once one has failed.
const GRACE: Duration = Duration::from_secs(4);

#[derive(Clone, Copy)]
pub struct Launch {
    /// Unless they are counted, there may be more, and only MPI can tell.
    pub ranks: usize,
    pub is_counted: bool,
    pub rank: usize,
}

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse::<u32>().ok().map(|number| number as usize)
}

impl Launcher {
    /// The one that shows that it has started this process.
    fn variable(&self) -> Option<&'static str> {
        let is_waived = || BESIDE_COUNTS.into_iter().any(|name| number(name).is_some());
        match *self {
            Self::Numbering("PMIX_RANK") if is_waived() => None,
            Self::Counting(name, _) | Self::Numbering(name) => number(name).map(|_| name),
        }
    }

    fn launch(&self) -> Option<Launch> {
        let value = number(self.variable()?)?;
        Some(match self {
            Self::Counting(_, own) => {
                Launch { ranks: value, is_counted: true, rank: number(own).unwrap_or(0) }
            }
            Self::Numbering(_) => {
                let ranks = LOCAL_COUNTS.into_iter().filter_map(number).fold(value + 1, usize::max);
                Launch { ranks, is_counted: false, rank: value }
            }
        })
    }
}

impl Launch {
    /// `None` for a process that is known to be on its own.
    pub fn find() -> Option<Self> {
        let launch = LAUNCHERS.iter().find_map(Launcher::launch);
        launch.filter(|launch| launch.ranks > 1 || !launch.is_counted)
    }

    /// Those to unset for a process to be on its own.
    pub fn variables() -> Vec<&'static str> {
        LAUNCHERS.iter().filter_map(Launcher::variable).collect()
    }

    /// Whether nothing shows that there are others.
    pub fn may_be_alone(self) -> bool {
        self.ranks == 1
    }

    /// Before a failure on which the ranks cannot agree. If the first has it too, only that one
    /// lives to report it.
    pub fn let_first_rank_fail(self) {
        if self.rank > 0 {
            std::thread::sleep(GRACE);
        }
    }
}
