//! The momentum equation, alone or coupled to continuity, by flexible GMRES. The coupled system's
//! preconditioner is block triangular: first the pressure, then the velocity that it drives.

use super::quadratic::{QuadraticOperator, QuadraticPreconditioner};
use super::schur::Schur;
use super::{
    DIRECT_LIMIT, FRESH_LIMIT, LAST_LIMIT, Solved, Unsolved, Wear, can_factorise, is_solved,
};
use crate::fem::{Constraints, Grid, SurfacePoint};
use crate::forms::{Linearisation, Momentum, Seal};
use crate::linalg::vector::{fill, heaviest, scale, update, weighted_dot};
use crate::linalg::{
    Factorisation, Gmres, Goal, Map, Matrix, Outcome, Pattern, Point, Residual, probe,
};
use crate::parallel::{Float, GRAIN, for_chunks};

/// The relative change of `b₀/τ` that a preconditioner outlasts.
const SIMILAR_RATES: f64 = 0.3;

/// One step's linear problem.
#[derive(Clone, Copy)]
pub struct FlowSystem<'a> {
    pub grid: &'a Grid,
    pub constraints: &'a Constraints,
    pub seal: &'a Seal,
    /// The velocities of the fixed nodes that are not at rest.
    pub prescribed: &'a [(usize, Point)],
    pub open: &'a [SurfacePoint],
    /// At each point of `open`, or empty for none.
    pub tractions: &'a [Point],
    pub data: Linearisation<'a>,
    pub tolerance: f64,
}

impl FlowSystem<'_> {
    /// The operator, without its constrained rows.
    pub(super) fn apply<T: Float>(&self, operator: &Momentum<T>, x: &[T], y: &mut [T]) {
        self.apply_unconstrained(operator, x, y);
        self.constraints.project(y);
    }

    fn apply_unconstrained<T: Float>(&self, operator: &Momentum<T>, x: &[T], y: &mut [T]) {
        operator.apply(self.grid, self.open, x, y);
        let (velocity, pressure) = x.split_at(self.grid.velocity_len());
        let (momentum, continuity) = y.split_at_mut(velocity.len());
        if !pressure.is_empty() {
            self.seal.add_pressure(pressure, momentum);
            self.seal.add_flux(1.0, velocity, continuity);
            self.constraints.stranded.share_equations(continuity);
        }
    }

    fn residual(&self, operator: &Momentum<f64>, load: &[f64], x: &[f64], r: &mut [f64]) {
        self.apply(operator, x, r);
        let (momentum, continuity) = r.split_at_mut(load.len());
        update(momentum, load, |image, load| load - image);
        scale(continuity, -1.0);
    }

    fn impose_constraints(&self, x: &mut [f64]) {
        let d = self.grid.dimension();
        self.constraints.project(x);
        for (unknown, velocity) in self.prescribed {
            x[unknown * d..][..d].copy_from_slice(&velocity.0[..d]);
        }
    }
}

struct VelocityBlock<'a> {
    system: &'a FlowSystem<'a>,
    double: &'a Momentum<f64>,
    single: &'a Momentum<f32>,
}

impl QuadraticOperator for VelocityBlock<'_> {
    fn grid(&self) -> &Grid {
        self.system.grid
    }

    fn apply(&self, x: &[f32], y: &mut [f32]) {
        self.system.apply(self.single, x, y);
    }

    fn coarsened(&self) -> Matrix {
        self.double.coarsened(self.system.grid)
    }

    fn on_subcells(&self) -> Matrix {
        self.double.on_subcells(self.system.grid)
    }

    fn constraints(&self) -> Option<&Constraints> {
        Some(self.system.constraints)
    }
}

pub struct FlowSolver {
    double: Momentum<f64>,
    single: Momentum<f32>,
    load: Vec<f64>,
    /// The whole load at the constrained unknowns.
    boundary_load: Vec<Point>,
    image: Vec<f64>,
    /// The inverse diagonals of the velocity block and of the Schur complement.
    weights: Vec<f32>,
    diagonal: Vec<f32>,
    schur: Option<Schur>,
    velocity: Option<QuadraticPreconditioner>,
    velocity_residual: Vec<f32>,
    /// The rate, whether there was viscosity, and whether as the full stress.
    prepared_for: (f64, bool, bool),
    wear: Wear,
    gmres: Gmres<f32>,
    factors: Option<Factorisation>,
    direct_gmres: Gmres<f64>,
}

impl FlowSolver {
    /// For a velocity followed by a pressure.
    pub fn coupled(grid: &Grid) -> Self {
        Self {
            weights: vec![0.0; grid.velocity_len() + grid.linear.len()],
            schur: Some(Schur::new(grid)),
            velocity_residual: vec![0.0; grid.velocity_len()],
            ..Self::momentum(grid)
        }
    }

