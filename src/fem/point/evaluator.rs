//! Evaluates fields at any one point of a cell.

use crate::fem::{Degree, Grid, ScalarView};
use crate::linalg::{Point, ScalarAndGradient, Tensor, Vector, VectorAndGradient};
use crate::mesh::Basis;
use crate::parallel::Float;

pub struct PointEvaluator<'a> {
    grid: &'a Grid,
    cell: usize,
    basis: &'a Basis,
    pub position: Point,
    pub inverse_jacobian: Tensor<f64, 3>,
    /// The cell's volume per unit of the reference cell's.
    pub determinant: f64,
}

impl Grid {
    pub fn evaluator<'a>(&'a self, cell: usize, basis: &'a Basis) -> PointEvaluator<'a> {
        let (position, jacobian) = self.mesh.map(cell, basis);
        let (inverse_jacobian, determinant) = jacobian.invert();
        PointEvaluator { grid: self, cell, basis, position, inverse_jacobian, determinant }
    }

    /// The value of a scalar field at a point of a cell, which needs no geometry.
    pub fn scalar_at(&self, cell: usize, basis: &Basis, field: ScalarView) -> f64 {
        self.scalar_terms(cell, basis, field).map(|(value, shape)| value * shape.value).sum()
    }

    /// A scalar's value at each of the cell's nodes that has one, with that node's shape function.
    pub fn scalar_terms(
        &self,
        cell: usize,
        basis: &Basis,
        field: ScalarView,
    ) -> impl Iterator<Item = (f64, ScalarAndGradient<f64, 3>)> {
        let (nodes, vertices) = (self.mesh.nodes(cell), self.mesh.shape(cell).vertices());
        let is_linear = field.degree == Degree::Linear;
        (0..if is_linear { vertices.len() } else { nodes.len() }).map(move |k| match is_linear {
            true => (self.linear.at_node(nodes[vertices[k]], |i| field[i]), basis.linear[k]),
            false => (self.quadratic.at_node(nodes[k], |i| field[i]), basis.quadratic[k]),
        })
    }

    /// The velocity at a node of the mesh, which may hang.
    #[inline]
    pub fn velocity_at_node(&self, field: &[f64], node: u32) -> Point {
        self.quadratic.at_node(node, |unknown| self.nodal_velocity(field, unknown))
    }

    /// The velocity at one of its unknowns.
    #[inline]
    pub fn nodal_velocity<T: Float>(&self, field: &[T], unknown: usize) -> Point {
        let components =
            &field[unknown * self.velocity_components()..][..self.velocity_components()];
        Vector(std::array::from_fn(|k| components.get(k).map_or(0.0, |&value| value.into())))
    }
}

impl PointEvaluator<'_> {
    /// Maps an area vector of the reference cell to physical space.
    pub fn area(&self, reference: Point) -> Point {
        self.inverse_jacobian.transpose().dot(reference) * self.determinant
    }

    pub fn scalar(&self, field: ScalarView) -> f64 {
        self.grid.scalar_at(self.cell, self.basis, field)
    }

    pub fn scalar_gradient(&self, field: ScalarView) -> Point {
        let terms = self.grid.scalar_terms(self.cell, self.basis, field);
        let derivatives =
            terms.fold(Point::zero(), |sum, (value, shape)| sum + shape.gradient * value);
        self.inverse_jacobian.transpose().dot(derivatives)
    }

    pub fn velocity(&self, field: &[f64]) -> VectorAndGradient<f64, 3> {
        let mut function = VectorAndGradient::zero();
        for (&node, shape) in self.grid.mesh.nodes(self.cell).iter().zip(&self.basis.quadratic) {
            let nodal = self.grid.velocity_at_node(field, node);
            function.value += nodal * shape.value;
            function.gradient += nodal.outer(shape.gradient);
        }
        let to_physical = self.inverse_jacobian.transpose();
        function.gradient =
            Tensor(function.gradient.0.map(|derivatives| to_physical.dot(derivatives)));
        self.grid.symmetry.revolve(function, self.position, &self.inverse_jacobian)
    }
}
