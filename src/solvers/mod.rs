//! Solves the linear systems of a step. Each solver iterates with a preconditioner that it keeps
//! from step to step, renews that when it no longer serves, and factorises only as a last resort.

mod balance;
mod flow;
mod quadratic;
mod scalar;
mod schur;
#[cfg(test)]
mod tests;
mod wear;

pub use balance::Balance;
pub use flow::{FlowSolver, FlowSystem};
pub use scalar::{ScalarKind, ScalarSolver};

use crate::linalg::vector::sum_of;
use crate::linalg::{Outcome, Point, is_within};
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
