//! The coefficients and data of one scalar's transport equation.

use super::diffusive_flux::DiffusiveFlux;
use super::inflow::Inflow;
use super::{ScalarHistory, TransportStep, TransportTerms};
use crate::case::{BoundaryEntry, Case, InputResult, Key, TransportMethod};
use crate::discretisation::Discretisation;
use crate::fem::PointField;
use crate::physics::{Mixture, contrast};
use crate::sampling::{Coefficient, Data, Fields, ValidRange};
use crate::solvers::STRICT;

/// The least relative tolerance that rounding lets a solve reach.
const LEAST_TOLERANCE: f64 = 1e-15;

pub struct ScalarEquation {
    /// What messages call the scalar.
    pub name: &'static str,
    pub method: TransportMethod,
    pub diffusivity: f64,
    /// The tolerance of the linear solve, relative to the scalar's range.
    pub tolerance: f64,
    /// Whether steps of first order take the midpoint rule. Backward Euler diffuses along the flow,
    /// which the sharpening of an interface would turn into a stretching of drops.
    pub uses_midpoint_rule: bool,
    pub inflow: Inflow,
    pub source: Option<Source>,
    pub diffusive_flux: Option<DiffusiveFlux>,
    /// If boundary fluxes are to be recorded, the amount per volume that they count.
    pub counted: Option<Mixture>,
}

/// The source term of a manufactured solution.
pub struct Source {
    rate: Coefficient,
    exact: Data,
}

impl ScalarEquation {
    /// The equation of the case's composition: its density, or the fraction of one of its two
    /// fluids.
    pub fn of_composition(case: &Case, domain: &Discretisation) -> InputResult<Self> {
        let (flow, fluids, method) = (&case.flow, &case.flow.fluids, case.numerics.transport);
        let given = |entry: &BoundaryEntry| {
            entry.composition.as_ref().map(|formula| Data::composition(fluids, formula))
        };
        let mut source = None;
        if let Some(exact) = flow.manufactured() {
            let exact = Data::composition(fluids, &fluids.composition_of(&exact.density)?);
            let key = Key::of("exact.manufacture");
            let rate =
                |formula| Coefficient::new(&domain.grid, &key, &[formula], ValidRange::Finite);
            source = flow.composition_source().map(|formula| Source { rate: rate(formula), exact });
        }
        Ok(Self {
            name: "density",
            method,
            diffusivity: fluids.diffusivity,
            tolerance: case.numerics.tolerance.unwrap_or(STRICT),
            uses_midpoint_rule: fluids.interface.is_some(),
            inflow: Inflow::new(domain, method, given),
            source,
            diffusive_flux: DiffusiveFlux::new(domain, flow),
            counted: case.monitors_fluxes().then_some(fluids.mixture),
        })
    }

    pub(super) fn terms(&self, rate: f64) -> TransportTerms {
        TransportTerms { method: self.method, rate, diffusivity: self.diffusivity }
    }

    /// The tolerance relative to the size of a scalar that has these bounds.
    pub(super) fn tolerance_within(&self, bounds: (f64, f64)) -> f64 {
        (self.tolerance * contrast(bounds)).max(LEAST_TOLERANCE)
    }

    pub(super) fn source_at_points(&self) -> Option<&PointField<f64>> {
        self.source.as_ref().map(|source| source.rate.values())
    }

    /// Evaluates the data of a step, and widens the bounds to all that they bring in.
    pub(super) fn update(
        &mut self,
        domain: &Discretisation,
        step: TransportStep,
        history: &mut ScalarHistory,
    ) -> InputResult<()> {
        self.inflow.update(domain, step, history)?;
        if let Some(flux) = &mut self.diffusive_flux {
            flux.update(&domain.grid, step.time, &mut history.bounds)?;
        }
        self.update_source(domain, step.time, &mut history.bounds)
    }

    /// Evaluates the source at this time. It may take the scalar wherever the exact one goes, so
    /// this also widens the `bounds`.
    pub fn update_source(
        &mut self,
        domain: &Discretisation,
        time: f64,
        bounds: &mut (f64, f64),
    ) -> InputResult<()> {
        let Some(Source { rate, exact }) = &mut self.source else { return Ok(()) };
        let (grid, space) = (&domain.grid, domain.scalar_space());
        rate.update(grid, Fields::empty(time))?;
        exact.widen(grid, (space.len(), |unknown| grid.position(space, unknown)), time, bounds)
    }
}
