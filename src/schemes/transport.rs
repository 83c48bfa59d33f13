//! The first stage of every scheme: `∂ₜρ + a·∇ρ + ½(∇·a)ρ = 0`, implicit in the density. With two
//! named fluids it carries a volume fraction instead, from which the density follows.

use super::bdf::Step;
use super::limiter::{Limiter, Nodes};
use super::{Failure, Level};
use crate::case::TransportMethod;
use crate::forms::{Carrier, Transport, nodal_volumes};

use crate::linalg::vector::{add, apply, bounds, dot, fill, sum};
use crate::problem::Problem;
use crate::solvers::{DensitySystem, Domain};

/// The error of bounded transport, over the step's change, and the tolerance that rounding allows.
const SHARE_OF_CHANGE: f64 = 0.01;
const LEAST_TOLERANCE: f64 = 1e-14;

pub struct DensityTransport {
    /// Of all that has been in the domain or has entered it.
    pub(super) bounds: (f64, f64),
    limiter: Option<Limiter>,
    pub(super) system: DensitySystem,
    /// The past, and then whatever else is needed for a moment.
    scratch: Vec<f64>,
    load: Vec<f64>,
    /// The sum of the load, which is what the step has to distribute.
    supply: f64,
    /// The volume that leaves at each node per unit time.
    outflow: Vec<f64>,
    /// At each open vertex, the part of that which `û` carries beyond `u`.
    surplus: Vec<f64>,
    ones: Vec<f64>,
    on_velocity_nodes: Option<VelocityNodes>,
}

/// What a quadratic density needs beside.
struct VelocityNodes {
    /// Of Bernstein's functions.
    volumes: Vec<f64>,
    work: Vec<f64>,
    at_vertices: Vec<f64>,
}

fn domain(problem: &Problem) -> Domain<'_> {
    (&problem.grid, problem.boundary.permeable_points())
}

