//! The hydrostatic correction, which keeps layers at rest. A linear pressure cannot balance the
//! weight of a linear density, so the momentum equation gets `−∇φ` with a quadratic `φ` from
//!
//! ```text
//! (∇φ/ρ, ∇q) = (g, ∇q) − ⟨∂ₜu·n, q⟩,        φ = the applied pressure on open boundaries
//! ```
//!
//! This is the pressure of a fluid that starts from rest, so free fall is as exact as rest.
//!
//! Any `φ` is consistent, since it only adds to the pressure. So it is solved for loosely, and its
//! linear part is left to the pressure, which then stays the whole physical one at the vertices.

use std::io;

use super::forms::{
    SpecificVolume, SwirlingWeight, apply_potential, assemble_potential_load, potential_on_subcells,
};
use crate::case::{Case, Scheme};
use crate::discretisation::Discretisation;
use crate::fem::{Constraints, Grid, ScalarField, ScalarView, assemble_poisson};
use crate::formula::{Formula, Variable};
use crate::linalg::Matrix;
use crate::linalg::vector::{add, assign, fill, scale};
use crate::parallel::{any_rank, min_over_ranks};
use crate::sampling::Forcing;
use crate::solvers::{
    Accuracy, CellInverse, Effort, QuadraticOperator, QuadraticSolver, ScalarOperator, Solved,
    SolverArchive, rounding_floor,
};

/// The factor by which a step reduces the residual that the change of density has left.
const REDUCTION: f64 = 0.3;
/// The share of the buoyant part of the right side that may be left after gravity or the boundary
/// data have changed.
const AFTER_CHANGE: f64 = 1e-3;
/// The iterations to allow a solve from a poor guess. `LATER_LIMIT` is for a step's update, with
/// each preconditioner.
const FIRST_LIMIT: usize = 96;
const LATER_LIMIT: usize = 6;

/// The weight and the boundary data that the hydrostatic pressure `φ` has to bear.
#[derive(Clone, Copy)]
pub struct Weight<'a> {
    pub density: ScalarView<'a>,
    pub gravity: Forcing<'a>,
    /// The body force, if it or gravity depends on scalars. Both then change a little in each step.
    pub body_force: Option<Forcing<'a>>,
    /// The applied pressure at each open node.
    pub open_pressures: &'a [f64],
    /// Terms of `⟨∂ₜu·n, q⟩` where the velocity is prescribed, each with its quadratic unknown.
    pub acceleration: &'a [(usize, f64)],
    /// The range of the density over its greatest value. Only this share of the weight moves
    /// anything.
    pub contrast: f64,
    /// Whether the case's data are the same at all times.
    pub is_steady: bool,
    /// The centrifugal force of any swirl. It changes a little in each step, as the density does.
    pub swirl: Option<SwirlingWeight<'a>>,
}

/// The hydrostatic pressure `φ`. It is part of a run's state, since each step improves it only a
/// little.
#[derive(Clone)]
pub struct HydrostaticPressure {
    pub potential: ScalarField,
    /// Whether `φ` has been solved for. If not, the next update starts from zero.
    pub is_solved: bool,
}

impl HydrostaticPressure {
    /// A `φ` that is yet to be solved for, or `None` if the case does not need the correction.
    /// `bounds` are those of its first composition.
    ///
    /// A linear pressure bears the weight of a uniform fluid by itself, if gravity is the same
    /// everywhere and the cells are straight. The fractional step also needs the correction to
    /// foresee a change of gravity in time. A sharp interface balances the weight by itself.
    pub fn new(case: &Case, grid: &Grid, bounds: (f64, f64)) -> Option<Self> {
        let is_uniform = case.has_uniform_density(bounds);
        let is_harmless =
            |variable| variable == Variable::Time && case.time.scheme != Scheme::FractionalStep;
        let is_constant =
            case.flow.gravity.value.iter().flat_map(Formula::variables).all(is_harmless);
        let is_curved = || any_rank((0..grid.mesh.cells()).any(|cell| grid.mesh.is_curved(cell)));
        let is_weight_unbalanced = || {
            (case.flow.has_gravity() || case.has_centrifugal_buoyancy(bounds))
                && (!is_uniform || !is_constant || is_curved())
        };
        let is_buoyant =
            case.flow.body_force.value.iter().flat_map(Formula::scalars).next().is_some();
        let is_needed = case.numerics.balance
            && !case.flow.fluids.has_sharp_interface()
            && (is_buoyant || is_weight_unbalanced());
        is_needed.then(|| Self { potential: ScalarField::zeros(&grid.quadratic), is_solved: false })
    }
}

/// Keeps a [`HydrostaticPressure`] up to date.
pub struct HydrostaticCorrection {
    /// The Dirichlet constraints on `φ` at the open nodes, or `None` in a closed domain.
    open: Option<Constraints>,
    /// `φ` less its linear interpolant, as last updated.
    pub correction: Vec<f64>,
    at_vertices: Vec<f64>,
    /// The right side of the equation for `φ`, which is empty until it is first assembled.
    load: Vec<f64>,
    rounded_density: ScalarField<f32>,
    solver: QuadraticSolver,
}

struct Laplacian<'a> {
    grid: &'a Grid,
    density: ScalarView<'a>,
    rounded_density: ScalarView<'a, f32>,
    open: Option<&'a Constraints>,
}

impl QuadraticOperator for Laplacian<'_> {
    fn grid(&self) -> &Grid {
        self.grid
    }

    fn apply(&self, x: &[f32], y: &mut [f32]) {
        apply_potential(self.grid, self.rounded_density, x, y);
        self.open.inspect(|open| open.project(y));
    }

    fn cell_inverse(&self) -> CellInverse {
        CellInverse::new(self.grid, &SpecificVolume(self.rounded_density))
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

    fn constraints(&self) -> Option<&Constraints> {
        self.open
    }

    fn is_singular(&self) -> bool {
        self.open.is_none()
    }
}

