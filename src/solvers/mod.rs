//! Solves the linear systems of a step. Each solver iterates with a preconditioner that it keeps
//! from step to step, renews that when it no longer serves, and factorises only as a last resort.

mod archive;
mod coefficient_change;
mod fall_back;
mod first_guess;
mod poisson;
mod quadratic;
mod rebuild_policy;
mod scalar;
#[cfg(test)]
mod tests;
mod tolerance;

pub use archive::SolverArchive;
pub use coefficient_change::{Change, CoefficientChange};
pub use fall_back::{
    Effort, Factors, IterativeSystem, STALLED, Solved, Unsolved, factors_fit, rounding_floor, solve,
};
pub use first_guess::{ExtrapolatedGuess, SUDDEN_GROWTH};
pub use poisson::{needs_guide, poisson_guide, poisson_multigrid};
pub use quadratic::{
    Accuracy, CellInverse, CoarseCorrection, Diffusion, QuadraticOperator, QuadraticPreconditioner,
    QuadraticSolver, ScalarOperator,
};
pub use rebuild_policy::RebuildPolicy;
pub use scalar::{ScalarKind, ScalarSolver};
pub use tolerance::{Latitude, Misses, Norms, STRICT, Tolerance};
