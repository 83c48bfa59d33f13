//! The flow's GMRES iteration and its block preconditioner. For the coupled system that finds the
//! pressure, and then the velocity that it drives. Where that is cheap, a first velocity goes
//! before both, as in a projection method; that saves an iteration.

use std::time::Instant;

use super::deflation::Deflation;
use super::rotations::Rotations;
use super::steep_cells::SteepCells;
use super::system::VelocityBlock;
use super::{FlowSolver, FlowSystem, constrained_divergence};
use crate::fem::{FieldKind, Grid};
use crate::linalg::vector::{assign, update};
use crate::linalg::{
    Factorisation, Map, Norm, Outcome, Pattern, Point, Residual, StoppingCriterion, probe,
};
use crate::solvers::{
    Factors, IterativeSystem, QuadraticPreconditioner, RebuildPolicy, STALLED, factors_fit,
    rounding_floor,
};

/// A load below this many times the rounding errors is that of a fluid at rest. Iterating on it
/// would only stall.
const AT_REST: f64 = 1000.0;

/// The contrast between stiff and soft motions from which the rounding errors of single precision
/// make a solve stall.
const BEYOND_SINGLE: f64 = 3e6;

/// One solve of a [`FlowSolver`], whose operator has been evaluated for the `system`.
pub(super) struct Attempt<'a> {
    pub solver: &'a mut FlowSolver,
    pub system: &'a FlowSystem<'a>,
    pub deflation: &'a Deflation,
}

impl IterativeSystem for Attempt<'_> {
    fn grid(&self) -> &Grid {
        self.system.grid
    }

    fn kind(&self) -> FieldKind {
        self.solver.kind()
    }

    fn norm(&self) -> Norm<'_> {
        self.system.norm(self.kind(), &self.solver.weights)
    }

    fn scale(&self) -> f64 {
        self.solver.scale()
    }

    fn residual(&self, x: &[f64], residual: &mut [f64]) {
        self.system.residual(&self.solver.operator, 1.0, x, residual);
        self.system.constraints().project(residual);
    }

    fn place_of_greatest(&self, scores: &[f64]) -> Point {
        let folded = self.system.cut.map(|cut| cut.spaces.folded(scores));
        self.grid().place_of_greatest(self.kind(), folded.as_deref().unwrap_or(scores))
    }

    fn policy(&mut self) -> &mut RebuildPolicy {
        &mut self.solver.policy
    }

    fn has_preconditioner(&self) -> bool {
        self.solver.is_prepared_for(&self.system.data)
    }

    fn refresh(&mut self) {
        self.solver.refresh(self.system);
    }

    fn rebuild(&mut self) {
        self.solver.rebuild(self.system);
    }

    fn factors(&self) -> Factors {
        let fits = factors_fit(self.grid(), self.norm());
        match (fits, &self.solver.factors) {
            (false, _) => Factors::Unavailable,
            (true, None) => Factors::Available,
            (true, Some(_)) => Factors::Expected,
        }
    }

    fn factorise(&mut self, _: &mut [f64]) {
        self.solver.factors = self.solver.factorise(self.system);
    }

    fn iterate(&mut self, x: &mut [f64], limit: usize) -> Outcome {
        let (scale, floor) = (self.scale(), rounding_floor(self.norm(), x));
        let reachable = if scale < AT_REST * floor { STALLED * floor } else { floor };
        let goal = self.solver.goal(self.system.tolerance).max(reachable);

        self.solver.iterate(self.system, self.deflation, x, goal, limit)
    }
}

impl FlowSolver {
    fn update_schur(&mut self, system: &FlowSystem, is_new: bool) {
        if let (Some(schur), Some(velocity)) = (&mut self.schur, &self.velocity) {
            schur.update_convection(system, velocity.is_convective());
            // While inertia dominates, the viscous part matters too little to follow every step.
            if system.cut.is_none() && (is_new || velocity.is_multigrid()) {
                schur.update_viscosity(system, &mut self.weights[system.grid.velocity_len()..]);
            }
        }
    }