impl DensityTransport {
    pub fn new(problem: &Problem, first: &Level) -> Self {
        let (grid, method, size) =
            (&problem.grid, problem.numerics.transport, first.composition.len());

        let on_velocity_nodes = problem.bernstein.as_ref().map(|bernstein| {
            let mut volumes = vec![0.0; size];
            bernstein
                .to_values
                .transpose()
                .apply(&nodal_volumes(grid, &grid.quadratic), &mut volumes);
            VelocityNodes { volumes, work: vec![0.0; size], at_vertices: Vec::new() }
        });

        Self {
            bounds: problem.initial_bounds,
            limiter: (method == TransportMethod::Bounded).then(|| Limiter::new(size)),
            system: DensitySystem::new(grid, method, on_velocity_nodes.is_some()),
            scratch: vec![0.0; size],
            load: vec![0.0; size],
            supply: 0.0,
            outflow: vec![0.0; size],
            surplus: Vec::new(),
            ones: Vec::new(),
            on_velocity_nodes,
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
        let old = &step.old[0].composition;
        boundary.update_inflow(grid, (carrier.nodal, old), new.time, self.enters_weakly())?;
        material.update_source(grid, new.fields(), &mut self.bounds)?;
        for &(_, value) in boundary.entering() {
            self.bounds = (self.bounds.0.min(value), self.bounds.1.max(value));
        }

        let is_uniform = self.bounds.0 == self.bounds.1 && material.source().is_none();
        let is_assembled = !is_uniform || problem.wants_fluxes && carrier.at_points.is_some();
        if is_assembled {
            self.assemble(problem, step, carrier);
        }
        let mut iterations = 0;
        match is_uniform {
            true => fill(&mut new.composition, self.bounds.0),
            false => iterations = self.solve(problem, step, &mut new.composition)?,
        }
        if problem.wants_fluxes {
            let surplus = (is_assembled && self.enters_weakly()).then_some(&self.surplus[..]);
            new.exchange.set_fluxes(problem, carrier, &new.composition, surplus);
            new.exchange.average_over(step);
        }
        if !is_uniform {
            self.limit(problem, step, &mut new.composition);
        }
        problem.mixture.density(&new.composition, &mut new.density);

        let (least, _) = bounds(&new.density);
        if least <= 0.0 {
            let unknown = new.density.iter().take_while(|&&density| density != least).count();
            let at = problem.grid.position(problem.grid.space_of(&new.density), unknown);
            return Err(Failure::density(&problem.grid, at, least));
        }
        Ok(iterations)
    }

    /// Imposed weakly, the inflow brings in exactly its flux. The paper sets it at the nodes.
    fn enters_weakly(&self) -> bool {
        self.limiter.is_some() || self.on_velocity_nodes.is_some()
    }

    fn assemble(&mut self, problem: &Problem, step: &Step, carrier: Carrier) {
        let Problem { boundary, material, numerics, volumes, .. } = problem;
        step.past_composition(&mut self.scratch);
        let (method, rate, source) = (numerics.transport, step.rate, material.source());
        let form = Transport { method, rate, past: &self.scratch, source, carrier };
        self.system.assemble(domain(problem), form, &mut self.load);

        if let (false, DensitySystem::Linear(matrix, _)) = (self.enters_weakly(), &mut self.system)
        {
            if method == TransportMethod::Galerkin && carrier.at_points.is_some() {
                // What `û` carries through an open boundary is not quite `u·n`. This keeps a
                // constant density constant all the same.
                for &i in boundary.open_vertices() {
                    let sum: f64 = matrix.row(i).map(|entry| entry.1).sum();
                    *matrix.entry_mut(i, i) -= sum - rate * volumes[i];
                }
            }
            for &(unknown, value) in boundary.entering() {
                matrix.prescribe(&mut self.load, unknown, value);
            }
            return;
        }
        let points = boundary.permeable_points();
        for &(index, value) in boundary.entering() {
            let speed = -points[index].normal_velocity(carrier.nodal);
            self.system.add_on_boundary(domain(problem), index, speed);
            points[index].add_scalar(&mut self.load, speed * value);
        }
        self.supply = sum(&self.load);
        self.measure_outflow(problem, rate, carrier);
        if self.limiter.is_some() {
            self.conserve_locally(problem, step, carrier);
        }
    }

    fn measure_outflow(&mut self, problem: &Problem, rate: f64, carrier: Carrier) {
        let Problem { grid, boundary, volumes, .. } = problem;
        self.surplus.clear();
        if boundary.permeable_points().is_empty() {
            return;
        }
        fill(&mut self.outflow, 0.0);
        for point in boundary.permeable_points() {
            point.add_scalar(&mut self.outflow, point.normal_velocity(carrier.nodal).max(0.0));
        }
        if carrier.at_points.is_none() || self.limiter.is_none() {
            return;
        }
        // What `û` carries through an open boundary shows in the image of a constant.
        self.ones.resize(self.load.len(), 1.0);
        self.system.apply(domain(problem), &self.ones, &mut self.scratch);
        add(&mut self.scratch, -1.0, &self.outflow);
        for &vertex in boundary.open_vertices() {
            let image = match &self.on_velocity_nodes {
                Some(_) => grid.transfer().restrict_to(vertex, &self.scratch),
                None => self.scratch[vertex],
            };
            self.surplus.push(image - rate * volumes[vertex]);
            let unknown = grid.at_vertex(&self.outflow, vertex);
            self.outflow[unknown] += image - rate * volumes[vertex];
        }
    }

    fn conserve_locally(&mut self, problem: &Problem, step: &Step, carrier: Carrier) {
        let (DensitySystem::Quadratic(operator, _), Some(nodes)) =
            (&self.system, &mut self.on_velocity_nodes)
        else {
            return;
        };
        let (grid, points) = domain(problem);
        step.extrapolate_composition(&mut nodes.work);
        grid.remove_linear_part(&nodes.work, &mut nodes.at_vertices, &mut self.scratch);
        operator.assemble_conservation(
            grid,
            (points, carrier.nodal),
            &self.scratch,
            &mut nodes.work,
        );
        add(&mut self.load, 1.0, &nodes.work);
    }

    /// The limiter cuts errors off on one side only, so they add up. In a fluid nearly at rest they
    /// would outweigh the true change and drive currents, unless they shrink along with it.
    fn tolerance(&mut self, problem: &Problem, step: &Step) -> f64 {
        let (asked, change) = (problem.numerics.tolerance, &mut self.scratch);
        if self.limiter.is_none() {
            return asked;
        }
        self.system.apply(domain(problem), &step.old[0].composition, change);
        add(change, -1.0, &self.load);
        let relative_change = (dot(change, change) / dot(&self.load, &self.load)).sqrt();
        asked.min((SHARE_OF_CHANGE * relative_change).max(LEAST_TOLERANCE))
    }

    fn solve(
        &mut self,
        problem: &Problem,
        step: &Step,
        values: &mut [f64],
    ) -> Result<usize, Failure> {
        let tolerance = self.tolerance(problem, step);
        let solved = self.system.solve(domain(problem), &mut self.load, values, tolerance);
        solved.map_err(|unsolved| Failure::unsolved("density", &problem.grid, unsolved))
    }

    /// Brings the solution within its bounds, or else gives it any inflow values exactly.
    fn limit(&mut self, problem: &Problem, step: &Step, values: &mut [f64]) {
        let (is_strong, (low, high)) = (!self.enters_weakly(), self.bounds);
        let Some(limiter) = &mut self.limiter else {
            let entering = problem.boundary.entering().iter().filter(|_| is_strong);
            return entering.for_each(|&(unknown, value)| values[unknown] = value);
        };
        // The sum of all equations, which the exact solution of the system would satisfy.
        let total = (self.supply - dot(&self.outflow, values)) / step.rate;
        let noise = problem.numerics.tolerance * high;
        let (Some(bernstein), Some(VelocityNodes { volumes, work, .. })) =
            (&problem.bernstein, &mut self.on_velocity_nodes)
        else {
            let mut nodes = Nodes {
                values,
                volumes: &problem.volumes,
                neighbours: problem.grid.linear_pattern(),
            };
            return limiter.limit(&mut nodes, self.bounds, total, noise);
        };
        bernstein.to_coefficients.apply(values, work);
        let mut nodes = Nodes { values: work, volumes, neighbours: &bernstein.neighbours };
        limiter.limit(&mut nodes, self.bounds, total, noise);
        bernstein.to_values.apply(work, values);
        apply(values, |value| value.clamp(low, high));
    }
}
