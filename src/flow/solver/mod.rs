//! Solves the momentum equation, alone or coupled to continuity, by flexible GMRES (Saad, 1993).

mod around_cut_cells;
mod blocks;
mod deflation;
mod islands;
mod iteration;
mod patches;
mod rotations;
mod schur;
mod steep_cells;
mod steep_factors;
mod system;

use std::io;

pub use schur::OPEN_STIFFNESS;
pub use system::{FlowSystem, constrained_divergence};

use super::Linearisation;
use super::cut::Terms;
use super::forms::Momentum;
use crate::fem::{FieldKind, Grid};
use crate::linalg::vector::{add, assign, fill};
use crate::linalg::{Factorisation, Gmres, Point};
use crate::parallel::{GRAIN, for_chunks, sum_over_ranks};
use crate::solvers::{
    Diffusion, Effort, Misses, Norms, QuadraticPreconditioner, RebuildPolicy, Solved,
    SolverArchive, Tolerance, solve,
};
use around_cut_cells::AroundCutCells;
use deflation::Deflation;
use iteration::Attempt;
use rotations::Rotations;
use schur::Schur;

/// The relative change of `b₀/τ` that a preconditioner outlasts.
const SIMILAR_RATES: f64 = 0.3;

/// A first guess is rough if its residual exceeds this share of the load.
const ROUGH_GUESS: f64 = 0.5;

pub struct FlowSolver {
    operator: Momentum,
    /// Whether `gmres` holds the residual of the first guess.
    has_residual: bool,
    /// The sizes of the load and of the first residual in the latest solve.
    norms: Norms,
    /// Whether the latest first guess was too rough to show the load.
    was_rough: bool,
    /// The work of the load on the latest solution. It is found only for a tolerance that adapts.
    work: f64,
    /// The load, and then any other residual that is asked for.
    scratch: Vec<f64>,
    /// The inverse diagonals of the velocity block and of the Schur complement.
    weights: Vec<f32>,
    diagonal: Vec<f32>,
    schur: Option<Schur>,
    velocity: Option<QuadraticPreconditioner>,
    rotations: Rotations,
    velocity_residual: Vec<f32>,
    /// What the preconditioners were built for: the rate, whether there was viscosity, and whether
    /// as the full stress.
    prepared_for: (f64, bool, bool),
    policy: RebuildPolicy,
    /// With a sharp interface, the inverse diagonal of the [mixed](FlowSystem::mixed) velocity block.
    mixed_weights: Vec<f32>,
    /// The preconditioner of the cut cells, which lasts for one solve.
    cut_cells: Option<AroundCutCells>,
    gmres: Gmres<f32>,
    factors: Option<Factorisation>,
    double_gmres: Gmres<f64>,
    /// How often GMRES has applied the operator, and the seconds that took.
    applications: (usize, f64),
}

impl FlowSolver {
    /// A solver for the coupled system, whose unknowns are a velocity followed by a pressure.
    pub fn coupled(grid: &Grid) -> Self {
        Self {
            weights: vec![0.0; grid.velocity_len() + grid.linear.len()],
            schur: Some(Schur::new(grid)),

            ..Self::momentum(grid)
        }
    }

    /// A solver for the momentum equation alone.
    pub fn momentum(grid: &Grid) -> Self {
        Self {
            operator: Momentum::new(grid),
            has_residual: false,
            norms: Norms::default(),
            was_rough: false,
            work: 0.0,
            scratch: Vec::new(),
            weights: vec![0.0; grid.velocity_len()],
            diagonal: vec![0.0; grid.quadratic.len()],
            schur: None,
            velocity: None,
            rotations: Rotations::default(),
            velocity_residual: Vec::new(),
            prepared_for: (f64::NAN, false, false),
            policy: RebuildPolicy::QUADRATIC,
            mixed_weights: Vec::new(),
            cut_cells: None,
            gmres: Gmres::default(),
            factors: None,
            double_gmres: Gmres::default(),
            applications: (0, 0.0),
        }
    }

