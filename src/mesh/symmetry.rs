//! The symmetry by which a plane mesh stands for a body of revolution.
//!
//! Such a mesh is the body's section at z = 0 and x ≥ 0: x is the radius, y runs along the axis and
//! z around it. Vectors and tensors thus keep their Cartesian form.

use std::f64::consts::TAU;

use super::{Basis, Face, Mesh};
use crate::linalg::{Point, Tensor, VectorAndGradient};

/// The distance from the axis, in cells, within which a quotient by the radius takes its limit.
const AT_AXIS: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symmetry {
    None,
    Axisymmetric,
    /// Axisymmetric, with an azimuthal velocity.
    Swirling,
}

impl Symmetry {
    #[inline(always)]
    pub const fn is_axisymmetric(self) -> bool {
        !matches!(self, Self::None)
    }

    #[inline(always)]
    pub const fn has_swirl(self) -> bool {
        matches!(self, Self::Swirling)
    }

    /// The components of a velocity on a mesh of this `dimension`.
    #[inline(always)]
    pub const fn components(self, dimension: usize) -> usize {
        if self.has_swirl() { 3 } else { dimension }
    }

    /// The factor that turns an area or a length of the mesh into the volume or the area that it
    /// stands for: 2πr, or one without symmetry.
    #[inline]
    pub fn circumference(self, position: Point) -> f64 {
        if self.is_axisymmetric() { TAU * position[0].abs() } else { 1.0 }
    }

    /// `1/r`. It is zero without symmetry, and on the axis.
    #[inline]
    pub fn inverse_radius(self, position: Point) -> f64 {
        if self.is_axisymmetric() && position[0] > 0.0 { position[0].recip() } else { 0.0 }
    }

    pub fn is_on_axis(self, position: Point) -> bool {
        self.is_axisymmetric() && position[0] == 0.0
    }

    pub fn is_axis(self, mesh: &Mesh, face: Face) -> bool {
        mesh.face_nodes(face).all(|node| self.is_on_axis(mesh.position(node)))
    }

    /// The part of a velocity that moves things across the mesh.
    #[inline]
    pub fn without_swirl(self, mut velocity: Point) -> Point {
        if self.has_swirl() {
            velocity[2] = 0.0;
        }
        velocity
    }

    /// Adds the azimuthal derivatives to a `velocity` that has those along the mesh. It lies at a
    /// `position` in a cell with this `inverse_jacobian`.
    #[inline]
    pub fn revolve(
        self,
        mut velocity: VectorAndGradient<f64, 3>,
        position: Point,
        inverse_jacobian: &Tensor<f64, 3>,
    ) -> VectorAndGradient<f64, 3> {
        if !self.is_axisymmetric() {
            return velocity;
        }
        if position[0] * inverse_jacobian.transpose()[0].norm() > AT_AXIS {
            return velocity.with_hoop_gradient(position[0].recip());
        }
        let gradient = &mut velocity.gradient;
        (gradient[0][2], gradient[2][2]) = (-gradient[2][0], gradient[0][0]);
        velocity
    }
}

impl Mesh {
    /// `1 − I(r²)/r²` at a point of a cell with this `radius`, where `I` interpolates linearly: the
    /// share of a rigid rotation's pressure that the pressure's elements cannot hold.
    pub fn unresolved_share(&self, cell: usize, basis: &Basis, radius: f64) -> f64 {
        let vertices = self.vertices(cell).zip(&basis.linear);
        let terms = vertices.map(|(node, shape)| shape.value * self.position(node)[0].powi(2));
        if radius > 0.0 { 1.0 - terms.sum::<f64>() / (radius * radius) } else { 0.0 }
    }
}
