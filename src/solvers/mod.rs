//! Solves the linear systems of a step. Each solver iterates with a preconditioner that it keeps
//! from step to step, renews that when it no longer serves, and factorises only as a last resort.

mod balance;
mod coarse;
mod density;
mod drift;
mod flow;
mod flow_system;
mod poisson;
mod quadratic;
mod scalar;
mod schur;
#[cfg(test)]
mod tests;
mod wear;

pub use balance::Balance;
pub use density::{DensitySystem, Domain};
pub use flow::FlowSolver;
pub use flow_system::FlowSystem;
pub use scalar::{ScalarKind, ScalarSolver};

use crate::fem::Grid;
use crate::linalg::vector::sum_of;
use crate::linalg::{Outcome, Point, is_within};
use crate::parallel::installed_memory;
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

/// Iterations to allow a new preconditioner, then new factors, or else a new preconditioner on a
/// system too large to factorise.
const FRESH_LIMIT: usize = 240;
const DIRECT_LIMIT: usize = 48;
const LAST_LIMIT: usize = 5000;

/// Whether a solve has met its goal, or come as close as rounding allows. No residual can be
/// smaller than the rounding errors of its largest terms, the diagonal times `x`.
fn is_solved(outcome: Outcome, weights: &[f32], x: &[f64]) -> bool {
    let largest_terms = || sum_of(x, x, weights, |x, _, weight| x * x / f64::from(weight)).sqrt();
    outcome.converged || is_within(outcome.residual, 16.0 * f64::EPSILON * largest_terms())
}

/// Whether the factors would fit into half of the memory. The sizes are fits to measurements on
/// coupled systems, which fill in the most.
fn can_factorise(grid: &Grid, unknowns: usize) -> bool {
    let (factor, power) = if grid.dimension() == 2 { (3800.0, 1.15) } else { (2300.0, 4.0 / 3.0) };
    let installed = installed_memory().map_or(8e9, |bytes| bytes as f64);
    factor * (unknowns as f64).powf(power) < installed / 2.0
}
