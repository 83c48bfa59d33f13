//! The fractional-step scheme, of first order. With `χ = 1/√ρ`:
//!
//! ```text
//! 1. (ρₙ₊₁ − ρₙ)/τ + ûₙ·∇ρₙ₊₁ = 0
//! 2. ρₙ₊₁u/τ + (ρₙ₊₁∇u)uₙ + ½[∇·(ρₙ₊₁uₙ)]u − ∇·(μ∇u) = √ρₙ₊₁ (√ρₙ ûₙ/τ − χₙ∇pₙ) + ∇ᵀuₙ∇μ + f
//! 3. −∇·(χₙ₊₁²∇pₙ₊₁) = −∇·(χₙχₙ₊₁∇pₙ) − ∇·u/τ
//! 4. ûₙ₊₁ = u − τχₙ₊₁(χₙ₊₁∇pₙ₊₁ − χₙ∇pₙ)
//! ```

use super::bdf::Step;
use super::transport::DensityTransport;
use super::{Failure, Level, Stages};
use crate::fem::PointField;
use crate::forms::{
    Carrier, Fields, Past, PressureCorrection, assemble_poisson, assemble_viscous_mass, divergence,
};
use crate::linalg::vector::add;
use crate::linalg::{Matrix, Point};
use crate::problem::Problem;
use crate::solvers::{FlowSolver, ScalarKind, ScalarSolver};

/// The share of `μ∇·u` by which an open boundary's pressure moves in a step. Above about a third,
/// viscous steps overshoot.
const OPEN_RELAXATION: f64 = 0.25;

pub struct FractionalStep {
    pub(super) transport: DensityTransport,
    pub(super) momentum: FlowSolver,
    pub(super) poisson: ScalarSolver,
    /// `û`
    pub(super) end_of_step: PointField<f64>,
    matrix: Matrix,
    load: Vec<f64>,
    divergence: Vec<f64>,
    /// `hₙ + pₙn` at each open point.
    viscous_tractions: Vec<Point>,
    /// `pₙ₊₁` at each open vertex.
    open_pressures: Vec<f64>,
}

impl FractionalStep {
    pub fn new(problem: &Problem, first: &Level) -> Self {
        let grid = &problem.grid;
        let mut scheme = Self {
            transport: DensityTransport::new(problem, first),
            momentum: FlowSolver::momentum(grid),
            poisson: ScalarSolver::new(ScalarKind::Elliptic {
                singular: problem.boundary.is_closed(),
            }),
            end_of_step: PointField::new(grid, grid.dimension()),
            matrix: grid.linear_matrix(),
            load: vec![0.0; grid.linear.len()],
            divergence: vec![0.0; grid.linear.len()],
            viscous_tractions: Vec::new(),
            open_pressures: Vec::new(),
        };
        // û₀ = u₀
        scheme.project(problem, 0.0, first, first);
        scheme
    }

    pub fn advance(
        &mut self,
        problem: &mut Problem,
        step: &Step,
        new: &mut Level,
        stages: &mut Stages,
    ) -> Result<(), Failure> {
        let old = step.old[0];
        let carrier = Carrier { nodal: old.velocity(), at_points: Some(&self.end_of_step) };
        stages.run("density", || self.transport.advance(problem, step, carrier, new))?;
        stages.run("material", || self.update_data(problem, old, new))?;
        stages.run("balance", || Ok(problem.update_balance(&new.density)))?;
        stages.run("momentum", || self.predict_velocity(problem, step, new))?;
        stages.run("pressure", || self.correct_pressure(problem, step, new))
    }

