//! Solves the linear systems of a step. Each solver iterates with a preconditioner that it keeps
//! from step to step, renews that when it no longer serves, and factorises only as a last resort.

mod balance;
mod flow;
mod quadratic;
mod scalar;
mod schur;
#[cfg(test)]
mod tests;

pub use balance::Balance;
pub use flow::{FlowSolver, FlowSystem};
pub use scalar::{ScalarKind, ScalarSolver};

use crate::linalg::vector::sum_of;
use crate::linalg::{Outcome, Point, is_within};

/// The iterations that a solve took, or why it failed.
pub type Solved = Result<usize, Unsolved>;

#[derive(Clone, Copy, Debug)]
pub struct Unsolved {
    /// Over the right-hand side.
    pub residual: f64,
    /// Where the residual is largest.
    pub near: Point,
}

/// Iterations to allow a preconditioner from an earlier step, then a new one, then a new one on a
/// system too large to factorise.
const STALE_LIMIT: usize = 48;
const FRESH_LIMIT: usize = 240;
const LAST_LIMIT: usize = 5000;

/// Whether a solve has met its goal, or come as close as rounding allows. No residual can be
/// smaller than the rounding errors of its largest terms, the diagonal times `x`.
fn is_solved(outcome: Outcome, weights: &[f32], x: &[f64]) -> bool {
    let largest_terms = || sum_of(x, x, weights, |x, _, weight| x * x / f64::from(weight)).sqrt();
    outcome.converged || is_within(outcome.residual, 16.0 * f64::EPSILON * largest_terms())
}

/// Decides when to renew a preconditioner: once the iterations taken beyond its best step have cost
/// as much as a new one would.
#[derive(Default)]
struct Wear {
    best: Option<usize>,
    excess: usize,
}

impl Wear {
    /// The cost of a renewal, in iterations.
    const RENEWAL: usize = 30;

    fn record(&mut self, iterations: usize) {
        let best = self.best.map_or(iterations, |best| best.min(iterations));
        // A step without iterations says nothing about the preconditioner.
        self.best = if iterations > 0 { Some(best) } else { self.best };
        self.excess += iterations - best;
    }

    fn is_worn_out(&self) -> bool {
        self.excess > Self::RENEWAL
    }
}
