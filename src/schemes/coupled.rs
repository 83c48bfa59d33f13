//! The coupled schemes, BDF1 and BDF2. After the density, velocity and pressure solve
//!
//! ```text
//! √ρ ∂ₜ(√ρ u) + (ρ∇u)u* + ½[∇·(ρu*)]u − ∇·(μ∇u) + ∇p = ∇ᵀu* ∇μ + f,        ∇·u = 0
//! ```

use super::sharp_interface::{BandInput, Response};
use super::stages::Stage;
use super::{Equations, Stages};
use crate::case::{Case, Scheme, Viscous};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{FlowField, Grid};
use crate::flow::{FlowEquations, FlowSolver, InertialData, Past, PreviousFlow};
use crate::sampling::Fields;
use crate::state::{COMPOSITION, Level, State, Step, Trial};
use crate::transport::Advection;

pub struct Coupled {
    pub(super) solver: FlowSolver,
    /// The extrapolated velocity `u*` and pressure `p*`.
    extrapolated: FlowField,
    /// Whether steps of BDF2 add damping terms, which the paper's form does not have.
    is_damped: bool,
    is_second_order: bool,
    /// How a sharp interface follows the new velocity in the step under way.
    response: Option<Response>,
}

impl Coupled {
    pub fn new(case: &Case, grid: &Grid, solver: FlowSolver) -> Self {
        let extrapolated = FlowField::new(grid, &vec![0.0; grid.velocity_len()]);
        Self {
            solver,
            extrapolated,
            is_damped: case.numerics.viscous != Viscous::Imex,
            is_second_order: case.time.scheme == Scheme::Bdf2,
            response: None,
        }
    }

    pub fn advance(
        &mut self,
        domain: &Discretisation,
        equations: &mut Equations,
        state: &mut State,
        (time, size): (f64, f64),
        stages: &mut Stages,
    ) -> Result<(), Failure> {
        use Stage::*;
        let (step, new) = &mut equations.begin(state, time, size);
        step.extrapolate_flow(&mut self.extrapolated);
        let response = |_| Response::new(step, self.extrapolated.velocity(), self.is_second_order);
        self.response = equations.sharp.as_ref().map(response);
        let (advection, old) =
            (Advection::Nodal(self.extrapolated.velocity()), step.old[0].velocity());

        stages.run(Transport, || equations.carry_scalars(domain, step, advection, new))?;
        stages.run(Interface, || equations.predict_interface(domain, step, new.level))?;
        stages.run(Sharpening, || equations.sharpen_interface(domain, step, new))?;
        stages.run(Density, || equations.update_density(&domain.grid, new.level))?;
        if !equations.named.is_empty() {
            let flow = flow_for_material(&equations.flow, step.old[0], &self.extrapolated);
            stages.run(Scalars, || equations.named.carry(domain, step, (advection, flow), new))?;
        }
        stages.run(Coefficients, || self.update_coefficients(domain, equations, step, new))?;
        stages.run(SurfaceTension, || equations.update_surface_tension(domain, new))?;
        stages.run(Hydrostatics, || equations.update_hydrostatic_pressure(domain, old, new))?;
        stages.run(Flow, || self.solve_flow(domain, equations, step, new))?;
        equations.check_courant_number(&domain.grid, new)?;
        stages.run(Interface, || {
            equations.correct_interface(domain, step, self.response.as_ref(), new.level)
        })?;
        equations.named.follow_interface(domain, new);
        equations.flow.tolerance.follow(step.bdf.order, || {
            self.solver.misses(&domain.grid, new.level.velocity(), self.extrapolated.velocity())
        });
        equations.accept(&domain.grid, state);
        Ok(())
    }

    /// Evaluates `μₙ₊₁ = μ(ρₙ₊₁, u*)`, with the forces and the boundary data of the new time.
    fn update_coefficients(
        &self,
        domain: &Discretisation,
        Equations { flow, .. }: &mut Equations,
        step: &Step,
        Trial { level, auxiliary }: &mut Trial,
    ) -> Result<(), Failure> {
        let (fields, switches) = (
            level.fields_with(flow_for_material(flow, step.old[0], &self.extrapolated)),
            &mut auxiliary.switches,
        );
        flow.update_material(domain, fields, level.step, switches)?;
        flow.update_boundary(domain, level.time, level.time)?;
        let past = PreviousFlow { velocity: step.old[0].velocity(), mean_change: None };
        let advecting = Fields { velocity: self.extrapolated.velocity(), ..fields };
        flow.update_backflow(domain, advecting, past, switches);
        Ok(())
    }

    fn solve_flow(
        &mut self,
        domain: &Discretisation,
        equations: &Equations,
        Step { bdf, old, .. }: &Step,
        Trial { level, auxiliary }: &mut Trial,
    ) -> Result<usize, Failure> {
        // On either side of a sharp interface, the density does not change.
        let is_sharp = equations.sharp.is_some();
        let density =
            |k: usize| if is_sharp { level.density.view() } else { old[k].density.view() };
        let levels = [0, 1].map(|k| (bdf.past[k], density(k), old[k].velocity()));
        let inertia = InertialData {
            rate: bdf.rate,
            density: level.density.view(),
            advecting: self.extrapolated.velocity(),
            past: Past::Levels(&levels[..bdf.order]),
        };
        let mut system = equations.flow_system(domain, auxiliary, inertia);
        system.data.relative_flux = equations.relative_mass_flux();
        let damps = self.is_damped && bdf.order == 2;
        (system.data.damps_divergence, system.data.has_implicit_coriolis) = (damps, damps);
        let gravity = equations.flow.material.apparent_gravity().filter(|_| damps && !is_sharp);
        system.data.damps_waves = gravity.map(|gravity| (bdf.size, gravity));
        let forces = equations
            .interface_forces(level.time, self.response.as_ref().map(|own| (own, bdf.size)));
        // The new level's fields, without its flow, which the solve writes to.
        let fields = Fields {
            time: level.time,
            composition: level.scalars[COMPOSITION].values.view(),
            density: level.density.view(),
            named: &level.named,
            interface: level.interface.as_ref(),
            ..old[0].fields_with(flow_for_material(&equations.flow, old[0], &self.extrapolated))
        };
        let ages = old.map(|old| level.time - old.time);
        let (input, x) = (BandInput { fields, forces, ages }, level.flow.unknowns_mut());
        let (iterations, band) =
            equations.solve_flow((&mut self.solver, "flow"), &system, input, x)?;
        let system = system.with_band(band.as_ref());
        domain.pressure_level.apply(&domain.grid, level.time, level.flow.pressure_mut())?;
        if equations.finds_reactions {
            self.solver.find_reactions(&system, level.flow.unknowns_mut(), &mut level.reactions);
        }
        Ok(iterations)
    }
}

/// The flow from which the viscosity is taken. A frictional material feeds almost all of a
/// disturbance back into its viscosity, and with a shift of phase. Extrapolation would make that
/// grow until the flow is nothing like the true one.
fn flow_for_material<'a>(
    flow: &FlowEquations,
    old: &'a Level,
    extrapolated: &'a FlowField,
) -> &'a FlowField {
    if flow.material.is_frictional { &old.flow } else { extrapolated }
}
