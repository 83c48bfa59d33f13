//! Runs on several ranks, beside the same runs on one. They need the feature `mpi`, and Open MPI's
//! `mpirun`.

mod agreement;
mod failures;
mod files;
mod launcher;
mod library;
#[allow(dead_code)]
#[path = "../suite/support.rs"]
mod support;
