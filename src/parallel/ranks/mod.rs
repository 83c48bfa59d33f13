//! Communication between the MPI ranks of a run. Each rank holds a part of the mesh, and owns some
//! of the unknowns there; the others are ghosts, which copy their owners' values.
//!
//! Every function here that communicates is collective: all ranks must call it in the same order,
//! and never from a task of a parallel loop. On one rank nothing is sent.

mod collective;
mod halo;
mod launch;
#[cfg(feature = "mpi")]
mod mpi;
mod order;
mod ownership;
mod world;

pub use collective::{
    agreed, any_rank, bounds_over_ranks, deliver, from_first_rank, gather_on_all_ranks,
    gather_on_first_rank, greatest_of_ranks, max_over_ranks, min_over_ranks, minima_over_ranks,
    on_first_rank, scatter_from_first_rank, sum_over_ranks, sums_over_ranks, union_over_ranks,
};
pub use halo::{GhostExchange, Halo};
pub use launch::Launch;
pub use order::Order;
pub use ownership::{Layout, Ownership};
pub use world::{cores_per_rank, join_ranks, leave_ranks, rank, ranks, ranks_on_machine};
