//! The factor of `⟨u, w⟩` on open boundaries: `½ρa·n` from convection, and a resistance to
//! backflow.
//!
//! Where `a·n < 0` the first brings in kinetic energy that nothing limits, and a vortex on its way
//! out can draw in a jet that grows without bound.

use std::ops::Range;

use crate::fem::{SurfacePoint, surface_integral};

/// The cell Péclet number `ρ|a·n|h/μ` up to which viscosity alone holds backflow in check.
const RESOLVED: f64 = 4.0;

/// The open points of one boundary entry.
#[derive(Clone)]
pub struct Opening {
    pub points: Range<usize>,
    /// Whether the case gives the traction or pressure here, which the solution should then have.
    pub is_given: bool,
}

impl Opening {
    /// Adds the resistance to the first of each point's `½ρa·n` and `μ`.
    ///
    /// An outflow cancels all the energy that enters. A given traction is disturbed only where the
    /// mesh cannot resolve the backflow, and the less the more it serves as an inlet.
    pub(super) fn resist_backflow(&self, open: &[SurfacePoint], coefficients: &mut [(f64, f64)]) {
        let (open, coefficients) =
            (&open[self.points.clone()], &mut coefficients[self.points.clone()]);
        let total = |sense: f64| -> f64 {
            surface_integral(
                open.iter().zip(coefficients.iter().map(|(flux, _)| (sense * flux).max(0.0))),
            )
        };
        let returning = self.is_given.then(|| (total(1.0) / total(-1.0)).min(1.0));
        for (point, (half_flux, viscosity)) in open.iter().zip(coefficients) {
            *half_flux += match returning {
                Some(returning) => {
                    returning * (-*half_flux - RESOLVED / 2.0 * *viscosity / point.depth).max(0.0)
                }
                None => (-*half_flux).max(0.0),
            };
        }
    }
}
