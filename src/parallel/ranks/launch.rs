//! How `mpirun` or `srun` has started this process, as far as the environment tells.

use std::time::Duration;

/// The number of ranks and this one's own, for Open MPI, for MPICH and its kin, and for Slurm.
const VARIABLES: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// Longer than a launcher takes to end all ranks once one has failed.
const GRACE: Duration = Duration::from_secs(4);

#[derive(Clone, Copy)]
pub struct Launch {
    pub ranks: usize,
    pub rank: usize,
    /// The variable that says so.
    pub variable: &'static str,
}

impl Launch {
    /// `None` for a process that is on its own.
    pub fn find() -> Option<Self> {
        let number = |name| std::env::var(name).ok()?.parse().ok();
        let of_launcher = |[variable, own]: [&'static str; 2]| {
            Some(Self { ranks: number(variable)?, rank: number(own).unwrap_or(0), variable })
        };
        VARIABLES.into_iter().find_map(of_launcher).filter(|launch| launch.ranks > 1)
    }

    /// Before a failure on which the ranks cannot agree. If the first has it too, only that one
    /// lives to report it.
    pub fn let_first_rank_fail(self) {
        if self.rank > 0 {
            std::thread::sleep(GRACE);
        }
    }
}