    fn refresh(&mut self, system: &FlowSystem) {
        let block = VelocityBlock { system, operator: &self.operator };
        let weights = block_weights(system, &self.weights, &self.mixed_weights);
        let has_changed =
            self.velocity.as_mut().is_some_and(|velocity| velocity.refresh(&block, weights));
        // A new body slows the solve down, and so is found by the rebuild that follows.
        if has_changed && !self.rotations.is_empty() {
            self.find_rotations(system);
        }
        self.schur
            .iter_mut()
            .filter(|_| system.cut.is_none())
            .for_each(|schur| schur.refresh(system));
        self.update_schur(system, false);
    }

    fn rebuild(&mut self, system: &FlowSystem) {
        (self.velocity, self.factors) = (None, None);
        self.prepared_for =
            (system.data.rate, system.data.viscosity.is_some(), system.data.full_stress);

        self.schur
            .iter_mut()
            .filter(|_| system.cut.is_none())
            .for_each(|schur| schur.rebuild(system));
        let block = VelocityBlock { system, operator: &self.operator };
        let weights = block_weights(system, &self.weights, &self.mixed_weights);
        self.velocity = Some(QuadraticPreconditioner::new(&block, weights, &mut self.gmres));
        self.find_rotations(system);
        self.update_schur(system, true);
    }

    fn find_rotations(&mut self, system: &FlowSystem) {
        let block = VelocityBlock { system, operator: &self.operator };
        let coarse = self.velocity.as_mut().and_then(QuadraticPreconditioner::coarse);
        self.rotations = coarse.map(|coarse| Rotations::new(&block, coarse)).unwrap_or_default();
    }

    fn iterate(
        &mut self,
        system: &FlowSystem,
        deflation: &Deflation,
        x: &mut [f64],
        residual: f64,
        limit: usize,
    ) -> Outcome {
        let kind = self.kind();
        let Self {
            operator,
            weights,
            schur,
            velocity,
            rotations,
            velocity_residual,
            cut_cells,
            ..
        } = self;
        let goal = StoppingCriterion::new(system.norm(kind, weights), residual, limit);
        let (velocities, weights) =
            (system.velocity_len(), block_weights(system, weights, &self.mixed_weights));
        let velocity = velocity.as_mut().expect("`rebuild` comes before the first iteration");
        let is_iterative = velocity.is_multigrid() && self.factors.is_none();
        let steep = is_iterative.then(|| SteepCells::new(system, operator, kind)).flatten();
        let contrast = rotations.contrast().max(steep.as_ref().map_or(0.0, |steep| steep.contrast));
        let is_double = self.factors.is_some() || contrast > BEYOND_SINGLE;
        let mut is_known = std::mem::take(&mut self.has_residual) && !is_double;
        let residual: Residual = &mut |x, r| {
            if !std::mem::take(&mut is_known) {
                system.impose_constraints(x);
                system.residual(operator, 1.0, x, r);
                system.constraints().project(r);
                deflation.deflate(system.grid, r);
            }
        };

        let (is_cheap, block) =
            (velocity.is_cheap() && system.cut.is_none(), VelocityBlock { system, operator });
        let mut usual = |r: &[f32], z: &mut [f32]| {
            velocity.apply(&block, weights, r, z);
            rotations.correct(&block, r, z);
        };
        let mut find_velocity = |r: &[f32], z: &mut [f32]| match cut_cells {
            Some(cut_cells) => cut_cells.precondition(system, operator, &mut usual, r, z),
            None => usual(r, z),
        };
        let mut invert = |r: &[f32], z: &mut [f32]| {
            let Some(schur) = schur else { return find_velocity(r, z) };
            let ((r_u, r_p), (z_u, z_p)) = (r.split_at(velocities), z.split_at_mut(velocities));
            if is_cheap {
                find_velocity(r_u, z_u);
                constrained_divergence(system.grid, system.boundary, z_u, z_p);
                update(z_p, r_p, |divergence, r| r + divergence);
            } else {
                z_p.copy_from_slice(r_p);
            }
            schur.apply(system, z_p);
            velocity_residual.resize(velocities, 0.0);
            system.pressure_force(z_p, velocity_residual);
            update(velocity_residual, r_u, |force, r| r - force);
            find_velocity(velocity_residual, z_u);
        };
        if is_double {
            let (mut scratch, mut widened) = (Vec::new(), widened(&mut invert));
            let precondition: Map<f64> = &mut |r, z| {
                match &self.factors {
                    Some(factors) => factors.solve(goal.norm.layout, r, z),
                    None => widened(r, z),
                }
                if let Some(steep) = &steep {
                    let apply: Map<f64> = &mut |x, y| system.apply_exactly(operator, x, y);
                    steep.improve(system, apply, r, z, &mut scratch);
                }
                deflation.remove_motions(system, z);
                system.constraints().project(z);
            };
            let apply: Map<f64> = &mut |x, y| {
                system.apply_exactly(operator, x, y);
                deflation.deflate(system.grid, y);
            };
            return self.double_gmres.solve(residual, apply, precondition, x, goal);
        }
        let mut scratch = Vec::new();
        let precondition: Map<f32> = &mut |r, z| {
            invert(r, z);
            if let Some(steep) = &steep {
                let apply: Map<f32> =
                    &mut |x, y| system.apply_in(Some(&steep.batches), operator, x, y);
                steep.improve(system, apply, r, z, &mut scratch);
            }
            deflation.remove_motions(system, z);
        };
        let apply: Map<f32> = &mut |x, y| {
            let (started, (count, seconds)) = (Instant::now(), self.applications);
            system.apply(operator, x, y);
            self.applications = (count + 1, seconds + started.elapsed().as_secs_f64());
            deflation.deflate(system.grid, y);
        };
        self.gmres.solve(residual, apply, precondition, x, goal)
    }

