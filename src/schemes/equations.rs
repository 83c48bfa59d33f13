//! The stages that all schemes have in common.

use std::io;

use super::named_scalars::NamedScalars;
use super::phases::Phases;

use crate::case::{Case, InputResult};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::Grid;
use crate::flow::{CourantRate, FlowEquations, FlowSystem, InertialData, RelativeMassFlux};

use crate::physics::Mixture;
use crate::solvers::{ExtrapolatedGuess, SolverArchive};
use crate::state::{Auxiliary, State, Step, Trial};
use crate::transport::Advection;

/// The factor by which an adaptive step may end above the case's Courant number before it is
/// rejected.
const COURANT_EXCESS: f64 = 2.0;

/// The coefficients, operators and scratch space of the equations that every scheme solves.
pub struct Equations {
    pub flow: FlowEquations,
    pub(super) phases: Phases,
    pub(super) named: NamedScalars,
    /// The extrapolated first guess for each field that a step solves for.
    pub(super) guesses: Vec<ExtrapolatedGuess>,
    /// The search for the Courant number. `None` unless the step adapts or there is an interface.
    courant_rate: Option<CourantRate>,
    cfl: Option<f64>,
    pub(super) mixture: Mixture,
    pub(super) finds_reactions: bool,
}

impl Equations {
    pub fn new(case: &Case, domain: &Discretisation, state: &State) -> InputResult<Self> {
        let flow = FlowEquations::new(
            case,
            domain,
            (state.ambient.as_ref(), state.auxiliary.given_bounds),
            state.auxiliary.hydrostatic.is_some(),
        )?;
        let phases = Phases::new(case, domain)?;
        let needs_rate = case.time.cfl.is_some() || !matches!(phases, Phases::Mixing(_));
        let guess = |(_, field): (_, &[f64])| ExtrapolatedGuess::new(field.len());
        Ok(Self {
            flow,
            phases,
            named: NamedScalars::new(case, domain)?,
            guesses: state.newest().unknowns().map(guess).collect(),
            courant_rate: needs_rate.then(|| CourantRate::new(&domain.grid)),
            cfl: case.time.cfl,
            mixture: case.flow.fluids.mixture,
            finds_reactions: case.monitors_forces(),
        })
    }

    /// Begins an attempt at a step, with a first guess for each unknown.
    pub(super) fn begin<'a>(
        &self,
        state: &'a mut State,
        time: f64,
        size: f64,
    ) -> (Step<'a>, Trial<'a>) {
        let (step, new) = state.begin(time, size);
        let fields = step.old[0].unknowns().zip(new.level.unknowns_mut());
        for (guess, ((_, latest), field)) in self.guesses.iter().zip(fields) {
            guess.predict(latest, size, field);
        }
        (step, new)
    }

    /// Moves the fluids to the new time.
    pub(super) fn predict_phases(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        advection: Advection,
        new: &mut Trial,
    ) -> Result<usize, Failure> {
        self.phases.predict(domain, step, advection, &self.flow.material, new)
    }

    pub(super) fn update_surface_tension(
        &mut self,
        domain: &Discretisation,
        new: &mut Trial,
    ) -> InputResult<()> {
        self.phases.update_tension(domain, &self.flow.material, new)
    }

    /// Improves the hydrostatic pressure, if there is one, for the step from the velocity `old` to
    /// the trial level.
    pub(super) fn update_hydrostatic_pressure(
        &mut self,
        domain: &Discretisation,
        old: &[f64],
        Trial { level, auxiliary }: &mut Trial,
    ) -> Result<usize, Failure> {
        let Some(pressure) = &mut auxiliary.hydrostatic else { return Ok(0) };
        let (least, greatest) = auxiliary.given_bounds;
        let bounds = (self.mixture.density_at(least), self.mixture.density_at(greatest));
        let (density, step) = ((level.density.view(), bounds), (old, level.step));
        let solved = self.flow.update_hydrostatic_pressure(domain, density, step, pressure);
        solved
            .map_err(|unsolved| Failure::unsolved("hydrostatic pressure's", &domain.grid, unsolved))
    }

    /// The momentum equation with all its forces, as last updated.
    pub(super) fn flow_system<'a>(
        &'a self,
        domain: &'a Discretisation,
        auxiliary: &Auxiliary,
        inertia: InertialData<'a>,
    ) -> FlowSystem<'a> {
        let mut system = self.flow.system(domain, &auxiliary.switches, inertia);
        system.data.tension = self.phases.capillary_force();
        system
    }

    /// What has moved the density in the latest step, other than the flow.
    pub(super) fn relative_mass_flux(&self) -> RelativeMassFlux<'_> {
        self.phases.relative_mass_flux(self.mixture)
    }

    pub fn measure_courant_rate(&mut self, grid: &Grid, new: &mut Trial) {
        if let Some(search) = &mut self.courant_rate {
            new.auxiliary.courant_rate = search.greatest(grid, new.level.velocity());
        }
    }

    /// Rejects an adaptive step if the flow has become much too fast for it.
    pub(super) fn check_courant_number(
        &mut self,
        grid: &Grid,
        new: &mut Trial,
    ) -> Result<(), Failure> {
        self.measure_courant_rate(grid, new);
        let number = new.auxiliary.courant_rate * new.level.step;
        if self.cfl.is_some_and(|cfl| number > COURANT_EXCESS * cfl) {
            return Err(Failure::TooFast(number));
        }
        Ok(())
    }

    /// Makes the attempt part of the state, and lets the first guesses follow it.
    pub(super) fn accept(&mut self, grid: &Grid, state: &mut State) {
        state.accept();
        if let Some(sharp) = self.phases.sharp() {
            state.hidden_errors.lost_volume += sharp.interface.lost_volume.abs();
            state.hidden_errors.repairs += sharp.interface.repairs;
        }
        let forced = self.phases.transport().map(|transport| transport.forced);
        forced.inspect(|&forced| state.hidden_errors.add_limiter(forced));
        self.flow.tolerance.follow_limiter(forced.map_or(0.0, |forced| forced.correction));
        let (new, old) = (state.newest(), state.previous().expect("a step has been accepted"));
        for (guess, ((kind, old), (_, field))) in
            self.guesses.iter_mut().zip(old.unknowns().zip(new.unknowns()))
        {
            guess.follow(grid.layout(kind), old, new.step, field);
        }
    }

    pub(super) fn archive(&mut self, archive: &mut SolverArchive) -> io::Result<()> {
        archive.keep(&mut self.guesses)?;
        archive.keep(&mut self.flow.tolerance)?;
        self.flow
            .hydrostatic
            .iter_mut()
            .try_for_each(|hydrostatic| hydrostatic.archive(archive))?;
        self.phases.archive(archive)?;
        self.named.archive(archive)
    }
}
