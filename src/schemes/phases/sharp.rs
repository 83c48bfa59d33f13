//! A sharp interface's rule in time.
//!
//! The interface is predicted with the old velocity, and ends the step `θτ(u − c)` from there. The
//! flow's equations take the change of its forces over that distance as implicit.

use crate::case::{Case, InputResult, Scheme};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{FlowField, Grid, PointField};
use crate::flow::{Material, velocity_shares};
use crate::interface::{InterfaceStep, Paths, SharpInterface, check_clearance, mean_velocity};
use crate::sampling::Fields;
use crate::state::{COMPOSITION, Level, Step, Trial};

/// The weight of the new velocity in BDF2's move of the interface. The trapezoidal rule has ½, and
/// leaves the shortest ripples undamped. With `(9u + 6uₙ + uₙ₋₁)/16`, which is of second order too,
/// they lose two thirds in each step.
const THETA: f64 = 9.0 / 16.0;

pub struct Sharp {
    pub interface: SharpInterface,
    is_second_order: bool,
    cfl: Option<f64>,
    /// The rule of the step under way.
    paths: Option<Paths>,
}

impl Sharp {
    /// `None` unless the case has a sharp interface.
    pub fn new(case: &Case, domain: &Discretisation) -> Option<Self> {
        Some(Self {
            interface: SharpInterface::new(case, domain)?,
            is_second_order: case.time.scheme == Scheme::Bdf2,
            cfl: case.time.cfl,
            paths: None,
        })
    }

    /// Moves the interface with the old velocity.
    pub(super) fn predict(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        material: &Material,
        new: &mut Level,
    ) -> Result<(), Failure> {
        let (grid, old) = (&domain.grid, step.old[0]);
        let (theta, trend) = match step.bdf.order {
            2 => (THETA, (1.0 - 0.5 / THETA) * step.bdf.size / old.step),
            _ if self.is_second_order => (0.5, 0.0),
            _ => (1.0, 0.0),
        };
        let viscosity = material.viscosity_program();
        let shares = velocity_shares(grid, old.level_set(), viscosity, old.fields(), step.bdf.rate);
        let velocities = step
            .old
            .map(|level| mean_velocity(grid, level.flow.per_phase(FlowField::velocity), shares));
        let (size, earlier_size) = (step.bdf.size, old.step);
        let paths =
            self.paths.insert(Paths { size, theta, trend, earlier_size, shares, velocities });
        // The move takes the old tension, which a resumed run does not have yet.
        self.interface.tension.update(grid, old.fields())?;
        let motion = motion(paths, material, old, old, new.time);
        let predicted = self.interface.predict(domain, motion)?;
        check_clearance(grid, &predicted)?;
        new.set_interface(grid, predicted);
        Ok(())
    }

    /// `θτ` of the step under way.
    pub fn response_time(&self) -> Option<f64> {
        self.paths.as_ref().map(|paths| paths.theta * paths.size)
    }

    /// Moves the interface again from where it was, now that the new velocity is known.
    pub fn correct(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        material: &Material,
        Trial { level: new, auxiliary }: &mut Trial,
    ) -> Result<(), Failure> {
        let paths = self.paths.take().expect("a prediction comes first");
        let corrected =
            self.interface.correct(domain, motion(&paths, material, step.old[0], new, new.time))?;
        check_clearance(&domain.grid, &corrected.level_set)?;
        new.set_interface(&domain.grid, corrected.level_set);
        new.scalars[COMPOSITION].boundary_fluxes = corrected.mass_fluxes;
        if let Some(cfl) = self.cfl {
            auxiliary.capillary_step =
                corrected.unforeseen.longest_step(paths.size, auxiliary.capillary_step, cfl);
        }
        Ok(())
    }

    /// Evaluates the surface tension, and returns the step that it always allows.
    pub(super) fn update_tension(
        &mut self,
        grid: &Grid,
        fields: Fields,
        viscosity: &PointField<f64>,
    ) -> InputResult<f64> {
        self.interface.tension.update(grid, fields)?;
        Ok(self.cfl.map_or(f64::INFINITY, |cfl| {
            self.interface.least_step(grid, fields.composition, viscosity, cfl)
        }))
    }
}

/// The step from the `old` level to a `time`, at which the flow is that of the `latest`.
fn motion<'a>(
    paths: &'a Paths,
    material: &Material,
    old: &'a Level,
    latest: &'a Level,
    time: f64,
) -> InterfaceStep<'a> {
    let velocities = [old, latest].map(|level| level.flow.per_phase(FlowField::velocity));
    InterfaceStep {
        old: old.level_set(),
        time,
        paths,
        velocities,
        gravity: material.uniform_gravity(time),
    }
}
