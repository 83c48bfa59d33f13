//! Runs on several ranks, beside the same runs on one. They need the feature `mpi`, and Open MPI's
//! `mpirun`.

mod agreement;
mod failures;
mod files;
mod hypre;
mod launcher;
mod library;
mod refinement;
mod sharp;
mod starting;
#[allow(dead_code)]
#[path = "../suite/support.rs"]
mod support;