    pub fn archive(&mut self, archive: &mut SolverArchive) -> io::Result<()> {
        archive.keep(&mut self.weights)?;
        archive.keep(&mut self.schur)?;
        archive.keep(&mut self.velocity)?;
        archive.keep(&mut self.rotations)?;
        archive.keep(&mut self.prepared_for)?;
        archive.keep(&mut self.policy)?;
        archive.keep(&mut self.norms.load)?;

        archive.keep(&mut self.factors)
    }

    /// The size of the forces that moved the fluid in the latest solve, in the norm of its
    /// residual.
    pub fn scale(&self) -> f64 {
        self.norms.load
    }

    /// The residual that a `tolerance` allows in the latest solve.
    pub fn goal(&self, tolerance: Tolerance) -> f64 {
        tolerance.goal(self.norms)
    }

    /// How far the first guess and an `extrapolated` velocity were from the latest `solution`. Each
    /// node counts with its diagonal entry, as it does in the residual.
    pub fn misses(&mut self, grid: &Grid, solution: &[f64], extrapolated: &[f64]) -> Misses {
        let norm = grid.norm(FieldKind::Velocity, &self.weights[..solution.len()]);
        let difference = &mut self.scratch[..solution.len()];
        assign(difference, 1.0, solution);
        add(difference, -1.0, extrapolated);
        let size = norm.of_diagonal_times(solution);

        Misses {
            extrapolation: norm.of_diagonal_times(difference) / size,
            first_guess: (!self.was_rough).then(|| self.norms.first_residual / self.norms.load),
            magnification: self.norms.forces * size / self.work.abs(),
        }
    }

    /// The kind of field that the solver finds.
    fn kind(&self) -> FieldKind {
        if self.schur.is_some() { FieldKind::Flow } else { FieldKind::Velocity }
    }

    pub fn seconds_per_application(&self) -> f64 {
        self.applications.1 / self.applications.0.max(1) as f64
    }

    /// Whether the preconditioners were made for a system of this kind.
    fn is_prepared_for(&self, data: &Linearisation) -> bool {
        let (rate, viscous, full_stress) = self.prepared_for;
        let similar = (data.rate / rate).ln().abs() < SIMILAR_RATES;
        similar && (data.viscosity.is_some(), data.full_stress) == (viscous, full_stress)
    }

    /// Solves the system from the first guess in `x`.
    pub fn solve(&mut self, system: &FlowSystem, x: &mut [f64]) -> Solved {
        if system.cut.is_some() {
            self.factors = None;
        }
        let (deflation, velocities) =
            (Deflation::new(system, &self.operator), system.velocity_len());
        deflation.conserve_momentum(system, &self.operator, x);
        let solved = self.converge(system, &deflation, x);
        self.cut_cells = None;
        if system.tolerance.adapts() {
            let layout = system.layout(FieldKind::Velocity);
            self.work = layout.dot(&self.scratch[..velocities], &x[..velocities]);
        }
        deflation.conserve_momentum(system, &self.operator, x);
        system.impose_constraints(x);
        if self.schur.is_some() {
            if system.tolerance.relaxed() > 0.0 && !system.boundary.is_closed() {
                system.balance_fluxes(&mut x[..velocities], &mut self.scratch[..velocities]);
            }
            system.constraints().isolated_pressures.follow_neighbours(&mut x[velocities..]);
        }
        solved
    }

    /// The forces with which the boundary holds each constrained unknown of `x`, which solves the
    /// latest system. A wall's friction is part of its force.
    pub fn find_reactions(&mut self, system: &FlowSystem, x: &[f64], reactions: &mut Vec<Point>) {
        self.scratch.resize(x.len(), 0.0);
        system.residual_of(Terms::Frictionless, &self.operator, 1.0, x, &mut self.scratch);
        let folded = system.cut.map(|cut| cut.spaces.folded(&self.scratch));
        let forces = folded.as_ref().unwrap_or(&self.scratch);
        let constrained = system.boundary.constraints.unknowns().iter();
        reactions.clear();
        reactions.extend(constrained.map(|&i| -system.grid.nodal_velocity(forces, i)));
    }