    /// `μₙ₊₁ = μ(ρₙ₊₁, uₙ)`. The momentum step has the old pressure, so it takes the old traction;
    /// the change in the traction goes to the new pressure.
    fn update_data(
        &mut self,
        problem: &mut Problem,
        old: &Level,
        new: &Level,
    ) -> Result<usize, Failure> {
        let (velocity, pressure) = (old.velocity(), old.pressure());
        problem.update_material(Fields { velocity, pressure, ..new.fields() }, new.step)?;
        let Problem { grid, boundary, .. } = problem;
        boundary.update_velocity(grid, new.time)?;

        boundary.update_tractions(grid, old.time)?;
        let tractions = boundary.open_points().iter().zip(boundary.tractions());
        self.viscous_tractions.clear();
        self.viscous_tractions
            .extend(tractions.map(|(at, &h)| h + at.normal * at.scalar(old.pressure())));
        let applied = boundary.open_vertices().iter().zip(boundary.applied_pressures());
        self.open_pressures.clear();
        self.open_pressures.extend(applied.map(|(&i, applied)| old.pressure()[i] - applied));
        boundary.update_tractions(grid, new.time)?;
        add(&mut self.open_pressures, 1.0, boundary.applied_pressures());
        Ok(0)
    }

    fn predict_velocity(
        &mut self,
        problem: &Problem,
        step: &Step,
        new: &mut Level,
    ) -> Result<usize, Failure> {
        let (old, end_of_step) = (step.old[0], &self.end_of_step);
        let past = Past::Projected { density: &old.density, end_of_step, pressure: old.pressure() };
        let (density, velocity) = (&new.density, &mut new.flow[..old.velocity().len()]);
        let mut system = problem.flow_system(step.rate, density, old.velocity(), past);
        system.tractions = &self.viscous_tractions;
        system.data.slippage = self.transport.slippage(problem);
        let solved = self.momentum.solve(&system, velocity);
        if problem.wants_forces {
            self.momentum.find_reactions(&system, velocity, &mut new.exchange.reactions);
        }
        solved.map_err(|unsolved| Failure::unsolved("momentum", &problem.grid, unsolved))
    }

    fn correct_pressure(
        &mut self,
        problem: &Problem,
        step: &Step,
        new: &mut Level,
    ) -> Result<usize, Failure> {
        let (grid, tolerance) = (&problem.grid, problem.numerics.tolerance);
        divergence(grid, new.velocity(), &mut self.divergence);
        problem.boundary.seal.add_flux(-1.0, new.velocity(), &mut self.divergence);
        problem.boundary.constraints.stranded.share_equations(&mut self.divergence);
        self.relax_open_pressures(problem);
        assemble_poisson(grid, &new.density, &mut self.matrix);
        correction(step.old[0], new).assemble_old_pressure(grid, &mut self.load);
        add(&mut self.load, -step.rate, &self.divergence);

        let pressure = new.pressure_mut();
        for (&unknown, &value) in problem.boundary.open_vertices().iter().zip(&self.open_pressures)
        {
            self.matrix.prescribe(&mut self.load, unknown, value);
            pressure[unknown] = value;
        }
        let solved = self.poisson.solve(grid, &self.matrix, &mut self.load, pressure, tolerance);
        let iterations =
            solved.map_err(|unsolved| Failure::unsolved("pressure", grid, unsolved))?;
        problem.level_pressure(new.time, new.pressure_mut())?;
        Ok(iterations)
    }

    /// An open boundary's pressure includes the normal viscous stress. Moving it against the
    /// divergence left there finds that stress, so steady states are those of the coupled schemes.
    fn relax_open_pressures(&mut self, problem: &Problem) {
        if problem.boundary.is_closed() {
            return;
        }
        assemble_viscous_mass(&problem.grid, problem.material.viscosity(), &mut self.matrix);
        for (&unknown, pressure) in
            problem.boundary.open_vertices().iter().zip(&mut self.open_pressures)
        {
            let volume_over_viscosity: f64 = self.matrix.row(unknown).map(|entry| entry.1).sum();
            *pressure -= OPEN_RELAXATION * self.divergence[unknown] / volume_over_viscosity;
        }
        problem.boundary.complete_on_open(&mut self.open_pressures);
    }

    /// The last stage, for a step that has been accepted: it replaces `ûₙ`.
    pub(super) fn project(&mut self, problem: &Problem, step: f64, old: &Level, new: &Level) {
        let flow = (new.velocity(), new.pressure());
        correction(old, new).project(&problem.grid, step, flow, &mut self.end_of_step);
    }
}

fn correction<'a>(old: &'a Level, new: &'a Level) -> PressureCorrection<'a> {
    PressureCorrection {
        density: &new.density,
        old_density: &old.density,
        old_pressure: old.pressure(),
    }
}
