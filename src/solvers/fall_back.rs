//! The fall-back chain that drives every linear solve. It tries the preconditioner from earlier
//! steps, then a rebuilt one, and then a sparse LU factorisation.

use super::RebuildPolicy;
use crate::fem::{FieldKind, Grid};
use crate::linalg::vector::update;
use crate::linalg::{Norm, Outcome, Point, is_within};

/// The iterations to allow a rebuilt preconditioner. `DIRECT_LIMIT` is for new LU factors, and
/// `LAST_LIMIT` for a rebuilt preconditioner on a system too large to factorise.
const REBUILT_LIMIT: usize = 240;
const DIRECT_LIMIT: usize = 48;
const LAST_LIMIT: usize = 5000;

/// A residual that no longer falls is accepted up to this many times its [`rounding_floor`].
pub const STALLED: f64 = 16.0;

/// The iterations that a solve took, or why it failed.
pub type Solved = Result<usize, Unsolved>;

#[derive(Clone, Copy, Debug)]
pub struct Unsolved {
    /// The residual that is left, relative to the system's [`scale`](IterativeSystem::scale).
    pub residual: f64,
    /// Where the residual is largest.
    pub near: Point,
}

/// A linear system with a Krylov method, whose preconditioner is kept from one solve to the next.
pub trait IterativeSystem {
    fn grid(&self) -> &Grid;
    /// The kind of field that the system solves for.
    fn kind(&self) -> FieldKind;
    /// The norm in which residuals are measured.
    fn norm(&self) -> Norm<'_>;
    /// The size of the right side, in the norm of the residuals.
    fn scale(&self) -> f64;
    fn residual(&self, x: &[f64], residual: &mut [f64]);
    /// The position of the unknown with the greatest of the `scores`.
    fn place_of_greatest(&self, scores: &[f64]) -> Point {
        self.grid().place_of_greatest(self.kind(), scores)
    }

    fn policy(&mut self) -> &mut RebuildPolicy;

    /// Whether it has a preconditioner that was built for a system of this kind.
    fn has_preconditioner(&self) -> bool;
    /// Cheaply adapts the kept preconditioner to the present coefficients.
    fn refresh(&mut self) {}
    fn rebuild(&mut self);
    fn factors(&self) -> Factors {
        Factors::Unavailable
    }
    /// Makes LU factors the preconditioner. It may reset `x`.
    fn factorise(&mut self, _x: &mut [f64]) {}

    /// Improves `x` by up to `limit` iterations.
    fn iterate(&mut self, x: &mut [f64], limit: usize) -> Outcome;
}

/// Whether a system can fall back on a factorisation.
#[derive(Clone, Copy, PartialEq)]
pub enum Factors {
    Unavailable,
    Available,
    /// The latest solve needed LU factors, so this one probably will.
    Expected,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    /// The solve fails unless it reaches its goal.
    Converge,
    /// At most this many iterations with each preconditioner. Any finite result will do.
    Improve(usize),
}

/// Solves the system through the fall-back chain, from the first guess in `x`.
pub fn solve(system: &mut dyn IterativeSystem, x: &mut [f64], effort: Effort) -> Solved {
    let (iterations, Outcome { converged, residual, .. }) = fall_back(system, x, effort);
    if converged || (effort != Effort::Converge && residual.is_finite()) {
        return Ok(iterations);
    }
    let mut rows = vec![0.0; x.len()];
    system.residual(x, &mut rows);
    update(&mut rows, system.norm().weights, |row, weight| f64::from(weight) * row * row);
    let near = system.place_of_greatest(&rows);
    Err(Unsolved { residual: residual / system.scale(), near })
}

/// Tries the kept preconditioner, a rebuilt one and LU factors in turn. Returns the iterations of
/// all attempts, and the outcome of the last.
fn fall_back(system: &mut dyn IterativeSystem, x: &mut [f64], effort: Effort) -> (usize, Outcome) {
    let (factors, mut iterations) = (system.factors(), 0);
    let mut attempt = |system: &mut dyn IterativeSystem, x: &mut [f64], limit| {
        let outcome = match effort {
            Effort::Converge => allow_for_rounding(system.iterate(x, limit), system.norm(), x),
            Effort::Improve(limit) => system.iterate(x, limit),
        };
        iterations += outcome.iterations;
        (iterations, outcome)
    };

    let keeps = system.has_preconditioner() && !system.policy().is_due();
    if keeps {
        system.refresh();
        let patience = system.policy().patience();
        let (iterations, outcome) = attempt(system, x, patience);
        match outcome.converged || effort != Effort::Converge {
            true => system.policy().record(outcome.iterations),
            false => system.policy().record_failure(),
        }
        if outcome.converged {
            return (iterations, outcome);
        }
    }

    system.policy().restart();
    system.rebuild();
    let limit = match factors {
        Factors::Expected => DIRECT_LIMIT,
        Factors::Available => REBUILT_LIMIT,
        Factors::Unavailable => LAST_LIMIT,
    };
    let (iterations, outcome) = attempt(system, x, limit);
    // A solve that the old preconditioner took most of the way shows too little of the new one.
    if effort != Effort::Converge || (outcome.converged && !keeps) {
        system.policy().record(outcome.iterations);
    }
    if outcome.converged || factors == Factors::Unavailable {
        return (iterations, outcome);
    }

    system.factorise(x);
    let (iterations, outcome) = attempt(system, x, DIRECT_LIMIT);
    system.policy().record(outcome.iterations);
    (iterations, outcome)
}

/// The residual below which no solve aims. None can be smaller than the rounding errors of its
/// largest terms, the diagonal times `x`.
pub fn rounding_floor(norm: Norm, x: &[f64]) -> f64 {
    f64::EPSILON * norm.of_diagonal_times(x)
}

/// Counts a solve as converged if it has stalled close to the [`rounding_floor`].
fn allow_for_rounding(outcome: Outcome, norm: Norm, x: &[f64]) -> Outcome {
    let converged =
        outcome.converged || is_within(outcome.residual, STALLED * rounding_floor(norm, x));
    Outcome { converged, ..outcome }
}

/// Whether the LU factors of a system with this `norm` would fit into half of one machine's memory.
/// The sizes are fits to measurements on coupled systems, which fill in the most.
pub fn factors_fit(grid: &Grid, norm: Norm) -> bool {
    let (factor, power) = if grid.dimension() == 2 { (3800.0, 1.15) } else { (2300.0, 4.0 / 3.0) };
    let unknowns = norm.layout.total(norm.weights.len()) as f64;
    factor * unknowns.powf(power) < grid.least_memory / 2.0
}
