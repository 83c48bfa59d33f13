//! The fractional-step scheme, of first order. With `χ = 1/√ρ`:
//!
//! ```text
//! 1. (ρₙ₊₁ − ρₙ)/τ + ûₙ·∇ρₙ₊₁ = 0
//! 2. ρₙ₊₁u/τ + (ρₙ₊₁∇u)uₙ + ½[∇·(ρₙ₊₁uₙ)]u − ∇·(μ∇u) = √ρₙ₊₁ (√ρₙ ûₙ/τ − χₙ∇pₙ) + ∇ᵀuₙ∇μ + f
//! 3. −∇·(χₙ₊₁²∇pₙ₊₁) = −∇·(χₙχₙ₊₁∇pₙ) − ∇·u/τ
//! 4. ûₙ₊₁ = u − τχₙ₊₁(χₙ₊₁∇pₙ₊₁ − χₙ∇pₙ)
//! ```

use super::stages::Stage;
use super::{Equations, Stages};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{PointField, assemble_poisson};
use crate::flow::{
    FlowSolver, InertialData, Past, PressureCorrection, PreviousFlow, SplitTraction,
    constrained_divergence,
};
use crate::linalg::vector::add;
use crate::linalg::{Matrix, Point};
use crate::solvers::{ScalarKind, ScalarSolver};
use crate::state::{EndOfStep, Level, State, Step, Trial};
use crate::transport::Advection;

pub struct FractionalStep {
    pub(super) momentum: FlowSolver,
    pub(super) poisson: ScalarSolver,
    matrix: Matrix,
    load: Vec<f64>,
    divergence: Vec<f64>,
    open: SplitTraction,
    /// What takes the place of `pₙ` while gravity changes in time. The old pressure bears the old
    /// weight, and so would set a fluid at rest in motion. It is therefore raised by the change in
    /// the hydrostatic pressure.
    raised_pressure: Option<Vec<f64>>,
}

