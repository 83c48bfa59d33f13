//! Solves the linear systems of a step. Each solver iterates with a preconditioner that it keeps
//! from step to step, renews that when it no longer serves, and factorises only as a last resort.

mod balance;
mod coarse;
mod density;
mod drift;
mod flow;
mod flow_system;
mod ladder;
mod poisson;
mod quadratic;
mod rigid;
mod scalar;
mod schur;
#[cfg(test)]
mod tests;
mod wear;

pub use balance::{Balance, Weight};
pub use density::{DensitySystem, Domain};
pub use flow::FlowSolver;
pub use flow_system::FlowSystem;
pub use scalar::{ScalarKind, ScalarSolver};
pub use schur::OPEN_STIFFNESS;

use crate::linalg::Point;
use wear::Wear;

/// The iterations that a solve took, or why it failed.
pub type Solved = Result<usize, Unsolved>;

#[derive(Clone, Copy, Debug)]
pub struct Unsolved {
    /// Over the right-hand side.
    pub residual: f64,
    /// Where the residual is largest.
    pub near: Point,
}