    /// For a velocity alone.
    pub fn momentum(grid: &Grid) -> Self {
        Self {
            double: Momentum::new(grid),
            single: Momentum::new(grid),
            load: vec![0.0; grid.velocity_len()],
            boundary_load: Vec::new(),
            image: Vec::new(),
            weights: vec![0.0; grid.velocity_len()],
            diagonal: vec![0.0; grid.quadratic.len()],
            schur: None,
            velocity: None,
            velocity_residual: Vec::new(),
            prepared_for: (f64::NAN, false, false),
            wear: Wear::QUADRATIC,
            gmres: Gmres::default(),
            factors: None,
            direct_gmres: Gmres::default(),
        }
    }

    /// Whether the preconditioners were made for a system of this kind, and have not worn out.
    fn is_prepared_for(&self, data: &Linearisation) -> bool {
        let (rate, viscous, full_stress) = self.prepared_for;
        let similar = (data.rate / rate).ln().abs() < SIMILAR_RATES;
        similar
            && (data.viscosity.is_some(), data.full_stress) == (viscous, full_stress)
            && !self.wear.is_worn_out()
    }

    /// Improves `x`, which holds the first guess.
    pub fn solve(&mut self, system: &FlowSystem, x: &mut [f64]) -> Solved {
        let solved = self.converge(system, x);
        if self.schur.is_some() {
            system.constraints.stranded.follow_neighbours(&mut x[self.load.len()..]);
        }
        solved
    }

    /// The forces with which the boundary holds each constrained unknown of `x`, which solves the
    /// latest system.
    pub fn find_reactions(&mut self, system: &FlowSystem, x: &[f64], reactions: &mut Vec<Point>) {
        self.image.resize(x.len(), 0.0);
        system.apply_unconstrained(&self.double, x, &mut self.image);
        let loads = system.constraints.unknowns().iter().zip(&self.boundary_load);
        reactions.clear();
        reactions
            .extend(loads.map(|(&i, &load)| system.grid.nodal_velocity(&self.image, i) - load));
    }

    fn converge(&mut self, system: &FlowSystem, x: &mut [f64]) -> Solved {
        let scale = self.prepare(system);
        if scale == 0.0 {
            fill(x, 0.0);
            return Ok(0);
        }
        let residual = system.tolerance * scale;
        let can_factorise = can_factorise(system.grid, x.len());

        let mut iterations = 0;
        let mut solved = |outcome: Outcome, weights: &[f32], x: &[f64]| {
            iterations += outcome.iterations;
            is_solved(outcome, weights, x).then_some(iterations)
        };
        let reuse = self.is_prepared_for(&system.data);
        if reuse {
            self.update_schur(system, false);
            let outcome = self.iterate(system, x, residual, self.wear.patience());
            if let Some(iterations) = solved(outcome, &self.weights, x) {
                self.wear.record(iterations);
                return Ok(iterations);
            }
            self.wear.record_failure();
        }
        let needed_factors = self.factors.is_some();
        self.renew(system);
        let limit = match (can_factorise, needed_factors) {
            (true, true) => DIRECT_LIMIT,
            (true, false) => FRESH_LIMIT,
            (false, _) => LAST_LIMIT,
        };
        let mut outcome = self.iterate(system, x, residual, limit);
        if let Some(iterations) = solved(outcome, &self.weights, x) {
            // A solve that the old preconditioner began shows too little of the new one.
            self.wear.record(if reuse { 0 } else { iterations });
            return Ok(iterations);
        }
        if can_factorise {
            self.factors = self.factorise(system);
            outcome = self.iterate(system, x, residual, DIRECT_LIMIT);
            self.wear.record(outcome.iterations);
        }
        solved(outcome, &self.weights, x).ok_or_else(|| Unsolved {
            residual: outcome.residual / scale,
            near: self.worst_place(system, x),
        })
    }

    /// Evaluates the coefficients, the load and the diagonal. Returns the size of the right-hand
    /// side, in which a prescribed velocity counts as a row with its diagonal entry.
    fn prepare(&mut self, system: &FlowSystem) -> f64 {
        let FlowSystem { grid, open, .. } = *system;
        system.data.evaluate(grid, open, (&mut self.double, &mut self.single), &mut self.load);
        for (point, &traction) in open.iter().zip(system.tractions) {
            point.add_traction(&mut self.load, traction);
        }
        grid.quadratic.complete(&mut self.load);
        let constrained = system.constraints.unknowns().iter();
        self.boundary_load.clear();
        self.boundary_load.extend(constrained.map(|&i| grid.nodal_velocity(&self.load, i)));
        system.constraints.project(&mut self.load);

        let d = grid.dimension();
        self.single.diagonal(grid, &mut self.diagonal);
        let weights = &mut self.weights[..self.load.len()];
        for_chunks(&mut *weights, GRAIN * d, |entries, weights| {
            let nodes = weights.chunks_exact_mut(d).zip(&self.diagonal[entries.start / d..]);
            nodes.for_each(|(weights, diagonal)| weights.fill(diagonal.recip()));
        });
        let row = |&(i, u): &(usize, Point)| f64::from(self.diagonal[i]) * u.dot(u);
        let prescribed: f64 = system.prescribed.iter().map(row).sum();
        (weighted_dot(weights, &self.load, &self.load) + prescribed).sqrt()
    }