impl FractionalStep {
    pub fn new(domain: &Discretisation, Equations { flow, .. }: &Equations) -> Self {
        let (grid, singular) = (&domain.grid, domain.boundary.is_closed());
        let zeros = vec![0.0; grid.linear.len()];
        let is_weight_changing = flow.hydrostatic.is_some() && !flow.is_gravity_steady;
        Self {
            momentum: FlowSolver::momentum(grid),
            poisson: ScalarSolver::new(ScalarKind::Elliptic { singular }),
            matrix: grid.linear_matrix(),
            load: zeros.clone(),
            raised_pressure: is_weight_changing.then(|| zeros.clone()),
            divergence: zeros,
            open: SplitTraction::default(),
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
        let (at_points, old) = (&end_of_step(step).at_points, step.old[0]);
        let advection = Advection::Projected { at_points, on_boundary: old.velocity() };

        stages.run(Density, || equations.predict_phases(domain, step, advection, new))?;
        if !equations.named.is_empty() {
            stages.run(Scalars, || {
                equations.named.carry(domain, step, (advection, &old.flow), new)
            })?;
        }
        stages.run(Material, || self.update_coefficients(domain, equations, step, new))?;
        stages.run(Material, || equations.update_surface_tension(domain, new))?;
        stages.run(Hydrostatics, || self.follow_weight(domain, equations, old, new))?;
        stages.run(Momentum, || self.predict_velocity(domain, equations, step, new))?;
        stages.run(Pressure, || self.correct_pressure(domain, equations, step, new.level))?;
        equations.check_courant_number(&domain.grid, new)?;
        equations
            .flow
            .tolerance
            .follow(1, || self.momentum.misses(&domain.grid, new.level.velocity(), old.velocity()));
        equations.accept(&domain.grid, state);
        // Only now, since it overwrites `ûₙ`.
        stages.run(Projection, || self.project_velocity(domain, state))
    }

    /// Evaluates `μₙ₊₁ = μ(ρₙ₊₁, uₙ)`, with the forces and the boundary data of the new time.
    fn update_coefficients(
        &mut self,
        domain: &Discretisation,
        Equations { flow, .. }: &mut Equations,
        step: &Step,
        Trial { level, auxiliary }: &mut Trial,
    ) -> Result<(), Failure> {
        let (old, switches) = (step.old[0], &mut auxiliary.switches);
        let fields = level.fields_with(&old.flow);
        flow.update_material(domain, fields, level.step, switches)?;
        flow.update_boundary(domain, level.time, old.time)?;
        let mean_change = Some(end_of_step(step).mean_acceleration * level.step);
        let past = PreviousFlow { velocity: old.velocity(), mean_change };
        flow.update_backflow(domain, fields, past, switches);
        Ok(self.open.split(domain, &mut flow.tractions, old.pressure(), level.time)?)
    }

    /// Updates the hydrostatic pressure, and raises `pₙ` by its change.
    fn follow_weight(
        &mut self,
        domain: &Discretisation,
        equations: &mut Equations,
        old: &Level,
        new: &mut Trial,
    ) -> Result<usize, Failure> {
        let Some(raised) = &mut self.raised_pressure else {
            return equations.update_hydrostatic_pressure(domain, old.velocity(), new);
        };
        let borne = |new: &Trial, vertex| {
            let pressure = new.auxiliary.hydrostatic.as_ref();
            pressure
                .map_or(0.0, |pressure| domain.grid.at_vertex(pressure.potential.view(), vertex))
        };
        (0..raised.len()).for_each(|i| raised[i] = borne(new, i));
        let iterations = equations.update_hydrostatic_pressure(domain, old.velocity(), new)?;
        (0..raised.len()).for_each(|i| raised[i] = borne(new, i) - raised[i] + old.pressure()[i]);
        Ok(iterations)
    }

    /// Solves the momentum equation, step 2 of the scheme, for the velocity `u`.
    fn predict_velocity(
        &mut self,
        domain: &Discretisation,
        equations: &Equations,
        step: &Step,
        Trial { level, auxiliary }: &mut Trial,
    ) -> Result<usize, Failure> {
        let old = step.old[0];
        let past = Past::Projected {
            density: old.density.view(),
            end_of_step: &end_of_step(step).at_points,
            pressure: self.raised_pressure.as_deref().unwrap_or(old.pressure()),
        };
        let (rate, density) = (step.bdf.rate, level.density.view());
        let inertia = InertialData { rate, density, advecting: old.velocity(), past };
        let mut system = equations.flow_system(domain, auxiliary, inertia);
        system.tractions = &self.open.viscous_tractions;
        system.data.relative_flux = equations.relative_mass_flux();

        let solved = self.momentum.solve(&system, level.flow.velocity_mut());
        if equations.finds_reactions {
            self.momentum.find_reactions(&system, level.flow.velocity(), &mut level.reactions);
        }
        solved.map_err(|unsolved| Failure::unsolved("momentum", &domain.grid, unsolved))
    }

    /// Solves the Poisson problem, step 3 of the scheme, for the pressure.
    fn correct_pressure(
        &mut self,
        domain: &Discretisation,
        Equations { flow, .. }: &Equations,
        step: &Step,
        new: &mut Level,
    ) -> Result<usize, Failure> {
        let (Discretisation { grid, boundary, .. }, old, rate) =
            (domain, step.old[0], step.bdf.rate);
        let Self { matrix, load, divergence, open, .. } = self;
        constrained_divergence(grid, boundary, new.velocity(), divergence);
        open.add_viscous_stress(domain, flow.material.viscosity(), divergence, matrix);
        assemble_poisson(grid, new.density.view(), matrix);
        open.add_dynamic_pressure(boundary, &flow.backflow.dynamic, (rate, divergence), matrix);
        let old_pressure = self.raised_pressure.as_deref().unwrap_or(old.pressure());
        PressureCorrection { old_pressure, ..correction(old, new) }
            .assemble_old_pressure(grid, load);
        add(load, -rate, divergence);

        let pressure = new.flow.pressure_mut();
        for (&unknown, &value) in boundary.open.vertices.iter().zip(&open.pressures) {
            matrix.prescribe(load, unknown, value);
            pressure[unknown] = value;
        }
        // The load holds the static pressure too, so the momentum equation gives the scale. With an
        // open boundary, this solve decides whether the fluxes add up.
        let (scale, strict) = (self.momentum.scale(), flow.tolerance.strict());
        let relaxed =
            if boundary.is_closed() { self.momentum.goal(flow.tolerance) / scale } else { 0.0 };
        let accuracy = (relaxed.max(strict), rate.sqrt() * scale);
        let solved = self.poisson.solve_to_scale(grid, matrix, load, pressure, accuracy);
        let iterations =
            solved.map_err(|unsolved| Failure::unsolved("pressure", grid, unsolved))?;
        domain.pressure_level.apply(grid, new.time, None, &mut new.flow)?;
        Ok(iterations)
    }

    /// Sets the projected velocity `û`, which is step 4 of the scheme.
    fn project_velocity(&self, domain: &Discretisation, state: &mut State) {
        // The raised pressure goes into the state, so that a checkpoint can project again.
        if let Some(raised) = &self.raised_pressure {
            let ([_, old], ..) = state.parts_mut();
            old.flow.pressure_mut().copy_from_slice(raised);
        }
        let norms = project(domain, state);
        state.hidden_errors.add_projection(state.step_size(), norms);
    }
}

fn end_of_step<'a>(step: &Step<'a>) -> &'a EndOfStep {
    step.end_of_step.expect("the fractional step has been started")
}

fn correction<'a>(old: &'a Level, new: &'a Level) -> PressureCorrection<'a> {
    let (density, old_density) = (new.density.view(), old.density.view());
    PressureCorrection { density, old_density, old_pressure: old.pressure() }
}

/// Sets `û = u`, as at a start.
pub fn start_end_of_step(domain: &Discretisation, state: &mut State) {
    let (grid, level) = (&domain.grid, state.newest());
    let mut at_points = PointField::new(grid, grid.velocity_components());
    correction(level, level).project(grid, 0.0, &level.flow, &mut at_points);
    state.end_of_step = Some(EndOfStep { at_points, mean_acceleration: Point::zero() });
}

/// Sets `û` from the latest two levels. Returns the norms of `√ρ (û − u)` and of `√ρ u`.
pub fn project(
    Discretisation { grid, boundary, .. }: &Discretisation,
    state: &mut State,
) -> [f64; 2] {
    let mut projected = state.end_of_step.take().expect("the fractional step has been started");
    let (new, old) = (state.newest(), state.previous().expect("a step has been accepted"));
    if !boundary.is_closed() {
        let [before, after] = [old, new].map(|level| grid.sum_of_nodes(level.velocity()));
        let count = grid.quadratic.ownership.total as f64;
        projected.mean_acceleration = (after - before) * (count * new.step).recip();
    }
    let norms = correction(old, new).project(grid, new.step, &new.flow, &mut projected.at_points);
    state.end_of_step = Some(projected);
    norms
}
