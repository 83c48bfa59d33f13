//! The first stage of every scheme: `∂ₜρ + a·∇ρ + ½(∇·a)ρ = 0`, implicit in the density.

use super::bdf::Step;
use super::{Failure, Level};
use crate::case::TransportMethod;
use crate::forms::{Carrier, Transport};
use crate::linalg::Matrix;
use crate::linalg::vector::{bounds, fill};
use crate::problem::Problem;
use crate::solvers::{ScalarKind, ScalarSolver};

pub struct DensityTransport {
    matrix: Matrix,
    past: Vec<f64>,
    load: Vec<f64>,
    entering: Vec<(usize, f64)>,
    solver: ScalarSolver,
}

impl DensityTransport {
    pub fn new(problem: &Problem) -> Self {
        let symmetric = problem.numerics.transport == TransportMethod::LeastSquares;
        Self {
            matrix: problem.grid.linear_matrix(),
            past: vec![0.0; problem.grid.linear.len()],
            load: vec![0.0; problem.grid.linear.len()],
            entering: Vec::new(),
            solver: ScalarSolver::new(ScalarKind::Mass { symmetric }),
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
        boundary.entering(
            grid,
            carrier.nodal,
            &step.old[0].density,
            new.time,
            &mut self.entering,
        )?;
        material.update_density_source(grid, new.fields())?;
        if let Some(density) = self.uniform_density(problem, step) {
            fill(&mut new.density, density);
            return Ok(0);
        }

        self.assemble(problem, step, carrier);
        let (grid, tolerance) = (&problem.grid, problem.numerics.tolerance);
        let solved =
            self.solver.solve(grid, &self.matrix, &mut self.load, &mut new.density, tolerance);
        let iterations = solved.map_err(|unsolved| Failure::unsolved("density", grid, unsolved))?;
        self.entering.iter().for_each(|&(unknown, density)| new.density[unknown] = density);

        let (least, _) = bounds(&new.density);
        if least <= 0.0 {
            let unknown = new.density.iter().take_while(|&&density| density != least).count();
            return Err(Failure::density(grid, unknown, least));
        }
        Ok(iterations)
    }

    /// One density that fills the domain and all that enters stays as it is, and needs no solve.
    fn uniform_density(&self, problem: &Problem, step: &Step) -> Option<f64> {
        let density = step.old[0].density[0];
        let old = step.old.iter().flat_map(|level| &level.density);
        let mut all = self.entering.iter().map(|entry| &entry.1).chain(old);
        let uniform =
            problem.material.density_source().is_none() && all.all(|&other| other == density);
        uniform.then_some(density)
    }

    fn assemble(&mut self, problem: &Problem, step: &Step, carrier: Carrier) {
        let Problem { grid, boundary, material, numerics, volumes, .. } = problem;
        step.past_density(&mut self.past);
        let (method, rate, source) = (numerics.transport, step.rate, material.density_source());
        let form = Transport { method, rate, past: &self.past, source, carrier };
        form.assemble(grid, boundary.permeable_points(), &mut self.matrix, &mut self.load);

        // What `û` carries through an open boundary is not quite `u·n`. The difference shows in the
        // row sums, and taking it out keeps a constant density constant.
        if method == TransportMethod::Galerkin && carrier.at_points.is_some() {
            for &unknown in boundary.open_vertices() {
                let row_sum: f64 = self.matrix.row(unknown).map(|entry| entry.1).sum();
                *self.matrix.entry_mut(unknown, unknown) += rate * volumes[unknown] - row_sum;
            }
        }
        for &(unknown, density) in &self.entering {
            self.matrix.prescribe(&mut self.load, unknown, density);
        }
    }
}
