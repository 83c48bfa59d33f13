//! The hoop term `(μ u/r², w)` of an axisymmetric flow, as multigrid takes it: lumped, and for one
//! component. Without it, multigrid would let a viscous body swell freely.

use crate::fem::{Cells, Element, Grid, Kernel, LinearAssembler, PointField, Slots};
use crate::linalg::{Point, ScalarAndGradient};
use crate::parallel::Real;

/// The term at each unknown of the linear elements: on the cells or, if they are stretched, on
/// their subcells. The viscosity is this `entry` of the `coefficients`.
pub fn lumped_hoop_term(grid: &Grid, coefficients: &PointField<f32>, entry: usize) -> Vec<f64> {
    if !grid.is_stretched {
        let mut sums = vec![0.0; grid.linear.len()];
        grid.run(&Lumping { coefficients, entry }, LinearAssembler::new(&mut sums));
        return sums;
    }
    let matrix = grid.subcell_matrix(|point, u| {
        let radius = grid.mesh.map(point.cell, point.basis).0[0];
        let value = point.read(coefficients, entry) * u.value / (radius * radius);
        ScalarAndGradient { value, gradient: Point::zero() }
    });
    (0..matrix.height()).map(|i| matrix.diagonal(i)).collect()
}

struct Lumping<'a> {
    coefficients: &'a PointField<f32>,
    entry: usize,
}

impl Kernel for Lumping<'_> {
    type Scalar = f64;
    type Output<'a> = LinearAssembler<'a, f64>;
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        if const { E::SYMMETRY.is_axisymmetric() } {
            let mut integrand = E::Points::filled(R::zero());
            for point in cells.points() {
                let viscosity = self.coefficients.scalar(&point, self.entry);
                integrand[point.index] =
                    viscosity * point.inverse_radius() * point.inverse_radius() * point.weight;
            }
            sums.add_weighted(cells, &mut integrand);
        }
    }
}
