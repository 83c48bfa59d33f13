//! The matrix of a Poisson problem on linear elements.

use super::{Cells, Element, Grid, Kernel, MatrixAssembler, ScalarView};
use crate::linalg::Matrix;
use crate::parallel::Real;

/// Assembles the matrix of `(∇p/ρ, ∇q)`.
pub fn assemble_poisson(grid: &Grid, density: ScalarView, matrix: &mut Matrix) {
    assemble_poisson_without(grid, &[], density, matrix);
}

/// The same without each cell that `is_cut`.
pub fn assemble_poisson_without(
    grid: &Grid,
    is_cut: &[bool],
    density: ScalarView,
    matrix: &mut Matrix,
) {
    grid.run(&Poisson { density, is_cut }, MatrixAssembler::new(matrix));
}

struct Poisson<'a> {
    density: ScalarView<'a>,
    is_cut: &'a [bool],
}

impl Kernel for Poisson<'_> {
    type Scalar = f64;
    type Output<'a> = MatrixAssembler<'a>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        matrix: &Self::Output<'_>,
    ) {
        let mut specific_volume = cells.scalar_values(self.density);
        let uncut = cells.uncut(self.is_cut).unwrap_or(R::constant(1.0));
        for q in 0..E::POINTS {
            specific_volume[q] = uncut / specific_volume[q];
        }
        matrix.add_squares(
            cells,
            #[inline(always)]
            |q| specific_volume[q],
            #[inline(always)]
            |_, p| p.gradient,
        );
    }
}
