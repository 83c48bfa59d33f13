//! How far a step may exceed the capillary limit of explicit surface tension.

use super::SharpInterface;
use crate::fem::{Grid, LevelSet, PointField, ScalarView};
use crate::interface::capillary_limit::CapillaryLimit;
use crate::mesh::Shape;
use crate::parallel::any_rank;

/// The capillary limits in a step at a Courant number of one. A wave of 25 cells then has 18 steps
/// in a period.
const CAPILLARY_LIMITS: f64 = 10.0;

/// A contact line whose angle has a smaller sine than `ACUTE` is stiffer than the implicit term
/// allows for. It is stable for `AT_CONTACT` capillary limits times the square of that sine.
const ACUTE: f64 = 0.85;
const AT_CONTACT: f64 = 5.0;

/// The capillary limits that are stable on tetrahedra, where slivers can make the curvature stiffer
/// than the implicit term too.
const ON_TETRAHEDRA: f64 = 2.5;

impl SharpInterface {
    /// The longest step for a case with this `cfl`, or with a fixed step. `fraction` tells the side
    /// of each vertex.
    pub fn capillary_step(
        &self,
        (grid, level_set): (&Grid, &LevelSet),
        fraction: ScalarView,
        viscosity: &PointField<f64>,
        cfl: Option<f64>,
    ) -> f64 {
        let sine = self.walls.least_sine(grid, level_set);
        let has_tetrahedra = any_rank(
            level_set.cut.iter().any(|cut| grid.mesh.shape(cut.cell) == Shape::Tetrahedron),
        );
        let mut stable = if has_tetrahedra { ON_TETRAHEDRA } else { f64::INFINITY };
        if sine < ACUTE {
            stable = stable.min((AT_CONTACT * sine * sine).max(1.0));
        }
        let limits = cfl.map_or(stable, |cfl| stable.min(CAPILLARY_LIMITS * cfl));
        let (surface_tension, mixture) = (self.tension.greatest, self.mixture);
        if surface_tension == 0.0 || limits.is_infinite() {
            return f64::INFINITY;
        }
        let limit = CapillaryLimit { surface_tension, mixture, fraction, viscosity };
        limits * limit.longest_step(grid, &mut vec![0.0; grid.batch_count()])
    }
}
