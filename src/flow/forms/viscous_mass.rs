//! The pressure's mass matrix over the viscosity, which is the Schur complement of creeping flow.

use crate::fem::{Cells, Element, Grid, Kernel, MatrixAssembler, PointField, Slots};
use crate::linalg::{Matrix, Vector};
use crate::parallel::Real;

/// Assembles `(p/μ, q)` with the operator's viscosity, which is the field's last entry at each
/// point. It leaves out each cell that `is_cut`.
pub fn assemble_viscous_mass(
    grid: &Grid,
    is_cut: &[bool],
    viscosity: &PointField<f64>,
    matrix: &mut Matrix,
) {
    grid.run(&ViscousMass { viscosity, is_cut }, MatrixAssembler::new(matrix));
}

struct ViscousMass<'a> {
    viscosity: &'a PointField<f64>,
    is_cut: &'a [bool],
}

impl Kernel for ViscousMass<'_> {
    type Scalar = f64;
    type Output<'a> = MatrixAssembler<'a>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        matrix: &Self::Output<'_>,
    ) {
        let mut fluidity = E::Points::filled(R::zero());
        let uncut = cells.uncut(self.is_cut).unwrap_or(R::constant(1.0));
        for point in cells.points() {
            fluidity[point.index] =
                uncut / self.viscosity.scalar(&point, self.viscosity.width() - 1);
        }
        matrix.add_squares(
            cells,
            #[inline(always)]
            |q| fluidity[q],
            #[inline(always)]
            |_, p| Vector([p.value]),
        );
    }
}
