//! The coupled schemes, BDF1 and BDF2. After the density, velocity and pressure solve
//!
//! ```text
//! √ρ ∂ₜ(√ρ u) + (ρ∇u)u* + ½[∇·(ρu*)]u − ∇·(μ∇u) + ∇p = ∇ᵀu* ∇μ + f,        ∇·u = 0
//! ```

use super::flow_problem::PhaseData;
use super::phases::{Phases, Sharp};
use super::stages::Stage;
use super::{Equations, Stages};
use crate::case::{Case, Viscous};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{EXTENDED_LAYERS, FlowField, Grid};
use crate::flow::{FlowSolver, InertialData, Past, PastVelocity, PreviousFlow};
use crate::sampling::Fields;
use crate::state::{COMPOSITION, State, Step, Trial};
use crate::transport::Advection;

/// The most layers of cells over which a phase's flow is continued, however long the step.
const MOST_LAYERS: usize = 8;

pub struct Coupled {
    pub(super) solver: FlowSolver,
    /// The extrapolated velocity `u*` and pressure `p*`.
    extrapolated: FlowField,
    /// With a sharp interface, the old flows of the phases that are at each node now.
    old_flows: Option<[FlowField; 2]>,
    /// Whether steps of BDF2 add damping terms, which the paper's form does not have.
    is_damped: bool,
}

impl Coupled {
    pub fn new(case: &Case, grid: &Grid, solver: FlowSolver) -> Self {
        let mut extrapolated = FlowField::new(grid, &vec![0.0; grid.velocity_len()]);
        let is_sharp = case.flow.fluids.has_sharp_interface();
        let old_flows = is_sharp.then(|| [extrapolated.clone(), extrapolated.clone()]);
        if is_sharp {
            extrapolated.share_among_phases();
        }
        Self { solver, extrapolated, old_flows, is_damped: case.numerics.viscous != Viscous::Imex }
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
        stages
            .run(equations.phases.stage(), || self.predict_phases(domain, equations, step, new))?;
        if !equations.named.is_empty() {
            stages.run(Scalars, || self.carry_scalars(domain, equations, step, new))?;
        }
        stages.run(Material, || self.update_coefficients(domain, equations, step, new))?;
        let old = step.old[0].velocity();
        stages.run(Hydrostatics, || equations.update_hydrostatic_pressure(domain, old, new))?;
        self.solve_flow(domain, equations, step, new, stages)?;
        equations.check_courant_number(&domain.grid, new)?;
        equations.flow.tolerance.follow(step.bdf.order, || {
            self.solver.misses(&domain.grid, new.level.velocity(), self.extrapolated.velocity())
        });
        if let Phases::Sharp(sharp) = &mut equations.phases {
            stages
                .run(Correction, || sharp.correct(domain, step, &equations.flow.material, new))?;
            equations.named.follow_interface(domain, new);
        }
        equations.accept(&domain.grid, state);
        Ok(())
    }

    /// Moves the fluids. Each node then gets the past of the phase that has come to it.
    fn predict_phases(
        &mut self,
        domain: &Discretisation,
        equations: &mut Equations,
        step: &Step,
        new: &mut Trial,
    ) -> Result<usize, Failure> {
        let advection = Advection::Nodal(self.extrapolated.velocity());
        let iterations = equations.predict_phases(domain, step, advection, new)?;
        if let (Some(level_set), Some(flows)) = (&new.level.interface, &mut self.old_flows) {
            self.extrapolated.compose(&domain.grid, level_set);
            for (flow, old) in flows.iter_mut().zip(step.old) {
                flow.compose_from(&domain.grid, level_set, &old.flow.of_phases);
            }
        }
        Ok(iterations)
    }

    fn carry_scalars(
        &self,
        domain: &Discretisation,
        equations: &mut Equations,
        step: &Step,
        new: &mut Trial,
    ) -> Result<usize, Failure> {
        let advection = Advection::Nodal(self.extrapolated.velocity());
        let flow = if equations.flow.material.is_frictional {
            &step.old[0].flow
        } else {
            &self.extrapolated
        };
        equations.named.carry(domain, step, (advection, flow), new)
    }

