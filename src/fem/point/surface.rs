//! Quadrature on boundary faces.

use super::Location;
use crate::fem::element::side_rule;
use crate::fem::{Degree, Grid, ScalarView};
use crate::linalg::{Matrix, Point, Tensor, VectorAndGradient};
use crate::mesh::{Basis, Face};
use crate::parallel::{Float, sum_over_ranks};

#[derive(Clone)]
pub struct SurfacePoint {
    pub location: Location,
    pub position: Point,
    /// The outward unit normal.
    pub normal: Point,
    /// The area that the point stands for.
    pub weight: f64,
    /// The cell's extent along the normal.
    pub depth: f64,
    /// The face's quadratic unknowns, each with its shape function's value here.
    pub quadratic: Vec<(usize, f64)>,
    /// The gradients of the face's quadratic shape functions.
    gradients: Vec<Point>,
    /// The face's linear unknowns, each with its shape function's value here.
    pub linear: Vec<(usize, f64)>,
    /// Whether this rank owns the point's cell, and so counts the point in boundary integrals.
    pub is_own: bool,
    components: usize,
    inverse_radius: f64,
}

/// The integral, over all ranks, of a function that is given at these boundary points.
pub fn surface_integral<'a>(values: impl Iterator<Item = (&'a SurfacePoint, f64)>) -> f64 {
    let own = values.filter(|(point, _)| point.is_own);
    sum_over_ranks(own.map(|(point, value)| point.weight * value).sum())
}

impl Grid {
    pub fn surface_points(&self, face: Face) -> impl Iterator<Item = SurfacePoint> {
        let Face { cell, side } = face;
        let (shape, nodes) = (self.mesh.shape(cell), self.mesh.nodes(cell));
        let [_, first, second] = shape.side_frame(side);
        side_rule(shape, side).map(move |(reference, weighted_normal)| {
            let basis = Basis::at(shape, reference);
            let evaluator = self.evaluator(cell, &basis);
            let to_physical = evaluator.inverse_jacobian.transpose();
            let area = evaluator.area(weighted_normal);
            let on_side = shape.side_nodes(side).map(|node| (nodes[node], basis.quadratic[node]));
            let quadratic = self.quadratic.condense(on_side);
            let corners = shape.vertices().iter().zip(&basis.linear);
            let linear = corners.filter(|corner| shape.sides()[side].contains(corner.0));
            SurfacePoint {
                location: Location { cell, reference },
                position: evaluator.position,
                normal: area.unit(),
                weight: area.norm() * self.symmetry.circumference(evaluator.position),
                depth: to_physical.dot(first.cross(second)).norm().recip(),
                quadratic: quadratic.iter().map(|(i, shape)| (*i, shape.value)).collect(),
                gradients: quadratic
                    .iter()
                    .map(|(_, shape)| to_physical.dot(shape.gradient))
                    .collect(),
                linear: self.linear.condense(linear.map(|(&k, shape)| (nodes[k], shape.value))),
                is_own: self.mesh.owns_cell(cell),
                components: self.velocity_components(),
                inverse_radius: self.symmetry.inverse_radius(evaluator.position),
            }
        })
    }
}

impl SurfacePoint {
    /// The face's unknowns of one space, each with its shape function's value here.
    pub fn shapes(&self, degree: Degree) -> &[(usize, f64)] {
        match degree {
            Degree::Linear => &self.linear,
            Degree::Quadratic => &self.quadratic,
        }
    }

    pub fn scalar<T: Float>(&self, field: ScalarView<T>) -> f64 {
        self.interpolate(field.degree, |unknown| field[unknown].into())
    }

    /// The value here of a scalar that has these values at its unknowns.
    pub fn interpolate(&self, degree: Degree, value: impl Fn(usize) -> f64) -> f64 {
        let shapes = self.shapes(degree);
        // Differences keep a uniform field exact, which rounding errors would give a range.
        let first = value(shapes[0].0);
        first + shapes.iter().map(|&(i, shape)| shape * (value(i) - first)).sum::<f64>()
    }

    fn nodal<T: Float>(&self, field: &[T], unknown: usize) -> Point {
        let mut velocity = Point::zero();
        (0..self.components)
            .for_each(|i| velocity[i] = field[unknown * self.components + i].into());
        velocity
    }

    pub fn velocity<T: Float>(&self, field: &[T]) -> Point {
        let add = |sum, &(unknown, shape): &(usize, f64)| sum + self.nodal(field, unknown) * shape;
        self.quadratic.iter().fold(Point::zero(), add)
    }

    pub fn normal_velocity(&self, field: &[f64]) -> f64 {
        self.velocity(field).dot(self.normal)
    }

    /// A velocity's gradient from the face's own nodes, which is right only in directions along the
    /// face.
    pub fn surface_gradient<T: Float>(&self, field: &[T]) -> Tensor<f64, 3> {
        let terms = self.quadratic.iter().zip(&self.gradients);
        let mut function = VectorAndGradient::zero();
        for (&(unknown, shape), &slope) in terms {
            let nodal = self.nodal(field, unknown);
            function.value += nodal * shape;
            function.gradient += nodal.outer(slope);
        }
        function.with_hoop_gradient(self.inverse_radius).gradient
    }

    /// The gradients along the face of its quadratic shape functions.
    pub fn tangential_gradients(&self) -> impl Iterator<Item = Point> {
        self.gradients.iter().map(|&gradient| self.tangential(gradient))
    }

    /// The part of a vector that runs along the face.
    pub fn tangential(&self, vector: Point) -> Point {
        vector.perpendicular_to(self.normal)
    }

    /// Adds this point's share of `∫ value q` to the sum of each `q` of this degree.
    pub fn add_scalar<T: Float>(&self, degree: Degree, sums: &mut [T], value: f64) {
        for &(unknown, shape) in self.shapes(degree) {
            sums[unknown] += T::constant(self.weight * shape * value);
        }
    }

    /// Adds this point's share of `∫ traction · w` to the sum of each quadratic `w`.
    pub fn add_traction<T: Float>(&self, sums: &mut [T], traction: Point) {
        for &(unknown, shape) in &self.quadratic {
            for i in 0..self.components {
                sums[unknown * self.components + i] +=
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
