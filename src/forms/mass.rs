//! Mass matrices on linear elements, for the Schur complement and for means.

use crate::fem::{Cells, Element, Grid, Jet, Kernel, LinearSum, MatrixSum, PointField, Slots};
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
pub fn nodal_volumes(grid: &Grid) -> Vec<f64> {
    let mut volumes = vec![0.0; grid.linear.len()];
    grid.run(&Volumes(LinearSum::new(&mut volumes)));
    grid.linear.complete(&mut volumes);
    volumes
}

struct Volumes<'a>(LinearSum<'a, f64>);

impl Kernel for Volumes<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let mut weights = E::Points::filled(R::zero());
        for point in cells.points() {
            weights[point.index] = point.weight;
        }
        self.0.add_weighted(cells, &mut weights);
    }
}
