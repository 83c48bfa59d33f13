//! The stages that a sharp interface adds to the coupled schemes.
//!
//! The interface is predicted with the old velocity, and ends the step `θτ(u − c)` from there. The
//! flow's equations take the change of its forces over that distance as implicit.

use super::Equations;
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::flow::{Band, BandData, FlowSolver, FlowSystem, InterfaceForces};
use crate::interface::check_clearance;
use crate::interface::{InterfaceStep, check_memory, is_large};
use crate::parallel::with_help;
use crate::sampling::Fields;
use crate::state::{COMPOSITION, Level, Step};

/// The weight of the new velocity in BDF2's move of the interface. The trapezoidal rule has ½, and
/// leaves the shortest ripples undamped. With `(9u + 6uₙ + uₙ₋₁)/16`, which is of second order too,
/// they lose two thirds in each step.
const THETA: f64 = 9.0 / 16.0;

/// How the new velocity `u` moves the interface beyond its prediction: by `θτ(u − c)`.
pub struct Response {
    theta: f64,
    /// `c`
    reference: Vec<f64>,
}

/// What the terms of cut cells need beside the flow's system.
pub struct BandInput<'a> {
    /// The interface, and the fields that the viscosity sees.
    pub fields: Fields<'a>,
    pub forces: Option<InterfaceForces<'a>>,
    /// How long before the new level each old one was.
    pub ages: [f64; 2],
}

impl Response {
    /// The response in a `step` with this `extrapolated` velocity, of a scheme of second order or
    /// not.
    pub fn new(step: &Step, extrapolated: &[f64], is_second_order: bool) -> Self {
        let theta = match step.bdf.order {
            2 => THETA,
            _ if is_second_order => 0.5,
            _ => 1.0,
        };
        let share = 1.0 - 0.5 / theta;
        let blend = |(old, ahead): (&f64, &f64)| old + share * (ahead - old);
        Self {
            theta,
            reference: step.old[0].velocity().iter().zip(extrapolated).map(blend).collect(),
        }
    }
}

impl Equations {
    /// Moves a sharp interface with the old velocity.
    pub(super) fn predict_interface(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        new: &mut Level,
    ) -> Result<(), Failure> {
        let motion = self.motion(step, new.time, step.old[0].velocity());
        if let (Some(sharp), Some(motion)) = (&mut self.sharp, motion) {
            // The move takes the old tension, which a resumed run does not have yet.
            sharp.tension.update(&domain.grid, step.old[0].fields())?;
            let predicted = sharp.predict(domain, motion)?;
            check_clearance(&domain.grid, &predicted)?;
            new.set_interface(&domain.grid, predicted);
        }
        Ok(())
    }

    /// Moves a sharp interface again from where it was, now that the new velocity is known.
    pub(super) fn correct_interface(
        &mut self,
        domain: &Discretisation,
        step: &Step,
        response: Option<&Response>,
        new: &mut Level,
    ) -> Result<(), Failure> {
        let Some(Response { theta, reference }) = response else { return Ok(()) };
        // The velocity with which the trapezoidal rule makes that move.
        let (old, latest) = (step.old[0].velocity(), new.velocity());
        let end = Vec::from_iter(
            (0..old.len()).map(|i| old[i] + 2.0 * theta * (latest[i] - reference[i])),
        );
        let motion = self.motion(step, new.time, &end);
        if let (Some(sharp), Some(motion), Some(predicted)) =
            (&mut self.sharp, motion, &new.interface)
        {
            let corrected = sharp.correct(domain, motion)?;
            check_clearance(&domain.grid, &corrected.level_set)?;
            let interfaces = [predicted, &corrected.level_set];
            sharp.follow_with_pressure(&domain.grid, interfaces, new.flow.pressure_mut());
            new.set_interface(&domain.grid, corrected.level_set);
            new.scalars[COMPOSITION].boundary_fluxes = corrected.mass_fluxes;
        }
        Ok(())
    }

    fn motion<'a>(&self, step: &Step<'a>, time: f64, end: &'a [f64]) -> Option<InterfaceStep<'a>> {
        let (old, size) = (step.old[0], step.bdf.size);
        let (velocities, gravity) =
            ([old.velocity(), end], self.flow.material.uniform_gravity(time));
        Some(InterfaceStep { old: old.interface.as_ref()?, time, size, velocities, gravity })
    }

    /// Solves a `system` from the first guess in `x`, with the terms of the cells that a sharp
    /// interface cuts, if there is one. Returns the iterations and those terms.
    pub(super) fn solve_flow(
        &self,
        (solver, name): (&mut FlowSolver, &str),
        system: &FlowSystem,
        BandInput { fields, forces, ages }: BandInput,
        x: &mut [f64],
    ) -> Result<(usize, Option<Band>), Failure> {
        let (grid, boundary, flow) = (system.grid, system.boundary, system.data);
        let failure = |unsolved| Failure::unsolved(name, grid, unsolved);
        let Some(level_set) = fields.interface else {
            return Ok((solver.solve(system, x).map_err(failure)?, None));
        };
        let viscosity = self.flow.material.viscosity_program();
        let friction = system.friction.map_or(&[][..], |friction| &friction.faces);
        let band = |is_lumped| {
            Band::new(&BandData {
                grid,
                boundary,
                level_set,
                flow,
                friction,
                viscosity,
                fields,
                forces,
                ages,
                is_lumped,
            })
        };
        let solve = |solver: &mut FlowSolver, band: &Band, x: &mut [f64]| {
            with_help(|| solver.solve(&system.with_band(Some(band)), x), || band.factorise())
        };
        if is_large(grid, level_set) {
            if !solver.needs_exact_band {
                let (lumped, guess) = (band(true), x.to_vec());
                if let Ok(iterations) = solve(solver, &lumped, x) {
                    return Ok((iterations, Some(lumped)));
                }
                solver.needs_exact_band = true;
                x.copy_from_slice(&guess);
            }
            check_memory(grid, level_set)?;
        }
        let exact = band(false);
        Ok((solve(solver, &exact, x).map_err(failure)?, Some(exact)))
    }

    /// The forces of a sharp interface at a `time`. They are implicit if it has a `response` to a
    /// step of this size.
    pub(super) fn interface_forces<'a>(
        &'a self,
        time: f64,
        response: Option<(&'a Response, f64)>,
    ) -> Option<InterfaceForces<'a>> {
        Some(InterfaceForces {
            interface: self.sharp.as_ref()?,
            gravity: self.flow.material.uniform_gravity(time),
            response: response
                .map(|(response, step)| (response.theta * step, &response.reference[..])),
        })
    }
}
