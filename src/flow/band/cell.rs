//! The matrix and the known inertia of one cut cell:
//!
//! ```text
//! (rate ρu + (∇u)ρa, w) + (2μ∇ˢu, ∇w) + (γ∇·u, ∇·w)
//! ```

use super::BandData;
use super::hoop::add_hoop_terms;
use super::shapes::Shapes;
use crate::fem::{CutCell, Grid, SidePoint, Tabulation};
use crate::flow::Past;
use crate::flow::forms::{
    DEFECT_VISCOSITY, Momentum, centrifugal_correction, grad_div_coefficient,
};
use crate::linalg::{Point, VectorAndGradient, short_dot, sum_of_outer_products};
use crate::parallel::Float;
use crate::sampling::PointValues;

pub struct CellTerms {
    pub cell: usize,
    /// The quadratic unknowns at the cell's nodes.
    pub unknowns: Vec<usize>,
    /// By rows, with the components of each node side by side.
    pub matrix: Vec<f64>,
    /// For each vertex's shape function `q`, the row of `(∇·u, q)`.
    pub divergence: Vec<f64>,
    /// Likewise for `q (H − Hᵢ)`, where `H` is one inside and `Hᵢ` is its value at the vertex.
    pub enriched: Vec<f64>,
    pub load: Vec<Point>,
    /// `(ρa·∇u, a·∇w)/rate` for one component, which stands for convection in a symmetric matrix.
    pub streamline: Vec<f64>,
}

/// The coefficients at a point, each times the point's weight.
pub struct Coefficients {
    pub density: f64,
    pub advecting: Point,
    pub viscosity: f64,
    /// The part of a thickening viscosity that is implicit too, and is taken back by `known`.
    pub thickening: f64,
    grad_div: f64,
    /// The coefficient `κ` of the centrifugal correction.
    pub centrifugal: f64,
    /// The known force and the known stress.
    known: VectorAndGradient<f64, 3>,
}

