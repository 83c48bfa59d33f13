//! The tolerance of the flow's solves. Unless the case gives one, it follows the error of the time
//! steps, since a solve that is far more exact than its step gains nothing.
//!
//! A scheme of order `k` is linearised about a velocity that it extrapolates. If that misses the
//! new one by the share `e`, the flow changes by about `e^(1/k)` in a step, and the step's own
//! error is about `e^(1 + 1/k)`. The solvers' errors add to `e`, but the higher power keeps them
//! from feeding on themselves.
//!
//! That overlooks the error with which a steady velocity moves an interface. It shows in the
//! residual of the first guess, which is what the earlier steps could not foresee.

use serde::{Deserialize, Serialize};

/// The tolerance over the step's error. Residuals are rough and change sign, so they add up far
/// less than the errors of the steps do.
const SHARE_OF_ERROR: f64 = 0.3;

/// The tolerance over the residual of the first guess.
const SHARE_OF_SURPRISE: f64 = 1e-3;

/// The tolerance of a solve that does not follow the steps, unless the case gives one.
pub const STRICT: f64 = 1e-8;

/// The tolerance of the roughest steps.
const LOOSEST: f64 = 1e-5;

/// The correction that the limiter should have to force in a step. It grows with the divergence
/// that the flow's solves leave, so a ceiling on their tolerance keeps it near this.
const FORCED_CORRECTION: f64 = 2e-8;

/// That ceiling at a start, and the factor by which it may rise in a step.
const FIRST_CEILING: f64 = 1e-6;
const CEILING_RISE: f64 = 1.25;

/// The most of its first residual that a relaxed solve may leave. Accepting a good first guess as
/// it is would let the solution drift along with the guesses.
const LEAST_REDUCTION: f64 = 0.05;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Tolerance {
    given: Option<f64>,
    /// What each of the latest two steps would have allowed. The smaller counts, so that a sudden
    /// start or an impact does not loosen the step after it.
    allowed: [f64; 2],
    ceiling: f64,
}

/// The sizes of the momentum equation's terms, in the norm of its residual.
#[derive(Clone, Copy, Default)]
pub struct Norms {
    /// The forces that the pressure does not balance.
    pub forces: f64,
    /// Those and the prescribed velocities, each of which counts as a row with its diagonal entry.
    pub load: f64,
    pub first_residual: f64,
}

/// How well a step's solution was foreseen.
pub struct Misses {
    /// The distance of the extrapolated velocity from the new one, over the size of that.
    pub extrapolation: f64,
    /// The residual of the first guess, over the load.
    pub first_guess: f64,
    /// The most by which a relative residual is magnified in the work of the load: the product of
    /// the norms of load and velocity, over that work. It is near one unless the residual's norm
    /// hides the forces on a stiff body in a soft fluid.
    pub magnification: f64,
}

impl Tolerance {
    pub fn new(given: Option<f64>) -> Self {
        Self { given, allowed: [0.0; 2], ceiling: FIRST_CEILING }
    }

    pub fn adapts(&self) -> bool {
        self.given.is_none()
    }

    /// The tolerance of the solves that are not relaxed, and the least of those that are.
    pub fn strict(&self) -> f64 {
        self.given.unwrap_or(STRICT)
    }

    /// The tolerance that the latest steps allow. It is zero if the case gives one, and at a start.
    pub fn relaxed(&self) -> f64 {
        self.allowed[0].min(self.allowed[1]).min(self.ceiling)
    }

    /// The residual that a solve has to reach. A prescribed velocity in a stiff fluid counts far
    /// more than the forces that it causes, so only those relax it.
    pub fn goal(&self, Norms { forces, load, first_residual }: Norms) -> f64 {
        (self.relaxed() * forces).min(LEAST_REDUCTION * first_residual).max(self.strict() * load)
    }

    /// Keeps the error in a motion small, if it is this `factor` times the tolerance.
    pub fn allow_for(&mut self, factor: f64) {
        self.ceiling = self.ceiling.min(LOOSEST / factor);
    }

    /// Takes note of the `correction` that the limiter has had to force in a step.
    pub fn follow_limiter(&mut self, correction: f64) {
        let harmless = self.relaxed().max(STRICT) * FORCED_CORRECTION / correction;
        self.ceiling = (CEILING_RISE * self.ceiling).min(harmless).clamp(STRICT, LOOSEST);
    }

    /// Takes note of a step of this `order`.
    pub fn follow(&mut self, order: usize, misses: impl FnOnce() -> Misses) {
        if self.adapts() {
            let Misses { extrapolation, first_guess, magnification } = misses();
            let error = extrapolation.powf(1.0 + (order as f64).recip());
            let allowed =
                (SHARE_OF_ERROR * error).max(SHARE_OF_SURPRISE * first_guess) / magnification;
            // A fluid at rest gives NaN, which `max` passes over.
            self.allowed = [allowed.max(0.0), self.allowed[0]];
        }
    }
}
