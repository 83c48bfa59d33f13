//! The transport of a scalar `s`, on the pressure's nodes or on the velocity's:
//!
//! ```text
//! ∂ₜs + a·∇s + ½(∇·a)s = DΔs + source
//! ```
//!
//! The equation is implicit in `s`, and the velocity `a` is known. Bounded transport then limits
//! the solution, so that it keeps both its bounds and its integral.

mod boundary_fluxes;
mod bounding;
mod conservation;
mod diffusive_flux;
mod equation;
mod inflow;
mod limiter;
mod matrix_free;
mod named;
mod outflow;
mod remeshing;
mod system;
#[cfg(test)]
mod tests;
mod weak_form;

use std::io;

pub use equation::ScalarEquation;
pub use limiter::ForcedCorrection;
pub use matrix_free::QuadraticTransport;
pub use named::{
    Coupling, CutShares, Ledger, NamedHistory, NamedStep, NamedTransport, initial_scalar,
};
pub use remeshing::Remeshing;
pub use weak_form::{Advection, TransportForm, TransportTerms};

use crate::bdf::Bdf;
use crate::boundary::Boundary;
use crate::case::TransportMethod;
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::ScalarField;
use crate::linalg::vector::{fill, update};
use crate::physics::magnitude;
use crate::solvers::SolverArchive;
use boundary_fluxes::BoundaryFluxes;
use bounding::{Bounding, bounded_tolerance};
use system::ScalarSystem;

/// A carried scalar at one time level.
#[derive(Clone)]
pub struct Scalar {
    pub values: ScalarField,
    /// What has left at each permeable point per unit time, as a mean over the step that led here.
    /// Empty if no monitor needs it, and before the first step.
    pub boundary_fluxes: Vec<f64>,
}

/// What the transport of a scalar remembers of all earlier steps.
#[derive(Clone)]
pub struct ScalarHistory {
    /// The least and the greatest value that has been in the domain or has entered it.
    pub bounds: (f64, f64),
    /// At each permeable point of steep inflow without a given value, the value that it had when
    /// that inflow began. Elsewhere it is NaN.
    pub held_inflow: Vec<f64>,
}

impl ScalarHistory {
    pub fn new(boundary: &Boundary, bounds: (f64, f64)) -> Self {
        Self { bounds, held_inflow: vec![f64::NAN; boundary.permeable_points().len()] }
    }
}

/// What is known when a scalar takes a step.
#[derive(Clone, Copy)]
pub struct TransportStep<'a> {
    /// The time at the end of the step.
    pub time: f64,
    pub bdf: Bdf,
    /// The levels n and n − 1.
    pub old: [&'a Scalar; 2],
    pub advection: Advection<'a>,
}

impl<'a> TransportStep<'a> {
    fn old_values(&self) -> [&'a [f64]; 2] {
        self.old.map(|scalar| &scalar.values[..])
    }
}

pub struct ScalarTransport {
    pub equation: ScalarEquation,
    system: ScalarSystem,
    /// The limiter and its bookkeeping. `None` unless the transport is bounded.
    bounding: Option<Bounding>,
    /// What the limiter has had to force in the latest step.
    pub forced: ForcedCorrection,
}

impl ScalarTransport {
    pub fn new(domain: &Discretisation, equation: ScalarEquation) -> Self {
        let is_bounded = equation.method == TransportMethod::Bounded;
        Self {
            system: ScalarSystem::new(domain, equation.terms(0.0)),
            bounding: is_bounded.then(|| Bounding::new(domain)),
            forced: ForcedCorrection::default(),
            equation,
        }
    }

