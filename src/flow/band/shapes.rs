//! The shape functions at any points of a cell, laid out for products of small matrices.

use crate::fem::Grid;
use crate::linalg::{Point, VectorAndGradient, sum_of_outer_products};
use crate::mesh::{Basis, Mapped};

/// The shape functions at a cell's points.
pub struct Shapes {
    pub nodes: usize,
    pub dimension: usize,
    /// Point by point, each node's quadratic function.
    pub values: Vec<f64>,
    /// Point by point and node by node, that function's gradient.
    pub gradients: Vec<f64>,
    /// Point by point, each vertex's linear function.
    pub linear: Vec<f64>,
    pub mapped: Vec<Mapped>,
}

impl Shapes {
    pub fn new(grid: &Grid, cell: usize, references: impl ExactSizeIterator<Item = Point>) -> Self {
        let (shape, map) = (grid.mesh.shape(cell), grid.cell_map(cell));
        let (nodes, dimension) = (shape.node_count(), shape.dimension());
        let (points, vertices) = (references.len(), shape.vertices().len());
        let mut shapes = Self {
            nodes,
            dimension,
            values: Vec::with_capacity(points * nodes),
            gradients: Vec::with_capacity(points * nodes * dimension),
            linear: Vec::with_capacity(points * vertices),
            mapped: Vec::with_capacity(points),
        };
        for reference in references {
            let (basis, mapped) = (Basis::at(shape, reference), map.at(reference));
            for function in &basis.quadratic[..nodes] {
                shapes.values.push(function.value);
                mapped.gradient(function.gradient).append(dimension, &mut shapes.gradients);
            }
            shapes.linear.extend(basis.linear[..vertices].iter().map(|q| q.value));
            shapes.mapped.push(mapped);
        }
        shapes
    }

    /// A node's function at a point, and its gradient.
    #[inline]
    pub fn at(&self, point: usize, node: usize) -> (f64, Point) {
        let (k, d) = (point * self.nodes + node, self.dimension);
        (self.values[k], Point::padded(&self.gradients[k * d..][..d]))
    }

    pub fn interpolate(&self, point: usize, nodal: &[Point]) -> VectorAndGradient<f64, 3> {
        let mut sum = VectorAndGradient::zero();
        for (node, &velocity) in nodal.iter().enumerate() {
            let (value, gradient) = self.at(point, node);
            sum.value += velocity * value;
            sum.gradient += velocity.outer(gradient);
        }
        sum
    }

    /// `Σ weight q ∂ₐφᵢ` over the points, with a row for each vertex's function `q`.
    pub fn divergence(&self, weights: impl Iterator<Item = f64>) -> Vec<f64> {
        let (width, vertices) =
            (self.nodes * self.dimension, self.linear.len() / self.mapped.len());
        let mut rows = vec![0.0; vertices * width];
        let points = self.gradients.chunks_exact(width).zip(self.linear.chunks_exact(vertices));
        for ((gradients, linear), weight) in points.zip(weights).filter(|point| point.1 != 0.0) {
            for (row, linear) in rows.chunks_exact_mut(width).zip(linear) {
                row.iter_mut()
                    .zip(gradients)
                    .for_each(|(sum, slope)| *sum += weight * linear * slope);
            }
        }
        rows
    }

    /// `Σ factor ∂ₐφᵢ ∂ᵦφⱼ` over the points, with a row for each `(i, a)`.
    pub fn gradient_products(&self, factors: impl Iterator<Item = f64> + Clone) -> Vec<f64> {
        let width = self.nodes * self.dimension;
        if factors.clone().all(|factor| factor == 0.0) {
            return vec![0.0; width * width];
        }
        let mut weighted = self.gradients.clone();
        for (row, factor) in weighted.chunks_exact_mut(width).zip(factors) {
            row.iter_mut().for_each(|slope| *slope *= factor);
        }
        sum_of_outer_products(&weighted, &self.gradients, width)
    }
}