impl BandData<'_> {
    pub(super) fn cut_cell(&self, cut: &CutCell) -> CellTerms {
        let (shapes, mut coefficients) = self.at_points(cut.cell, &cut.points);
        let laminate = self.is_passive().then(|| self.laminate(cut, &shapes, &mut coefficients));
        let mut terms = self.in_bulk(cut.cell, &cut.points, &shapes, &coefficients);
        terms.add_to_matrix(&laminate.unwrap_or_default());
        if let Some(forces) = self.forces {
            self.add_response(cut, forces, &mut terms);
        }
        terms
    }

    /// The terms of a cell that is not cut.
    pub(super) fn whole_cell(&self, cell: usize) -> CellTerms {
        let points = self.level_set.points_in(self.grid, cell);
        let (shapes, coefficients) = self.at_points(cell, &points);
        self.in_bulk(cell, &points, &shapes, &coefficients)
    }

    fn at_points(&self, cell: usize, points: &[SidePoint]) -> (Shapes, Vec<Coefficients>) {
        let shapes = Shapes::new(self.grid, cell, points.iter().map(|at| at.reference));
        let coefficients = self.coefficients(cell, points, &shapes);
        (shapes, coefficients)
    }

    fn in_bulk(
        &self,
        cell: usize,
        points: &[SidePoint],
        shapes: &Shapes,
        coefficients: &[Coefficients],
    ) -> CellTerms {
        let (grid, unknowns) = (self.grid, Vec::from_iter(self.grid.unknowns(cell)));
        let (n, d, vertices) = (shapes.nodes, shapes.components, grid.mesh.shape(cell).vertices());
        let [mut divergence, mut enriched] = [false, true].map(|side| {
            shapes.divergence(
                points.iter().map(|point| if point.is_inside == side { point.weight } else { 0.0 }),
            )
        });
        let mut load = vec![Point::zero(); n];
        for (q, here) in coefficients.iter().enumerate() {
            load.iter_mut().zip(shapes.test(q, here.known)).for_each(|(load, term)| *load += term);
        }
        let rows = enriched.chunks_exact_mut(n * d).zip(divergence.chunks_exact_mut(n * d));
        for ((enriched, divergence), &vertex) in rows.zip(vertices) {
            let is_inside = self.level_set.is_inside(unknowns[vertex]);
            for (enriched, divergence) in enriched.iter_mut().zip(divergence) {
                let (inside, outside) = (*enriched, *divergence);
                (*enriched, *divergence) =
                    (if is_inside { -outside } else { inside }, outside + inside);
            }
        }
        let (matrix, streamline) = velocity_matrices(shapes, coefficients, self.flow.rate);
        CellTerms { cell, unknowns, matrix, divergence, enriched, load, streamline }
    }

    fn coefficients(
        &self,
        cell: usize,
        points: &[SidePoint],
        shapes: &Shapes,
    ) -> Vec<Coefficients> {
        let Self { grid, flow, viscosity: program, fields, .. } = *self;
        let gather = |field: &[f64]| {
            Vec::from_iter(grid.unknowns(cell).map(|i| grid.nodal_velocity(field, i)))
        };
        let (advecting, mut past) = (gather(flow.advecting), vec![Point::zero(); shapes.nodes]);
        let levels = self.levels();
        for &(weight, velocity) in &levels {
            past.iter_mut().zip(gather(velocity)).for_each(|(sum, old)| *sum += old * weight);
        }
        // The viscosity, and with it the thickening part that is implicit as well.
        let mut viscosities = vec![[0.0; 2]; points.len()];
        if flow.viscosity.is_some() {
            let values = PointValues::of_cut_points(grid, fields, program, cell, points);
            program.evaluate(
                points.len(),
                fields.time,
                |q, variable| values[q].get(variable),
                |q, k, value| {
                    viscosities[q][k..].fill(value);
                },
            );
        }
        let advecting =
            Vec::from_iter((0..points.len()).map(|q| shapes.interpolate(q, &advecting)));
        let expansion = advecting.iter().map(|a| a.gradient.trace()).fold(0.0, f64::max);
        let at_point = |q: usize| {
            let (SidePoint { weight, is_inside, .. }, a) = (points[q], advecting[q]);
            let (density, [plain, stiffened]) =
                (fields.mixture.density_at(is_inside.into()), viscosities[q]);
            let (inverse, crossing) =
                (shapes.mapped[q].inverse_jacobian, grid.symmetry.without_swirl(a.value));
            let mut viscosity = stiffened;
            if flow.viscosity.is_some() && matches!(flow.past, Past::Levels(_)) {
                let least = inverse.0[..grid.dimension()]
                    .iter()
                    .map(|row| row.dot(*row))
                    .fold(f64::MAX, f64::min);
                viscosity = viscosity.max(DEFECT_VISCOSITY * density * expansion / least);
            }
            let grad_div = match flow.damps_divergence {
                true => grad_div_coefficient(
                    (flow.rate * density, viscosity),
                    crossing * density,
                    inverse,
                ),
                false => 0.0,
            };
            // Where the denser fluid has just arrived, the old velocities are the lighter one's. So
            // in a cut cell its time derivative is taken along the flow, which includes convection
            // by all but the swirl.
            let upstream = |age: f64| grid.walk(cell, shapes.mapped[q].position - crossing * age);
            let (mut past, mut advecting) = match self.level_set.is_cut[cell] && is_inside {
                true => {
                    let terms = levels
                        .iter()
                        .zip(self.ages)
                        .map(|(&(weight, old), age)| grid.velocity_at(old, upstream(age)) * weight);
                    (terms.fold(Point::zero(), |sum, term| sum + term), a.value - crossing)
                }
                false => (shapes.interpolate(q, &past).value, a.value),
            };
            let share = shapes.unresolved_shares.get(q).unwrap_or(&0.0);
            let per_swirl = share * density.min(flow.corrected_density) * weight / 2.0;
            let mut of_swirl = VectorAndGradient::zero();
            of_swirl.value[2] = -per_swirl * a.value[2] * a.gradient.trace();
            if flow.has_implicit_coriolis && grid.symmetry.has_swirl() {
                advecting[2] += a.value[2];
                past += a.gradient.dot(a.value - crossing);
                of_swirl = of_swirl + centrifugal_correction(per_swirl * a.value[2], a);
            }
            let thickening = stiffened - plain;
            let [density, viscosity, thickening, grad_div] =
                [density, viscosity - thickening, thickening, grad_div].map(|value| value * weight);
            let known = VectorAndGradient {
                value: past * density,
                gradient: (a.gradient + a.gradient.transpose()) * thickening,
            };
            let (centrifugal, known) = (per_swirl * advecting[2], known + of_swirl);
            Coefficients { density, advecting, viscosity, thickening, grad_div, centrifugal, known }
        };
        (0..points.len()).map(at_point).collect()
    }
}

