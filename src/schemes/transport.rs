//! The first stage of every scheme: `∂ₜρ + a·∇ρ + ½(∇·a)ρ = 0`, implicit in the density. With two
//! named fluids it carries a volume fraction instead, from which the density follows.

use super::bdf::Step;
use super::limiter::{Limiter, Nodes};
use super::{Failure, Level};
use crate::case::TransportMethod;
use crate::forms::{Carrier, Transport};
use crate::linalg::Matrix;
use crate::linalg::vector::{bounds, dot, fill, sum};
use crate::problem::Problem;
use crate::solvers::{ScalarKind, ScalarSolver};

/// The error of bounded transport, over the step's change, and the tolerance that rounding allows.
const SHARE_OF_CHANGE: f64 = 0.01;
const LEAST_TOLERANCE: f64 = 1e-14;

pub struct DensityTransport {
    /// Of all that has been in the domain or has entered it.
    bounds: (f64, f64),
    limiter: Option<Limiter>,
    matrix: Matrix,
    past: Vec<f64>,
    load: Vec<f64>,
    /// The volume that leaves at each node per unit time.
    outflow: Vec<f64>,
    solver: ScalarSolver,
}

impl DensityTransport {
    pub fn new(problem: &Problem, first: &Level) -> Self {
        let (method, size) = (problem.numerics.transport, first.composition.len());
        Self {
            bounds: bounds(&first.composition),
            limiter: (method == TransportMethod::Bounded).then(|| Limiter::new(size)),
            matrix: problem.grid.linear_matrix(),
            past: vec![0.0; size],
            load: vec![0.0; size],
            outflow: vec![0.0; size],
            solver: ScalarSolver::new(ScalarKind::Mass {
                symmetric: method != TransportMethod::Galerkin,
            }),
        }
    }

    pub fn advance(
        &mut self,
        problem: &mut Problem,
        step: &Step,
        carrier: Carrier,
        new: &mut Level,
    ) -> Result<usize, Failure> {
        let Problem { grid, boundary, material, .. } = problem;
        let (old, weakly) = (&step.old[0].composition, self.limiter.is_some());
        boundary.update_inflow(grid, (carrier.nodal, old), new.time, weakly)?;
        material.update_source(grid, new.fields(), &mut self.bounds)?;
        for &(_, value) in boundary.entering() {
            self.bounds = (self.bounds.0.min(value), self.bounds.1.max(value));
        }

        let is_uniform = self.bounds.0 == self.bounds.1 && material.source().is_none();
        if !is_uniform || problem.wants_fluxes && carrier.at_points.is_some() {
            self.assemble(problem, step, carrier);
        }
        let mut iterations = 0;
        match is_uniform {
            true => fill(&mut new.composition, self.bounds.0),
            false => iterations = self.solve(problem, step, &mut new.composition)?,
        }
        if problem.wants_fluxes {
            let is_counted = weakly && (!is_uniform || carrier.at_points.is_some());
            new.exchange.set_fluxes(
                problem,
                carrier,
                &new.composition,
                is_counted.then_some(&self.outflow),
            );
            new.exchange.average_over(step);
        }
        if !is_uniform {
            self.limit(problem, step, &mut new.composition);
        }
        problem.mixture.density(&new.composition, &mut new.density);

        let (least, _) = bounds(&new.density);
        if least <= 0.0 {
            let unknown = new.density.iter().take_while(|&&density| density != least).count();
            return Err(Failure::density(&problem.grid, unknown, least));
        }
        Ok(iterations)
    }

    fn assemble(&mut self, problem: &Problem, step: &Step, carrier: Carrier) {
        let Problem { grid, boundary, material, numerics, volumes, .. } = problem;
        step.past_composition(&mut self.past);
        let (method, rate, source) = (numerics.transport, step.rate, material.source());
        let form = Transport { method, rate, past: &self.past, source, carrier };
        let points = boundary.permeable_points();
        form.assemble(grid, points, &mut self.matrix, &mut self.load);

        // What `û` carries through an open boundary is not quite `u·n`, but shows in the row sums.
        let open_vertices = boundary.open_vertices().iter().filter(|_| carrier.at_points.is_some());
        let row_excess =
            |matrix: &Matrix, i: usize| matrix.row(i).map(|e| e.1).sum::<f64>() - rate * volumes[i];
        if method == TransportMethod::Bounded {
            // Imposed weakly, the inflow brings in exactly its flux.
            for &(index, value) in boundary.entering() {
                let (point, speed) =
                    (&points[index], -points[index].normal_velocity(carrier.nodal));
                point.add_mass(&mut self.matrix, speed);
                point.add_scalar(&mut self.load, speed * value);
            }
            fill(&mut self.outflow, 0.0);
            for point in points {
                point.add_scalar(&mut self.outflow, point.normal_velocity(carrier.nodal).max(0.0));
            }
            open_vertices.for_each(|&i| self.outflow[i] = row_excess(&self.matrix, i));
            return;
        }
        if method == TransportMethod::Galerkin {
            // This keeps a constant density constant.
            open_vertices
                .for_each(|&i| *self.matrix.entry_mut(i, i) -= row_excess(&self.matrix, i));
        }
        for &(unknown, value) in boundary.entering() {
            self.matrix.prescribe(&mut self.load, unknown, value);
        }
    }

    /// The limiter cuts errors off on one side only, so they add up. In a fluid nearly at rest they
    /// would outweigh the true change and drive currents, unless they shrink along with it.
    fn tolerance(&mut self, asked: f64, step: &Step) -> f64 {
        if self.limiter.is_none() {
            return asked;
        }
        let change = &mut self.past;
        self.matrix.residual(&self.load, &step.old[0].composition, change);
        let relative_change = (dot(change, change) / dot(&self.load, &self.load)).sqrt();
        asked.min((SHARE_OF_CHANGE * relative_change).max(LEAST_TOLERANCE))
    }

    fn solve(
        &mut self,
        problem: &Problem,
        step: &Step,
        values: &mut [f64],
    ) -> Result<usize, Failure> {
        let (grid, tolerance) = (&problem.grid, self.tolerance(problem.numerics.tolerance, step));
        let solved = self.solver.solve(grid, &self.matrix, &mut self.load, values, tolerance);
        solved.map_err(|unsolved| Failure::unsolved("density", grid, unsolved))
    }

    /// Brings the solution within its bounds, or else gives it its inflow values exactly.
    fn limit(&mut self, problem: &Problem, step: &Step, values: &mut [f64]) {
        let Problem { boundary, numerics, volumes, .. } = problem;
        match &mut self.limiter {
            Some(limiter) => {
                // The sum of all equations, which the exact solution of the system would satisfy.
                let total = (sum(&self.load) - dot(&self.outflow, values)) / step.rate;
                let mut nodes = Nodes { values, volumes, neighbours: self.matrix.pattern() };
                limiter.limit(&mut nodes, self.bounds, total, numerics.tolerance * self.bounds.1);
            }
            None => {
                boundary.entering().iter().for_each(|&(unknown, value)| values[unknown] = value)
            }
        }
    }
}
