//! Mass matrices on linear elements, for the Schur complement and for means.

use crate::fem::{
    Cells, Element, Grid, Jet, Kernel, LinearSum, MatrixSum, PointField, QuadraticSum,
    ScalarAtPoints, Slots, Space,
};
use crate::linalg::{Matrix, Vector};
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
        self.matrix.add(
            cells,
            #[inline(always)]
            |point, p| Jet { value: p.value * fluidity[point.index], gradient: Vector::zero() },
        );
    }
}

/// `(1, q)`
pub fn nodal_volumes(grid: &Grid, space: &Space) -> Vec<f64> {
    let mut volumes = vec![0.0; space.len()];
    match grid.is_linear(&volumes) {
        true => grid.run(&Volumes::Linear(LinearSum::new(&mut volumes))),
        false => grid.run(&Volumes::Quadratic(QuadraticSum::new(grid, &mut volumes))),
    }
    space.complete(&mut volumes);
    volumes
}

enum Volumes<'a> {
    Linear(LinearSum<'a, f64>),
    Quadratic(QuadraticSum<'a, f64>),
}

impl Kernel for Volumes<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let mut one = ScalarAtPoints::zero();
        for point in cells.points() {
            one.test(&point, Jet { value: R::constant(1.0), gradient: Vector::zero() });
        }
        match self {
            Self::Linear(sums) => sums.add(cells, &mut one),
            Self::Quadratic(sums) => sums.add_scalar(cells, &mut one),
        }
    }
}