impl ScalarOperator for Laplacian<'_> {
    fn apply_exactly(&self, x: &[f64], y: &mut [f64]) {
        apply_potential(self.grid, self.density, x, y);
    }
}

impl HydrostaticCorrection {
    pub fn new(domain: &Discretisation) -> Self {
        let Discretisation { grid, boundary, .. } = domain;
        Self {
            open: (!boundary.is_closed())
                .then(|| Constraints::of_scalar(boundary.open.nodes.clone())),
            correction: vec![0.0; grid.quadratic.len()],
            at_vertices: Vec::new(),
            load: Vec::new(),
            rounded_density: ScalarField::zeros(domain.scalar_space()),
            solver: QuadraticSolver::new(),
        }
    }

    /// Improves `φ` and updates the correction. Returns the iterations. A solve from zero goes on
    /// to the `tolerance`.
    pub fn update(
        &mut self,
        grid: &Grid,
        weight: Weight,
        HydrostaticPressure { potential, is_solved }: &mut HydrostaticPressure,
        tolerance: f64,
    ) -> Solved {
        let Weight { density, is_steady, .. } = weight;
        assign(&mut self.rounded_density, 1.0, &density);
        self.solver.set_coefficients(grid, &SpecificVolume(self.rounded_density.view()));
        if !is_steady
            || weight.swirl.is_some()
            || weight.body_force.is_some()
            || self.load.is_empty()
        {
            self.assemble_load(grid, weight);
        }

        let (mut iterations, given) = (0, self.open_values(weight));
        let is_new = !std::mem::replace(is_solved, true)
            || (is_steady && any_rank(given.iter().any(|&(i, value)| potential[i] != value)));
        if is_new {
            fill(potential, 0.0);
        }
        if is_new || !is_steady {
            let (right_side, has_guess) = self.rescale(grid, density, potential, &given);
            let reduction = if has_guess { AFTER_CHANGE } else { tolerance };
            let residual = right_side * reduction * weight.contrast;
            iterations += self.iterate(grid, density, potential, (residual, 0.0), FIRST_LIMIT)?;
        }
        if !is_new {
            iterations += self.iterate(grid, density, potential, (0.0, REDUCTION), LATER_LIMIT)?;
        }
        grid.remove_linear_part(potential, &mut self.at_vertices, &mut self.correction);
        Ok(iterations)
    }

    /// The Dirichlet values of `φ` at the open nodes, less the least of them. A constant does not
    /// matter, and a large one would cost digits.
    fn open_values(&self, weight: Weight) -> Vec<(usize, f64)> {
        let Some(open) = &self.open else { return Vec::new() };
        let pressures = weight.open_pressures.iter().copied();
        let least = min_over_ranks(pressures.clone().fold(f64::INFINITY, f64::min));
        open.unknowns().iter().copied().zip(pressures.map(|pressure| pressure - least)).collect()
    }

    fn assemble_load(&mut self, grid: &Grid, weight: Weight) {
        self.load.resize(grid.quadratic.len(), 0.0);
        let body_force = weight.body_force.map(|force| (force, weight.density));
        assemble_potential_load(grid, (weight.gravity, body_force), weight.swirl, &mut self.load);
        weight.acceleration.iter().for_each(|&(unknown, term)| self.load[unknown] -= term);
        grid.quadratic.update_ghosts(&mut self.load);
        if self.open.is_none() {
            grid.quadratic.remove_mean(&mut self.load);
        }
    }

    /// Gives `φ` its `given` values, and elsewhere the multiple of itself that fits the data best.
    /// That is the solution where only the strength of gravity has changed. Returns the norm of the
    /// right side, and whether there was a `φ` to scale.
    fn rescale(
        &mut self,
        grid: &Grid,
        density: ScalarView,
        potential: &mut [f64],
        given: &[(usize, f64)],
    ) -> (f64, bool) {
        let Self { correction: scratch, load, solver, open, .. } = self;
        let (norm, right_side) = solver.norm_and_scratch(grid);
        fill(scratch, 0.0);
        given.iter().for_each(|&(i, value)| (scratch[i], potential[i]) = (value, 0.0));
        apply_potential(grid, density, scratch, right_side);
        scale(right_side, -1.0);
        add(right_side, 1.0, load);
        open.iter().for_each(|open| open.project(right_side));
        apply_potential(grid, density, potential, scratch);
        let energy = grid.quadratic.dot(potential, scratch);
        if energy > 0.0 {
            let factor = grid.quadratic.dot(potential, right_side) / energy;
            scale(potential, factor);
        }
        given.iter().for_each(|&(i, value)| potential[i] = value);
        (norm.of(right_side), energy > 0.0)
    }

    /// Iterates until the residual is down to `target`, or to the share `reduction` of the first.
    fn iterate(
        &mut self,
        grid: &Grid,
        density: ScalarView,
        potential: &mut [f64],
        (target, reduction): (f64, f64),
        limit: usize,
    ) -> Solved {
        let Self { load, rounded_density, solver, .. } = self;
        let laplacian = Laplacian {
            grid,
            density,
            rounded_density: rounded_density.view(),
            open: self.open.as_ref(),
        };
        let residual = target.max(4.0 * rounding_floor(solver.norm(grid), potential));
        let accuracy = Accuracy { scale: 1.0, residual, reduction, effort: Effort::Improve(limit) };
        solver.solve(&laplacian, load, potential, accuracy)
    }

    pub fn archive(&mut self, archive: &mut SolverArchive) -> io::Result<()> {
        archive.keep(&mut self.solver)
    }
}