    /// Evaluates `μₙ₊₁ = μ(ρₙ₊₁, u*)`, with the forces and the boundary data of the new time.
    fn update_coefficients(
        &self,
        domain: &Discretisation,
        equations: &mut Equations,
        step: &Step,
        new: &mut Trial,
    ) -> Result<(), Failure> {
        let (Trial { level, auxiliary }, flow) = (&mut *new, &mut equations.flow);
        let fields = seen_by_material(
            level.fields(),
            flow.material.is_frictional,
            step,
            &self.old_flows,
            &self.extrapolated,
        );
        flow.update_material(domain, fields, level.step, &mut auxiliary.switches)?;
        flow.update_boundary(domain, level.time, level.time)?;
        let past = PreviousFlow {
            velocity: old_flow(step, &self.old_flows, 0).velocity(),
            mean_change: None,
        };
        let advecting = Fields { velocity: self.extrapolated.velocity(), ..fields };
        flow.update_backflow(domain, advecting, past, &mut auxiliary.switches);
        Ok(equations.update_surface_tension(domain, new)?)
    }

    fn solve_flow(
        &mut self,
        domain: &Discretisation,
        equations: &Equations,
        step @ Step { bdf, old, .. }: &Step,
        Trial { level, auxiliary }: &mut Trial,
        stages: &mut Stages,
    ) -> Result<(), Failure> {
        let (Self { solver, extrapolated, old_flows, is_damped }, sharp) =
            (self, equations.phases.sharp());
        // Within a phase the density does not change.
        let density =
            |k: usize| if sharp.is_some() { level.density.view() } else { old[k].density.view() };
        let levels =
            [0, 1].map(|k| (bdf.past[k], density(k), old_flow(step, old_flows, k).velocity()));
        let inertia = InertialData {
            rate: bdf.rate,
            density: level.density.view(),
            advecting: extrapolated.velocity(),
            past: Past::Levels(&levels[..bdf.order]),
        };
        let mut system = equations.flow_system(domain, auxiliary, inertia);
        system.data.relative_flux = equations.relative_mass_flux();
        let (damps, material) = (*is_damped && bdf.order == 2, &equations.flow.material);
        (system.data.damps_divergence, system.data.has_implicit_coriolis) = (damps, damps);
        let gravity = material.apparent_gravity().filter(|_| damps && sharp.is_none());
        system.data.damps_waves = gravity.map(|gravity| (bdf.size, gravity));

        // The new level's fields, without its flow, which the solve writes to.
        let fields = Fields {
            time: level.time,
            composition: level.scalars[COMPOSITION].values.view(),
            density: level.density.view(),
            named: &level.named,
            interface: level.interface.as_ref(),
            ..old[0].fields()
        };
        let past = [0, 1].map(|k| PastVelocity {
            weight: bdf.past[k],
            age: level.time - old[k].time,
            velocities: old[k].flow.per_phase(FlowField::velocity),
        });
        let response = sharp.and_then(Sharp::response_time);
        let phases = PhaseData {
            fields: seen_by_material(fields, material.is_frictional, step, old_flows, extrapolated),
            advecting: extrapolated.per_phase(FlowField::velocity),
            past: &past[..bdf.order],
            forces: equations.forces_in_cut_cells(level.time, &old[0].flow, response),
        };
        let problem = stages
            .time(sharp.map(|_| Stage::CutCells), || equations.flow_problem(system, phases))?;
        let courant_number = auxiliary.courant_rate * bdf.size;
        let layers = ((2.0 * courant_number).ceil() as usize).clamp(EXTENDED_LAYERS, MOST_LAYERS);
        stages.run(Stage::Flow, || -> Result<usize, Failure> {
            let iterations = problem.solve(solver, "flow", layers, &mut level.flow)?;
            domain.pressure_level.apply(
                &domain.grid,
                level.time,
                fields.interface,
                &mut level.flow,
            )?;
            if equations.finds_reactions {
                problem.find_reactions(solver, &mut level.flow, &mut level.reactions);
            }
            Ok(iterations)
        })
    }
}

/// The flow of the old level with this `index`, for the fluid that is at each node now.
fn old_flow<'a>(
    step: &Step<'a>,
    of_phases: &'a Option<[FlowField; 2]>,
    index: usize,
) -> &'a FlowField {
    of_phases.as_ref().map_or(&step.old[index].flow, |flows| &flows[index])
}

/// The `fields` with the flow from which the viscosity is taken. A frictional material feeds almost
/// all of a disturbance back into its viscosity, and with a shift of phase. Extrapolation would make
/// that grow until the flow is nothing like the true one.
fn seen_by_material<'a>(
    fields: Fields<'a>,
    is_frictional: bool,
    step: &Step<'a>,
    old_flows: &'a Option<[FlowField; 2]>,
    extrapolated: &'a FlowField,
) -> Fields<'a> {
    match is_frictional {
        true => fields.with_flow(old_flow(step, old_flows, 0), &step.old[0].flow),
        false => fields.with_flow(extrapolated, extrapolated),
    }
}
