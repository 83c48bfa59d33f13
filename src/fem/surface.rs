//! Quadrature on boundary faces.

use super::reference::side_rule;
use super::{Basis, Grid, Location};
use crate::linalg::{Matrix, Point};
use crate::mesh::Face;
use crate::parallel::Float;

#[derive(Clone)]
pub struct SurfacePoint {
    pub location: Location,
    pub position: Point,
    /// Outward, of unit length.
    pub normal: Point,
    /// The area that the point stands for.
    pub weight: f64,
    /// The face's quadratic unknowns, each with its shape function's value here.
    pub quadratic: Vec<(usize, f64)>,
    /// Likewise its linear ones.
    pub linear: Vec<(usize, f64)>,
    dimension: usize,
}

impl Grid {
    pub fn surface_points(&self, face: Face) -> impl Iterator<Item = SurfacePoint> {
        let Face { cell, side } = face;
        let (shape, nodes) = (self.mesh.shape(cell), self.mesh.nodes(cell));
        side_rule(shape, side).map(move |(reference, weighted_normal)| {
            let basis = Basis::at(shape, reference);
            let site = self.site(cell, &basis);
            let area = site.inverse_jacobian.transpose().dot(weighted_normal) * site.determinant;
            let quadratic =
                |node: usize| (self.quadratic.unknown(nodes[node]), basis.quadratic[node].value);
            let linear = |node: usize| {
                let vertex = shape.vertices().iter().position(|&vertex| vertex == node)?;
                Some((self.linear.unknown(nodes[node]), basis.linear[vertex].value))
            };
            SurfacePoint {
                location: Location { cell, reference },
                position: site.position,
                normal: area.unit(),
                weight: area.norm(),
                quadratic: shape.side_nodes(side).map(quadratic).collect(),
                linear: shape.side_nodes(side).filter_map(linear).collect(),
                dimension: self.dimension(),
            }
        })
    }
}

impl SurfacePoint {
    pub fn scalar(&self, linear_field: &[f64]) -> f64 {
        self.linear.iter().map(|&(unknown, shape)| shape * linear_field[unknown]).sum()
    }

    pub fn velocity<T: Float>(&self, field: &[T]) -> Point {
        let mut velocity = Point::zero();
        for &(unknown, shape) in &self.quadratic {
            for i in 0..self.dimension {
                velocity[i] += shape * field[unknown * self.dimension + i].into();
            }
        }
        velocity
    }

    /// Adds this point's share of `∫ value q` to the sum of each linear `q`.
    pub fn add_scalar(&self, sums: &mut [f64], value: f64) {
        for &(unknown, shape) in &self.linear {
            sums[unknown] += self.weight * shape * value;
        }
    }

    /// Adds this point's share of `∫ traction · w` to the sum of each quadratic `w`.
    pub fn add_traction<T: Float>(&self, sums: &mut [T], traction: Point) {
        for &(unknown, shape) in &self.quadratic {
            for i in 0..self.dimension {
                sums[unknown * self.dimension + i] +=
                    T::constant(self.weight * shape * traction[i]);
            }
        }
    }

    /// Adds this point's share of `∫ factor r q` for linear `r` and `q`.
    pub fn add_mass(&self, matrix: &mut Matrix, factor: f64) {
        for &(row, test) in &self.linear {
            for &(column, trial) in &self.linear {
                *matrix.entry_mut(row, column) += self.weight * factor * test * trial;
            }
        }
    }
}