    /// Iterates to the tolerance. The residual is measured against the load that the pressure does
    /// not balance, since a static pressure or weight may exceed that by any factor. A rough first
    /// guess does not show it, so the solve then goes on from its own result, until that load
    /// no longer falls. A load like that of the solve before needs no such proof.
    fn converge(&mut self, system: &FlowSystem, deflation: &Deflation, x: &mut [f64]) -> Solved {
        let (mut norms, mut iterations) = (self.prepare(system, deflation, x), 0);
        self.was_rough = norms.first_residual > ROUGH_GUESS * norms.load;
        let is_usual = ROUGH_GUESS * norms.load <= self.norms.load;
        loop {
            self.norms = norms;
            if norms.load == 0.0 {
                fill(&mut x[..system.velocity_len()], 0.0);
                return Ok(iterations);
            }
            let taken =
                solve(&mut Attempt { solver: self, system, deflation }, x, Effort::Converge)?;
            iterations += taken;
            if !self.was_rough || is_usual || self.schur.is_none() || taken == 0 {
                return Ok(iterations);
            }
            norms = Norms {
                first_residual: norms.first_residual,
                ..self.prepare(system, deflation, x)
            };
            if norms.load > ROUGH_GUESS * self.norms.load {
                return Ok(iterations);
            }
        }
    }

    /// Evaluates the operator, its diagonal and the residual.
    fn prepare(&mut self, system: &FlowSystem, deflation: &Deflation, x: &mut [f64]) -> Norms {
        let (grid, velocities) = (system.grid, system.velocity_len());
        self.scratch.resize(x.len(), 0.0);
        let (load, residual) = (&mut self.scratch[..velocities], self.gmres.residual_mut(x.len()));
        system.impose_constraints(x);
        system.evaluate(&mut self.operator, x, load, residual);
        system.constraints().project(load);
        system.constraints().project(residual);
        deflation.deflate(system.grid, residual);
        self.has_residual = true;
        self.update_weights(system, x.len());

        let (d, weights) = (grid.velocity_components(), &self.weights[..velocities]);
        let row = |&(i, u): &(usize, Point)| u.dot(u) / f64::from(weights[i * d]);
        let prescribed = system.prescribed.iter().filter(|node| grid.quadratic.owns(node.0));
        let norm = system.norm(FieldKind::Velocity, weights);
        let forces = norm.of(&self.scratch[..velocities]);
        Norms {
            load: (forces * forces + sum_over_ranks(prescribed.map(row).sum())).sqrt(),
            forces,
            first_residual: norm.of(&self.gmres.residual_mut(x.len())[..velocities]),
        }
    }

    /// Sets the velocity's weights from the operator's diagonal, for a system of this `size`. The
    /// unknowns of cut cells are new in each system, and so are all preconditioners that have them.
    fn update_weights(&mut self, system: &FlowSystem, size: usize) {
        let (grid, d) = (system.grid, system.grid.velocity_components());
        if self.cut_cells.is_some() {
            return;
        }
        self.operator.diagonal(grid, &mut self.diagonal);
        system.friction.inspect(|friction| friction.add_diagonal(&mut self.diagonal));
        self.weights.resize(size, 0.0);
        for_chunks(&mut self.weights[..grid.velocity_len()], GRAIN * d, |entries, weights| {
            let nodes = weights.chunks_exact_mut(d).zip(&self.diagonal[entries.start / d..]);
            nodes.for_each(|(weights, diagonal)| weights.fill(diagonal.recip()));
        });
        let (Some(cut), Some(schur)) = (system.cut, &mut self.schur) else { return };
        self.weights[..grid.velocity_len()].clone_into(&mut self.mixed_weights);
        let (of_velocity, of_pressure) = self.weights.split_at_mut(system.velocity_len());
        let cut_cells = self.cut_cells.insert(AroundCutCells::new(system, cut));
        for (unknown, diagonal) in cut_cells.patches.diagonal() {
            of_velocity[unknown * d..][..d].fill(diagonal.recip());
        }
        system.layout(FieldKind::Velocity).update_ghosts(of_velocity);
        schur.rebuild_with_cut_cells(system, cut, of_pressure);
    }
}