    /// Factorises the system's matrix, which is probed from the matrix-free operator.
    fn factorise(&self, system: &FlowSystem) -> Option<Factorisation> {
        let (grid, size) = (system.grid, self.weights.len());
        let (d, velocities) = (grid.velocity_components(), system.velocity_len());
        let of_cut_cells = Vec::from_iter(system.cut.iter().flat_map(|cut| cut.couplings()));
        let unknowns = |group: usize| {
            let [nodes, vertices] = match group.checked_sub(grid.mesh.cells()) {
                Some(term) => of_cut_cells[term].clone(),
                None => {
                    let nodes = grid.mesh.support(group).map(|node| grid.quadratic.unknown(node));
                    let vertices =
                        grid.mesh.vertices(group).flat_map(|node| grid.linear.terms(node));
                    [nodes.collect(), vertices.map(|term| term.0).collect()]
                }
            };
            let all = nodes.into_iter().flat_map(|unknown| unknown * d..(unknown + 1) * d);
            let all = all.chain(vertices.into_iter().map(|vertex| velocities + vertex));
            all.filter(|&unknown| unknown < size).map(|unknown| unknown as u32)
        };
        let pattern = Pattern::of_groups(size, grid.mesh.cells() + of_cut_cells.len(), unknowns);
        let mut free = vec![0.0; size];
        let matrix = probe(pattern, &mut |x, y| {
            free.copy_from_slice(x);
            system.constraints().project(&mut free);
            system.apply_exactly(&self.operator, &free, y);
            // Constrained directions and isolated pressures get a diagonal, to make it regular.
            (0..velocities).for_each(|i| y[i] += (x[i] - free[i]) / f64::from(self.weights[i]));
            let isolated =
                system.constraints().isolated_pressures.unknowns().map(|i| velocities + i);
            isolated.filter(|&i| i < size).for_each(|i| y[i] += x[i] / f64::from(self.weights[i]));
        });
        let level_is_free = size > velocities && system.boundary.is_closed();
        Factorisation::new(
            &matrix,
            system.norm(self.kind(), &self.weights),
            level_is_free.then_some(velocities),
        )
    }
}

/// The inverse diagonal of the [`VelocityBlock`].
fn block_weights<'a>(system: &FlowSystem, weights: &'a [f32], mixed: &'a [f32]) -> &'a [f32] {
    if system.cut.is_some() { mixed } else { &weights[..system.grid.velocity_len()] }
}

/// A map in single precision, for vectors in double.
fn widened(mut map: impl FnMut(&[f32], &mut [f32])) -> impl FnMut(&[f64], &mut [f64]) {
    let (mut from, mut to) = (Vec::new(), Vec::new());
    move |x, y| {
        [&mut from, &mut to].into_iter().for_each(|single| single.resize(x.len(), 0.0));
        assign(&mut from, 1.0, x);
        map(&from, &mut to);
        assign(y, 1.0, &to);
    }
}
