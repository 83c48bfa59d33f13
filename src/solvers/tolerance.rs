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
//!
//! A viscosity that follows the shear rate is taken from earlier steps too. Its change is most of
//! that residual, and is an error of the step itself. So its solves may be much looser.

use serde::{Deserialize, Serialize};

/// The tolerance over the step's error. Residuals are rough and change sign, so they add up far
/// less than the errors of the steps do.
const SHARE_OF_ERROR: f64 = 0.3;

/// How far the solves may relax.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Latitude {
    /// The tolerance over the residual of the first guess.
    share_of_surprise: f64,
    /// What stands for that residual if it is too rough to tell, as where an interface has moved.
    rough_surprise: f64,
    /// The tolerance of the roughest steps.
    loosest: f64,
    /// The correction that the limiter should have to force in a step. It grows with the divergence
    /// that the flow's solves leave, so a ceiling on their tolerance keeps it near this. The less
    /// else limits them, the farther it strays.
    forced_correction: f64,
}

impl Latitude {
    const USUAL: Self = Self {
        share_of_surprise: 1e-3,
        rough_surprise: 0.0,
        loosest: 1e-5,
        forced_correction: 2e-8,
    };

    pub fn new(is_viscosity_lagged: bool, has_sharp_interface: bool) -> Self {
        match (is_viscosity_lagged, has_sharp_interface) {
            (false, _) => Self::USUAL,
            (true, false) => Self {
                share_of_surprise: 3e-2,
                rough_surprise: 0.0,
                loosest: 1e-3,
                forced_correction: 5e-9,
            },
            // Most of the residual is where nodes have changed fluids, which is no error of the
            // step.
            (true, true) => Self { rough_surprise: 0.1, loosest: 1e-3, ..Self::USUAL },
        }
    }
}

/// The tolerance of a solve that does not follow the steps, unless the case gives one.
pub const STRICT: f64 = 1e-8;

/// The [ceiling](Latitude::forced_correction) on the tolerance at a start, and the factor by which
/// it may rise in a step.
const FIRST_CEILING: f64 = 1e-6;
const CEILING_RISE: f64 = 1.25;

/// The most of its first residual that a relaxed solve may leave. Accepting a good first guess as
/// it is would let the solution drift along with the guesses.
const LEAST_REDUCTION: f64 = 0.05;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Tolerance {
    given: Option<f64>,
    latitude: Latitude,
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
    /// The residual of the first guess, over the load. `None` if the guess is rough, since it may
    /// only have missed a static pressure.
    pub first_guess: Option<f64>,
    /// The most by which a relative residual is magnified in the work of the load: the product of
    /// the norms of load and velocity, over that work. It is near one unless the residual's norm
    /// hides the forces on a stiff body in a soft fluid.
    pub magnification: f64,
}

impl Tolerance {
    pub fn new(given: Option<f64>, latitude: Latitude) -> Self {
        Self { given, latitude, allowed: [0.0; 2], ceiling: FIRST_CEILING }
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

    /// The tolerance of the latest steps as a given one, for a solve that is no step.
    pub fn fixed(&self) -> Self {
        Self::new(Some(self.relaxed().max(self.strict())), self.latitude)
    }

    /// The residual that a solve has to reach. A prescribed velocity in a stiff fluid counts far
    /// more than the forces that it causes, so only those relax it.
    pub fn goal(&self, Norms { forces, load, first_residual }: Norms) -> f64 {
        (self.relaxed() * forces).min(LEAST_REDUCTION * first_residual).max(self.strict() * load)
    }

    /// Keeps the error in a motion small, if it is this `factor` times the tolerance.
    pub fn allow_for(&mut self, factor: f64) {
        self.ceiling = self.ceiling.min(Latitude::USUAL.loosest / factor);
    }

    /// Takes note of the `correction` that the limiter has had to force in a step.
    pub fn follow_limiter(&mut self, correction: f64) {
        let Latitude { forced_correction, loosest, .. } = self.latitude;
        let harmless = self.relaxed().max(STRICT) * forced_correction / correction;
        self.ceiling = (CEILING_RISE * self.ceiling).min(harmless).clamp(STRICT, loosest);
    }

    /// Takes note of a step of this `order`.
    pub fn follow(&mut self, order: usize, misses: impl FnOnce() -> Misses) {
        if self.adapts() {
            let Misses { extrapolation, first_guess, magnification } = misses();
            let error = extrapolation.powf(1.0 + (order as f64).recip());
            let Latitude { share_of_surprise, rough_surprise, .. } = self.latitude;
            let surprise = first_guess.unwrap_or(rough_surprise);
            let allowed =
                (SHARE_OF_ERROR * error).max(share_of_surprise * surprise) / magnification;
            // A fluid at rest gives NaN, which `max` passes over.
            self.allowed = [allowed.max(0.0), self.allowed[0]];
        }
    }
}
