//! Keeps layers at rest. A linear pressure cannot balance the weight of a linear density, so the
//! momentum equation gets `−∇φ` with a quadratic `φ` from `(∇φ/ρ, ∇q) = (g, ∇q)`.
//!
//! Any `φ` is consistent, since it only adds to the pressure. So it is solved for loosely, and its
//! linear part is left to the pressure, which then stays the whole physical one at the vertices.

use std::io;

use super::Wear;
use super::quadratic::{QuadraticOperator, QuadraticPreconditioner};
use crate::fem::{CellInverse, Diffusion, Grid};
use crate::forms::{
    Forcing, Mobility, apply_potential, assemble_poisson, assemble_potential_load,
    potential_on_subcells,
};
use crate::linalg::vector::{apply, assign, update};
use crate::linalg::{Gmres, Goal, Map, Matrix, Residual};
use crate::memory::Memory;

/// By how much a step reduces the residual that the change of density has left.
const REDUCTION: f64 = 0.3;
/// Iterations to allow the first solve, and a later one with each preconditioner.
const FIRST_LIMIT: usize = 48;
const LATER_LIMIT: usize = 6;

pub struct Balance {
    pub potential: Vec<f64>,
    /// `φ` less its linear interpolant.
    pub correction: Vec<f64>,
    at_vertices: Vec<f64>,
    load: Vec<f64>,
    rounded_density: Vec<f32>,
    weights: Vec<f32>,
    preconditioner: Option<QuadraticPreconditioner>,
    wear: Wear,
    gmres: Gmres<f32>,
}

struct Laplacian<'a> {
    grid: &'a Grid,
    density: &'a [f64],
    rounded_density: &'a [f32],
}

impl QuadraticOperator for Laplacian<'_> {
    fn grid(&self) -> &Grid {
        self.grid
    }

    fn apply(&self, x: &[f32], y: &mut [f32]) {
        apply_potential(self.grid, self.rounded_density, x, y);
    }

    fn cell_inverse(&self) -> CellInverse {
        CellInverse::new(self.grid, &Mobility(self.rounded_density))
    }

    fn on_linear_elements(&self) -> Option<Matrix> {
        let grid = self.grid();
        Some(match grid.is_stretched {
            true => potential_on_subcells(grid, self.density),
            false => {
                let mut matrix = grid.linear_matrix();
                assemble_poisson(grid, self.density, &mut matrix);
                matrix
            }
        })
    }

    fn is_singular(&self) -> bool {
        true
    }
}

impl Balance {
    pub fn new(grid: &Grid) -> Self {
        let size = grid.quadratic.len();
        Self {
            potential: vec![0.0; size],
            correction: vec![0.0; size],
            at_vertices: Vec::new(),
            load: vec![0.0; size],
            rounded_density: Vec::new(),
            weights: vec![0.0; size],
            preconditioner: None,
            wear: Wear::QUADRATIC,
            gmres: Gmres::default(),
        }
    }

    /// Returns the iterations. The first call solves to the `tolerance`; none goes beyond it.
    pub fn update(
        &mut self,
        grid: &Grid,
        density: &[f64],
        gravity: Forcing,
        tolerance: f64,
    ) -> usize {
        let is_first = self.preconditioner.is_none();
        if is_first || matches!(gravity, Forcing::Varying(_)) {
            assemble_potential_load(grid, gravity, &mut self.load);
            grid.remove_mean(&mut self.load);
        }
        self.rounded_density.resize(density.len(), 0.0);
        assign(&mut self.rounded_density, 1.0, density);
        Mobility(&self.rounded_density).diagonal(grid, &mut self.weights);
        apply(&mut self.weights, f32::recip);

        let Self { potential, load, rounded_density, weights, preconditioner, wear, gmres, .. } =
            self;
        let laplacian = Laplacian { grid, density, rounded_density };
        let residual: Residual = &mut |x, r| {
            apply_potential(grid, density, x, r);
            update(r, load, |image, load| load - image);
        };
        let norm = grid.norm(weights);
        let mut goal = Goal::new(norm, tolerance * norm.of(load), FIRST_LIMIT);
        if !is_first {
            (goal.reduction, goal.max_iterations) = (REDUCTION, LATER_LIMIT);
        }
        let mut iterations = 0;
        for renew in [wear.is_worn_out(), true] {
            if renew {
                *preconditioner = None;
                wear.renew();
            }
            let is_fresh = preconditioner.is_none();
            let cycle = preconditioner
                .get_or_insert_with(|| QuadraticPreconditioner::new(&laplacian, weights, gmres));
            let precondition: Map<f32> = &mut |r, z| cycle.apply(&laplacian, weights, r, z);
            let outcome = gmres.solve(
                residual,
                &mut |x, y| laplacian.apply(x, y),
                precondition,
                potential,
                goal,
            );
            iterations += outcome.iterations;
            wear.record(outcome.iterations);
            if outcome.converged || is_fresh {
                break;
            }
        }
        self.remove_linear_part(grid);
        iterations
    }

    pub fn remember(&mut self, memory: &mut Memory) -> io::Result<()> {
        memory.keep(&mut self.preconditioner)?;
        memory.keep(&mut self.wear)
    }

    pub fn remove_linear_part(&mut self, grid: &Grid) {
        grid.remove_linear_part(&self.potential, &mut self.at_vertices, &mut self.correction);
    }
}
