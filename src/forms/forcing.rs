//! Forces at the quadrature points.

use crate::fem::{Cells, Element, Jet, PointField, QuadraturePoint};
use crate::linalg::{Point, Vector};
use crate::parallel::Real;

/// A given vector field.
#[derive(Clone, Copy)]
pub enum Forcing<'a> {
    Uniform(Point),
    Varying(&'a PointField<f64>),
}

impl Forcing<'_> {
    #[inline(always)]
    pub(super) fn at<R: Real<Scalar = f64>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
    ) -> Vector<R, D> {
        match self {
            Self::Varying(field) => field.vector(point, 0),
            Self::Uniform(value) => {
                let mut vector = Vector::zero();
                for i in 0..D {
                    vector[i] = R::constant(value[i]);
                }
                vector
            }
        }
    }

    /// For gravity: `ρN² = g·∇ρ` where the fluid is stably stratified, and zero elsewhere.
    #[inline(always)]
    pub(super) fn stratification<R: Real<Scalar = f64>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        density: Jet<R, D>,
    ) -> R {
        self.at(point).dot(density.gradient).max(R::zero())
    }
}

/// The force `jump ∇step` of surface tension.
#[derive(Clone, Copy)]
pub struct Tension<'a> {
    pub jump: &'a [f64],
    pub step: &'a [f64],
}

impl Tension<'_> {
    #[inline(always)]
    pub(super) fn add_to<E: Element, R: Real<Scalar = f64>, const D: usize>(
        self,
        cells: &Cells<E, R, D>,
        forces: &mut E::Points<Vector<R, D>>,
    ) {
        let (jump, step) = (cells.scalar_values(self.jump), cells.scalar(self.step));
        for point in cells.points() {
            forces[point.index] += step.at(&point).gradient * jump[point.index];
        }
    }
}
