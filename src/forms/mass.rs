//! Mass matrices on linear elements, for the Schur complement and for means.

use super::Forcing;
use crate::fem::{
    Cells, Element, Grid, Jet, Kernel, LinearSum, MatrixSum, PointField, QuadraticSum, Slots, Space,
};
use crate::linalg::{Matrix, Point, Vector};
use crate::parallel::Real;

/// `(p/μ, q)`, with the viscosity that the operator has: the last at each point.
pub fn assemble_viscous_mass(grid: &Grid, viscosity: &PointField<f64>, matrix: &mut Matrix) {
    grid.run(&ViscousMass { viscosity, matrix: MatrixSum::new(matrix) });
}

struct ViscousMass<'a> {
    viscosity: &'a PointField<f64>,
    matrix: MatrixSum<'a>,
}

impl Kernel for ViscousMass<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let mut fluidity = E::Points::filled(R::zero());
        for point in cells.points() {
            fluidity[point.index] =
                R::constant(1.0) / self.viscosity.scalar(&point, self.viscosity.width() - 1);
        }
        self.matrix.add_squares(
            cells,
            #[inline(always)]
            |q| fluidity[q],
            #[inline(always)]
            |_, p| Vector([p.value]),
        );
    }
}

/// `(1, q)`
pub fn nodal_volumes(grid: &Grid, space: &Space) -> Vec<f64> {
    affine_moments(grid, space, 1.0, Point::zero())
}

/// `(offset + slope·x, q)`
pub fn affine_moments(grid: &Grid, space: &Space, offset: f64, slope: Point) -> Vec<f64> {
    let mut moments = vec![0.0; space.len()];
    let sums = match grid.is_linear(&moments) {
        true => Sums::Linear(LinearSum::new(&mut moments)),
        false => Sums::Quadratic(QuadraticSum::new(grid, &mut moments)),
    };
    grid.run(&Moments { offset, slope, sums });
    grid.complete(&mut moments);
    moments
}

struct Moments<'a> {
    offset: f64,
    slope: Point,
    sums: Sums<'a>,
}

enum Sums<'a> {
    Linear(LinearSum<'a, f64>),
    Quadratic(QuadraticSum<'a, f64>),
}

impl Kernel for Moments<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let (positions, mut integrand) = (cells.positions(), cells.blank_scalar());
        for point in cells.points() {
            let value = Forcing::Uniform(self.slope).at(&point).dot(positions.at(point.index))
                + R::constant(self.offset);
            integrand.test(&point, Jet { value, gradient: Vector::zero() });
        }
        match &self.sums {
            Sums::Linear(sums) => sums.add(cells, &mut integrand),
            Sums::Quadratic(sums) => sums.add_scalar(cells, &mut integrand),
        }
    }
}