    /// Finds the `new` level, whose values hold a first guess. Returns the iterations.
    pub fn advance(
        &mut self,
        domain: &Discretisation,
        step: TransportStep,
        new: &mut Scalar,
        history: &mut ScalarHistory,
    ) -> Result<usize, Failure> {
        self.forced = ForcedCorrection::default();
        self.equation.update(domain, step, history)?;
        let bounds = history.bounds;
        if bounds.0 == bounds.1 && self.equation.source.is_none() {
            self.keep_uniform(domain, step, bounds.0, new);
            return Ok(0);
        }

        // The midpoint rule is half a step of backward Euler, and then as much again.
        let is_halved = self.equation.uses_midpoint_rule && step.bdf.order == 1;
        let step =
            if is_halved { TransportStep { bdf: step.bdf.first_half(), ..step } } else { step };
        if is_halved {
            update(&mut new.values, &step.old[0].values, |guess, old| (guess + old) / 2.0);
        }
        self.assemble(domain, step);
        let iterations = self.solve(domain, step, bounds, &mut new.values)?;
        self.record_fluxes(domain, step, true, new);
        let Some(bounding) = &mut self.bounding else {
            self.equation.inflow.impose(&mut new.values);
            return Ok(iterations);
        };

        let mut total = bounding.conserve(domain, step, &mut self.system, bounds, &mut new.values);
        if is_halved {
            update(&mut new.values, &step.old[0].values, |middle, old| 2.0 * middle - old);
            total = 2.0 * total - bounding.integral(domain, &step.old[0].values);
        }
        let noise = self.equation.tolerance_within(bounds) * magnitude(bounds);
        self.forced = bounding.limit(domain, (bounds, total), noise, &mut new.values);
        Ok(iterations)
    }

    /// Lets `change` move the result of the latest bounded step within its `bounds`. It is given
    /// the coefficients in the basis of the `ScalarSpace`.
    pub fn redistribute(
        &mut self,
        domain: &Discretisation,
        values: &mut [f64],
        bounds: (f64, f64),
        change: impl FnOnce(&mut [f64]),
    ) {
        let bounding = self.bounding.as_mut().expect("the case has asked for bounded transport");
        domain.scalars.change_coefficients((values, &mut bounding.coefficients), bounds, change);
    }

    pub fn archive(&mut self, archive: &mut SolverArchive) -> io::Result<()> {
        self.system.archive(archive)
    }

    fn keep_uniform(
        &mut self,
        domain: &Discretisation,
        step: TransportStep,
        value: f64,
        new: &mut Scalar,
    ) {
        // Only the assembled equation shows what a projected velocity carries out.
        let is_assembled = self.equation.counted.is_some() && step.advection.is_projected();
        if is_assembled {
            self.assemble(domain, step);
        }
        fill(&mut new.values, value);
        self.record_fluxes(domain, step, is_assembled, new);
    }

    fn assemble(&mut self, domain: &Discretisation, step: TransportStep) {
        let entered = self.system.assemble(domain, &self.equation, step);
        if let Some(bounding) = &mut self.bounding {
            bounding.prepare(domain, &self.equation, step, &mut self.system, entered);
        }
    }

    fn solve(
        &mut self,
        domain: &Discretisation,
        step: TransportStep,
        bounds: (f64, f64),
        values: &mut [f64],
    ) -> Result<usize, Failure> {
        let mut tolerance = self.equation.tolerance_within(bounds);
        if self.bounding.is_some() {
            tolerance = tolerance.min(bounded_tolerance(domain, step, &mut self.system));
        }
        let solved = self.system.solve(domain, values, tolerance);
        solved.map_err(|unsolved| Failure::unsolved(self.equation.name, &domain.grid, unsolved))
    }

    fn record_fluxes(
        &self,
        domain: &Discretisation,
        step: TransportStep,
        is_assembled: bool,
        new: &mut Scalar,
    ) {
        let Some(counted) = self.equation.counted else { return };
        let mut fluxes = BoundaryFluxes { domain, step, counted, scalar: new };
        match self.equation.inflow.at_points().filter(|_| is_assembled) {
            Some(entering) => {
                let surplus = self.bounding.as_ref().map_or(&[][..], Bounding::open_surplus);
                fluxes.with_weak_inflow(entering, surplus);
            }
            None => fluxes.of_values(),
        }
        fluxes.average_over_step();
    }
}