/// A cell's [`matrix`](CellTerms::matrix) and its [`streamline`](CellTerms::streamline) matrix.
fn velocity_matrices(
    shapes: &Shapes,
    coefficients: &[Coefficients],
    rate: f64,
) -> (Vec<f64>, Vec<f64>) {
    let (n, d) = (shapes.nodes, shapes.components);
    let [mut inertia, mut along] = [(); 2].map(|()| Vec::with_capacity(shapes.values.len()));
    for (q, here) in coefficients.iter().enumerate() {
        let root = (here.density / rate).sqrt();
        for (value, gradient) in (0..n).map(|i| shapes.at(q, i)) {
            inertia.push(here.density * (rate * value + here.advecting.dot(gradient)));
            along.push(root * here.advecting.dot(gradient));
        }
    }
    let inertia = sum_of_outer_products(&shapes.values, &inertia, n);
    let viscous = shapes.products(
        &shapes.gradients,
        coefficients.iter().map(|here| here.viscosity + here.thickening),
    );
    let mut matrix =
        shapes.products(&shapes.divergences(), coefficients.iter().map(|here| here.grad_div));
    let place = |i: usize, a: usize, j: usize, b: usize| ((i * d + a) * n + j) * d + b;
    for i in 0..n {
        for j in 0..n {
            let shared =
                inertia[i * n + j] + (0..d).map(|a| viscous[place(i, a, j, a)]).sum::<f64>();
            for a in 0..d {
                matrix[place(i, a, j, a)] += shared;
                (0..d).for_each(|b| matrix[place(i, a, j, b)] += viscous[place(i, b, j, a)]);
            }
        }
    }
    if !shapes.inverse_radii.is_empty() {
        add_hoop_terms(shapes, coefficients, &mut matrix);
    }
    (matrix, sum_of_outer_products(&along, &along, n))
}

impl CellTerms {
    /// A cell's matrices without a load, with the coefficients of the matrix-free `operator`.
    pub fn of_operator(grid: &Grid, operator: &Momentum, rate: f64, cell: usize) -> Self {
        let rule = Tabulation::of(grid.mesh.shape(cell));
        let shapes = Shapes::new(grid, cell, rule.points.iter().copied());
        let weights = Vec::from_iter(
            rule.weights
                .iter()
                .zip(&shapes.mapped)
                .map(|(weight, at)| weight * grid.volume_factor(at)),
        );
        let at_point =
            |(weight, (mass, viscosity, flux)): (&f64, (f64, f64, Point))| Coefficients {
                density: weight * mass / rate,
                advecting: flux * (rate / mass),
                viscosity: weight * viscosity,
                thickening: 0.0,
                grad_div: 0.0,
                centrifugal: 0.0,
                known: VectorAndGradient::zero(),
            };
        let coefficients =
            Vec::from_iter(weights.iter().zip(operator.in_cell(grid, cell)).map(at_point));
        let (matrix, streamline) = velocity_matrices(&shapes, &coefficients, rate);
        let (unknowns, divergence) =
            (grid.unknowns(cell).collect(), shapes.divergence(weights.into_iter()));
        Self {
            cell,
            unknowns,
            matrix,
            divergence,
            enriched: Vec::new(),
            load: Vec::new(),
            streamline,
        }
    }

    pub fn add_to_matrix(&mut self, change: &[f64]) {
        self.matrix.iter_mut().zip(change).for_each(|(entry, change)| *entry += change);
    }

    /// Hands to `add` each entry of `factor` times the matrix times a `velocity`, after its place in
    /// the momentum.
    pub fn apply<T: Float>(
        &self,
        d: usize,
        factor: f64,
        velocity: &[T],
        mut add: impl FnMut(usize, T),
    ) {
        let (width, mut x) = (self.unknowns.len() * d, [0.0; 3 * crate::mesh::MAX_NODES]);
        for (k, unknown) in self.unknowns.iter().enumerate() {
            (0..d).for_each(|axis| x[k * d + axis] = velocity[unknown * d + axis].into());
        }
        for (rows, unknown) in self.matrix.chunks_exact(d * width).zip(&self.unknowns) {
            for (row, place) in rows.chunks_exact(width).zip(unknown * d..) {
                add(place, T::constant(factor * short_dot(row, &x)));
            }
        }
    }
}
