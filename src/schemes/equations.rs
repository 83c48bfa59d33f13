//! The stages that all schemes have in common.

use super::named_scalars::NamedScalars;
use std::io;

use crate::case::{Case, InputResult};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{FieldKind, Grid};
use crate::flow::{CourantRate, FlowEquations, FlowSystem, InertialData, RelativeMassFlux};
use crate::interface::{SharpInterface, Sharpening, SurfaceTension};
use crate::physics::Mixture;
use crate::solvers::{ExtrapolatedGuess, SolverArchive};
use crate::state::{Auxiliary, COMPOSITION, Level, State, Step, Trial};
use crate::transport::{Advection, ScalarEquation, ScalarTransport, TransportStep};

/// The factor by which an adaptive step may end above the case's Courant number before it is
/// rejected.
const COURANT_EXCESS: f64 = 2.0;

/// The coefficients, operators and scratch space of the equations that every scheme solves.
pub struct Equations {
    pub flow: FlowEquations,
    /// The transport equation of each of a level's scalars.
    pub(super) transports: Vec<ScalarTransport>,
    sharpening: Option<Sharpening>,
    surface_tension: Option<SurfaceTension>,
    /// A sharp interface, which takes the place of the three above.
    pub(super) sharp: Option<SharpInterface>,
    pub(super) named: NamedScalars,
    /// The extrapolated first guess for each field that a step solves for.
    pub(super) guesses: Vec<ExtrapolatedGuess>,
    /// The search for the Courant number. `None` unless the step adapts or an interface has to be
    /// sharpened.
    courant_rate: Option<CourantRate>,
    cfl: Option<f64>,
    mixture: Mixture,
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
        let (sharp, sharpening) =
            (SharpInterface::new(case, domain), Sharpening::new(case, domain));
        let composition =
            sharp.is_none().then(|| ScalarEquation::of_composition(case, domain)).transpose()?;
        let needs_rate = case.time.cfl.is_some() || sharpening.is_some();
        let guess = |(_, field): (_, &[f64])| ExtrapolatedGuess::new(field.len());
        Ok(Self {
            flow,
            transports: Vec::from_iter(
                composition.map(|equation| ScalarTransport::new(domain, equation)),
            ),
            named: NamedScalars::new(case, domain)?,
            sharp,
            sharpening,
            surface_tension: SurfaceTension::new(case, domain),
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

    pub(super) fn carry_scalars(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        advection: Advection,
        Trial { level, auxiliary }: &mut Trial,
    ) -> Result<usize, Failure> {
        let mut iterations = 0;
        for (k, transport) in self.transports.iter_mut().enumerate() {
            let old = step.old.map(|level| &level.scalars[k]);
            let step = TransportStep { time: level.time, bdf: step.bdf, old, advection };
            iterations += transport.advance(
                domain,
                step,
                &mut level.scalars[k],
                &mut auxiliary.scalars[k],
            )?;
        }
        Ok(iterations)
    }

    pub(super) fn sharpen_interface(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        Trial { level, auxiliary }: &mut Trial,
    ) {
        let Some(sharpening) = &mut self.sharpening else { return };
        let (fraction, bounds) =
            (&mut level.scalars[COMPOSITION].values, auxiliary.scalars[COMPOSITION].bounds);
        let speeds = (auxiliary.courant_rate, auxiliary.capillary_step);
        self.transports[COMPOSITION].redistribute(domain, fraction, bounds, |coefficients| {
            sharpening.apply(domain, coefficients, step.bdf.rate, speeds);
        });
    }

    /// Sets the level's density from its composition, and fails unless it is positive.
    pub(super) fn update_density(&self, grid: &Grid, level: &mut Level) -> Result<(), Failure> {
        level.update_density();
        let (least, _) = grid.bounds(level.density.view());
        if least <= 0.0 {
            let deficits = Vec::from_iter(level.density.iter().map(|density| -density));
            let at = grid.place_of_greatest(FieldKind::Scalar(level.density.degree()), &deficits);
            return Err(Failure::density(grid, at, least));
        }
        Ok(())
    }

    /// Updates the surface tension and its capillary limit. The viscosity enters that limit, and so
    /// must be up to date.
    pub(super) fn update_surface_tension(
        &mut self,
        domain: &Discretisation,
        new: &mut Trial,
    ) -> InputResult<()> {
        let (fields, viscosity) = (new.level.fields(), self.flow.material.viscosity());
        if let Some(tension) = &mut self.surface_tension {
            new.auxiliary.capillary_step = tension.update(domain, fields, viscosity)?;
        } else if let (Some(sharp), Some(level_set)) = (&mut self.sharp, &new.level.interface) {
            sharp.tension.update(&domain.grid, fields)?;
            new.auxiliary.capillary_step = sharp.capillary_step(
                (&domain.grid, level_set),
                fields.composition,
                viscosity,
                self.cfl,
            );
        }
        Ok(())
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
        system.data.tension = self.surface_tension.as_ref().map(SurfaceTension::force);
        system
    }

    /// What has moved the density in the latest step, other than the flow.
    pub(super) fn relative_mass_flux(&self) -> RelativeMassFlux<'_> {
        let diffusivity =
            self.transports.get(COMPOSITION).map_or(0.0, |own| own.equation.diffusivity);
        match &self.sharpening {
            Some(sharpening) => RelativeMassFlux::Sharpening(self.mixture.slope, &sharpening.flux),
            None if diffusivity > 0.0 => RelativeMassFlux::Diffusion(diffusivity),
            None => RelativeMassFlux::None,
        }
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
        state.hidden_errors.lost_volume +=
            self.sharp.as_ref().map_or(0.0, |sharp| sharp.lost_volume.abs());
        self.transports
            .iter()
            .for_each(|transport| state.hidden_errors.add_limiter(transport.forced));
        let corrections = self.transports.iter().map(|transport| transport.forced.correction);
        self.flow.tolerance.follow_limiter(corrections.fold(0.0, f64::max));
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
        self.transports.iter_mut().try_for_each(|transport| transport.archive(archive))?;
        self.named.archive(archive)
    }
}
