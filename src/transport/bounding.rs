//! What bounded transport adds to the linear solve: it finds the integral that the new level must
//! have, and limits the solution to its bounds with that integral.

use super::conservation::LocalConservation;
use super::limiter::{Limiter, Nodes};
use super::outflow::Outflow;
use super::system::ScalarSystem;
use super::{ForcedCorrection, ScalarEquation, TransportStep};
use crate::discretisation::Discretisation;
use crate::fem::Degree;
use crate::linalg::vector::add;
use crate::physics::{contrast, magnitude};

/// The error that a bounded solve may leave, over the step's change.
const SHARE_OF_CHANGE: f64 = 0.01;
/// The least tolerance of a bounded solve, which rounding still allows.
const LEAST_TOLERANCE: f64 = 1e-14;

pub struct Bounding {
    limiter: Limiter,
    outflow: Outflow,
    /// The sum of the load, which is what the step has to distribute.
    supply: f64,
    /// The local mass correction. `None` on the linear space, where the equation conserves the
    /// scalar by itself.
    conservation: Option<LocalConservation>,
    /// On the quadratic space, the coefficients of the latest result.
    pub(super) coefficients: Vec<f64>,
}

impl Bounding {
    pub fn new(domain: &Discretisation) -> Self {
        let space = domain.scalar_space();
        Self {
            limiter: Limiter::new(space.len()),
            outflow: Outflow::new(space),
            supply: 0.0,
            conservation: (space.degree == Degree::Quadratic)
                .then(|| LocalConservation::new(space)),
            coefficients: Vec::new(),
        }
    }

    pub fn integral(&mut self, domain: &Discretisation, values: &[f64]) -> f64 {
        domain.scalars.integral(&domain.grid, values, &mut self.coefficients)
    }

    /// Measures the step's supply and outflow, and corrects the load. Call it between assembling
    /// and solving. `entered` is the inflow per unit time.
    pub fn prepare(
        &mut self,
        domain: &Discretisation,
        equation: &ScalarEquation,
        step: TransportStep,
        system: &mut ScalarSystem,
        entered: f64,
    ) {
        self.supply = match equation.source {
            Some(_) => domain.scalar_space().sum(&system.load),
            None => {
                let held = |k: usize| step.bdf.past[k] * self.integral(domain, &step.old[k].values);
                (0..step.bdf.order).map(held).sum::<f64>() + entered
            }
        };
        self.outflow.measure(domain, &equation.inflow, step, system);
        if let Some(conservation) = &mut self.conservation {
            conservation.correct_load(domain, step, system);
        }
    }

    /// At each open vertex, the volume that a projected velocity carries out beyond `u·n`, per unit
    /// time. Empty for any other velocity.
    pub fn open_surplus(&self) -> &[f64] {
        &self.outflow.surplus
    }

    /// Makes the solved `values` conservative locally, and returns the integral that they must
    /// have.
    pub fn conserve(
        &mut self,
        domain: &Discretisation,
        step: TransportStep,
        system: &mut ScalarSystem,
        (least, _): (f64, f64),
        values: &mut [f64],
    ) -> f64 {
        let leaving = domain.scalar_space().dot(&self.outflow.at_nodes, values);
        if let Some(conservation) = &mut self.conservation {
            conservation.correct_solution(domain, step, system, values);
        }
        // The sum of all equations, which the exact solution of the system would satisfy. Inflow
        // and outflow match only within the flow's tolerance, which may exceed a small contrast.
        // Their difference is therefore made up with the least value.
        (self.supply + least * self.outflow.net - leaving) / step.bdf.rate
    }

    /// Limits the values to the `bounds`, with the integral `total`. Errors up to `noise` are the
    /// solver's. The correction that is returned is a share of the bounds' range times the domain's
    /// volume.
    pub fn limit(
        &mut self,
        domain: &Discretisation,
        (bounds, total): ((f64, f64), f64),
        noise: f64,
        values: &mut [f64],
    ) -> ForcedCorrection {
        let (scalars, Self { limiter, coefficients, .. }) = (&domain.scalars, self);
        let (volumes, neighbours) = (&scalars.volumes[..], scalars.neighbours(&domain.grid));
        scalars.coefficients(values, coefficients);
        let forced = scalars.change_coefficients((values, coefficients), bounds, |values| {
            limiter.limit(&mut Nodes { values, volumes, neighbours }, bounds, total, noise)
        });
        let capacity = contrast(bounds) * magnitude(bounds) * domain.grid.volume();
        let correction = if capacity > 0.0 { forced.correction / capacity } else { 0.0 };
        ForcedCorrection { correction, ..forced }
    }
}

/// The tolerance for a bounded solve, in proportion to the step's change. The limiter cuts errors
/// off on one side only, so they add up. In a fluid nearly at rest they would outweigh the true
/// change and drive currents, unless the tolerance shrinks along with it.
pub fn bounded_tolerance(
    domain: &Discretisation,
    step: TransportStep,
    system: &mut ScalarSystem,
) -> f64 {
    system.apply(domain, &step.old[0].values);
    let (space, ScalarSystem { load, scratch: change, .. }) = (domain.scalar_space(), system);
    add(change, -1.0, load);
    let relative_change = (space.dot(change, change) / space.dot(load, load)).sqrt();
    (SHARE_OF_CHANGE * relative_change).max(LEAST_TOLERANCE)
}