    fn update_schur(&mut self, system: &FlowSystem, is_new: bool) {
        if let (Some(schur), Some(velocity)) = (&mut self.schur, &self.velocity) {
            schur.update_convection(system, velocity.is_convective());
            // While inertia dominates, the viscous part matters too little to follow every step.
            if is_new || velocity.is_multigrid() {
                schur.update_viscosity(system, &mut self.weights[self.load.len()..]);
            }
        }
    }

    fn renew(&mut self, system: &FlowSystem) {
        (self.velocity, self.factors) = (None, None);
        self.prepared_for =
            (system.data.rate, system.data.viscosity.is_some(), system.data.full_stress);
        self.wear.renew();
        if let Some(schur) = &mut self.schur {
            schur.renew(system);
        }
        let block = VelocityBlock { system, double: &self.double, single: &self.single };
        let weights = &self.weights[..self.load.len()];
        self.velocity = Some(QuadraticPreconditioner::new(&block, weights, &mut self.gmres));
        self.update_schur(system, true);
    }

    fn iterate(
        &mut self,
        system: &FlowSystem,
        x: &mut [f64],
        residual: f64,
        limit: usize,
    ) -> Outcome {
        let Self { double, single, load, weights, schur, velocity, velocity_residual, .. } = self;
        let goal = Goal::new(weights, residual, limit);
        let residual: Residual = &mut |x, r| {
            // Corrections in single precision follow a slanted wall to seven digits only.
            system.impose_constraints(x);
            system.residual(double, load, x, r);
        };
        if let Some(factors) = &self.factors {
            let precondition: Map<f64> = &mut |r, z| {
                factors.solve(r, z);
                system.constraints.project(z);
            };
            let apply: Map<f64> = &mut |x, y| system.apply(double, x, y);
            return self.direct_gmres.solve(residual, apply, precondition, x, goal);
        }
        let velocity = velocity.as_mut().expect("`renew` comes before the first iteration");
        let precondition: Map<f32> = &mut |r, z| {
            let (mut r_u, r_p) = r.split_at(load.len());
            let (z_u, z_p) = z.split_at_mut(load.len());
            if let Some(schur) = schur {
                schur.apply(system, r_p, z_p);
                Momentum::pressure_force(system.grid, z_p, velocity_residual);
                system.seal.add_pressure(z_p, velocity_residual);
                system.constraints.project(velocity_residual);
                update(velocity_residual, r_u, |force, r| r - force);
                r_u = velocity_residual;
            }
            velocity.apply(
                &VelocityBlock { system, double, single },
                &weights[..load.len()],
                r_u,
                z_u,
            );
        };
        self.gmres.solve(residual, &mut |x, y| system.apply(single, x, y), precondition, x, goal)
    }

    fn factorise(&self, system: &FlowSystem) -> Option<Factorisation> {
        let (grid, size) = (system.grid, self.weights.len());
        let (d, velocities) = (grid.dimension(), self.load.len());
        let unknowns = |cell| {
            let nodes = grid.mesh.nodes(cell).iter().map(|&node| grid.quadratic.unknown(node));
            let pressures =
                grid.mesh.vertices(cell).map(|node| velocities + grid.linear.unknown(node));
            let all = nodes.flat_map(|unknown| unknown * d..(unknown + 1) * d).chain(pressures);
            all.filter(|&unknown| unknown < size).map(|unknown| unknown as u32)
        };
        let mut free = vec![0.0; size];
        let matrix = probe(Pattern::of_groups(size, grid.mesh.cells(), unknowns), &mut |x, y| {
            free.copy_from_slice(x);
            system.constraints.project(&mut free);
            system.apply(&self.double, &free, y);
            // Constrained directions and stranded pressures get a diagonal, to make it regular.
            (0..velocities).for_each(|i| y[i] += (x[i] - free[i]) / f64::from(self.weights[i]));
            let stranded = system.constraints.stranded.unknowns().map(|i| velocities + i);
            stranded.filter(|&i| i < size).for_each(|i| y[i] += x[i] / f64::from(self.weights[i]));
        });
        let level_is_free = size > velocities && system.open.is_empty();
        Factorisation::new(&matrix, &self.weights, level_is_free.then_some(velocities))
    }

    fn worst_place(&self, system: &FlowSystem, x: &[f64]) -> Point {
        let (grid, mut residual) = (system.grid, vec![0.0; x.len()]);
        system.residual(&self.double, &self.load, x, &mut residual);
        let row = heaviest(&self.weights, &residual);
        match row.checked_sub(self.load.len()) {
            Some(pressure) => grid.position(&grid.linear, pressure),
            None => grid.position(&grid.quadratic, row / grid.dimension()),
        }
    }
}
