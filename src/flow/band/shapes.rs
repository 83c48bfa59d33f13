//! The shape functions at any points of a cell, laid out for products of small matrices.

use std::borrow::Cow;

use crate::fem::Grid;
use crate::linalg::{Point, VectorAndGradient, sum_of_outer_products};
use crate::mesh::{Basis, Mapped};

/// The shape functions at a cell's points.
pub struct Shapes {
    pub nodes: usize,
    /// Those of a velocity, and of each gradient.
    pub components: usize,
    /// Point by point, each node's quadratic function.
    pub values: Vec<f64>,
    /// Point by point and node by node, that function's gradient.
    pub gradients: Vec<f64>,
    /// Point by point, each vertex's linear function.
    pub linear: Vec<f64>,
    pub mapped: Vec<Mapped>,
    /// `1/r` at each point. Empty unless the mesh is axisymmetric.
    pub inverse_radii: Vec<f64>,
    /// The [unresolved share](crate::mesh::Mesh::unresolved_share) at each point. Empty without
    /// swirl.
    pub unresolved_shares: Vec<f64>,
}

impl Shapes {
    pub fn new(grid: &Grid, cell: usize, references: impl ExactSizeIterator<Item = Point>) -> Self {
        let (shape, map) = (grid.mesh.shape(cell), grid.cell_map(cell));
        let (nodes, components) = (shape.node_count(), grid.velocity_components());
        let (points, vertices) = (references.len(), shape.vertices().len());
        let mut shapes = Self {
            nodes,
            components,
            inverse_radii: Vec::new(),
            unresolved_shares: Vec::new(),
            values: Vec::with_capacity(points * nodes),
            gradients: Vec::with_capacity(points * nodes * components),
            linear: Vec::with_capacity(points * vertices),
            mapped: Vec::with_capacity(points),
        };
        for reference in references {
            let (basis, mapped) = (Basis::at(shape, reference), map.at(reference));
            for function in &basis.quadratic[..nodes] {
                shapes.values.push(function.value);
                mapped.gradient(function.gradient).append(components, &mut shapes.gradients);
            }
            shapes.linear.extend(basis.linear[..vertices].iter().map(|q| q.value));
            shapes.mapped.push(mapped);
            if grid.symmetry.has_swirl() {
                shapes.unresolved_shares.push(grid.mesh.unresolved_share(
                    cell,
                    &basis,
                    mapped.position[0],
                ));
            }
            if grid.symmetry.is_axisymmetric() {
                shapes.inverse_radii.push(grid.symmetry.inverse_radius(mapped.position));
            }
        }
        shapes
    }

    /// A node's function at a point, and its gradient.
    #[inline]
    pub fn at(&self, point: usize, node: usize) -> (f64, Point) {
        let (k, d) = (point * self.nodes + node, self.components);
        (self.values[k], Point::padded(&self.gradients[k * d..][..d]))
    }

    pub fn interpolate(&self, point: usize, nodal: &[Point]) -> VectorAndGradient<f64, 3> {
        let mut sum = VectorAndGradient::zero();
        for (node, &velocity) in nodal.iter().enumerate() {
            let (value, gradient) = self.at(point, node);
            sum.value += velocity * value;
            sum.gradient += velocity.outer(gradient);
        }
        self.inverse_radii.get(point).map_or(sum, |&inverse| sum.with_hoop_gradient(inverse))
    }

    /// `factors.value · w + factors.gradient : ∇w` at a point, for each node's test functions `w`.
    pub fn test(
        &self,
        point: usize,
        factors: VectorAndGradient<f64, 3>,
    ) -> impl Iterator<Item = Point> {
        let factors = self
            .inverse_radii
            .get(point)
            .map_or(factors, |&inverse| factors.with_hoop_factors(inverse));
        let shapes = (0..self.nodes).map(move |node| self.at(point, node));
        shapes.map(move |(value, gradient)| factors.value * value + factors.gradient.dot(gradient))
    }

    /// Laid out like the gradients, the divergence of each node's function along each axis.
    pub fn divergences(&self) -> Cow<'_, [f64]> {
        let mut divergences = Cow::Borrowed(&self.gradients[..]);
        for (point, inverse_radius) in self.inverse_radii.iter().enumerate() {
            let all = divergences.to_mut();
            for k in point * self.nodes..(point + 1) * self.nodes {
                all[k * self.components] += self.values[k] * inverse_radius;
            }
        }
        divergences
    }

    /// `Σ weight q ∇·(φᵢeₐ)` over the points, with a row for each vertex's function `q`.
    pub fn divergence(&self, weights: impl Iterator<Item = f64>) -> Vec<f64> {
        let (width, vertices) =
            (self.nodes * self.components, self.linear.len() / self.mapped.len());
        let mut rows = vec![0.0; vertices * width];
        let divergences = self.divergences();
        let points = divergences.chunks_exact(width).zip(self.linear.chunks_exact(vertices));
        for ((gradients, linear), weight) in points.zip(weights).filter(|point| point.1 != 0.0) {
            for (row, linear) in rows.chunks_exact_mut(width).zip(linear) {
                row.iter_mut()
                    .zip(gradients)
                    .for_each(|(sum, slope)| *sum += weight * linear * slope);
            }
        }
        rows
    }

    /// `Σ factor ∂ₐφᵢ ∂ᵦφⱼ` over the points, with a row for each `(i, a)`. The `derivatives` are
    /// the gradients or the divergences.
    pub fn products(
        &self,
        derivatives: &[f64],
        factors: impl Iterator<Item = f64> + Clone,
    ) -> Vec<f64> {
        let width = self.nodes * self.components;
        if factors.clone().all(|factor| factor == 0.0) {
            return vec![0.0; width * width];
        }
        let mut weighted = derivatives.to_vec();
        for (row, factor) in weighted.chunks_exact_mut(width).zip(factors) {
            row.iter_mut().for_each(|slope| *slope *= factor);
        }
        sum_of_outer_products(&weighted, derivatives, width)
    }
}
