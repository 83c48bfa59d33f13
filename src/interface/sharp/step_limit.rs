//! The longest adaptive step that follows an interface with surface tension.
//!
//! The implicit tension is stable far beyond the capillary limit, but damps the waves that a step does
//! not resolve. So a step resolves those that are there: the interface's correction, which is its
//! acceleration, has to be a small share of its path. All factors here are per unit of `time.cfl`.

use super::{SharpInterface, Unforeseen};
use crate::fem::{Grid, PointField, ScalarView};
use crate::interface::capillary_limit::CapillaryLimit;

/// The capillary limits that a step may always take. A wave of 25 cells then has 35 steps in a
/// period at a Courant number of one half, and no shorter one is worth following.
const LEAST_LIMITS: f64 = 10.0;

/// The most capillary limits. Beyond them the solves take more iterations than they save steps.
const MOST_LIMITS: f64 = 100.0;

/// The correction over the path. At a Courant number of one half, a wave has 50 steps in a period.
const SHARE_OF_PATH: f64 = 0.125;

/// The correction, in cells, that the errors of the curvature cause in a drop at rest.
const NOISE: f64 = 1e-3;

impl SharpInterface {
    /// The step that a case with this `cfl` may always take. `fraction` tells the side of each vertex.
    pub fn least_step(
        &self,
        grid: &Grid,
        fraction: ScalarView,
        viscosity: &PointField<f64>,
        cfl: f64,
    ) -> f64 {
        let (surface_tension, mixture) = (self.tension.greatest, self.mixture);
        if surface_tension == 0.0 {
            return f64::INFINITY;
        }
        let limit = CapillaryLimit { surface_tension, mixture, fraction, viscosity };
        LEAST_LIMITS * cfl * limit.longest_step(grid, &mut vec![0.0; grid.batch_count()])
    }
}

impl Unforeseen {
    /// The longest step after one of this `size`, where the `least` is always allowed.
    pub fn longest_step(self, size: f64, least: f64, cfl: f64) -> f64 {
        let allowed = cfl * (SHARE_OF_PATH * self.path + NOISE);
        (size * (allowed / self.correction).sqrt()).clamp(least, least * MOST_LIMITS / LEAST_LIMITS)
    }
}
