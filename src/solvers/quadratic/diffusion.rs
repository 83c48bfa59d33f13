//! What preconditioners know of an operator on quadratic elements: that it is about
//! `(mass u, w) + (diffusivity ∇u, ∇w)`.

use crate::fem::{Cells, Element, Grid, Kernel, QuadraticAssembler, Slots, axis_pair};
use crate::mesh::MAX_NODES;
use crate::parallel::Real;

pub trait Diffusion: Sync + Sized {
    /// The mass coefficient and the diffusivity at each quadrature point.
    fn at<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
    ) -> E::Points<(R, R)>;

    /// Assembles the operator's diagonal, with one entry per node.
    fn diagonal(&self, grid: &Grid, diagonal: &mut [f32]) {
        grid.run(&Diagonal(self), QuadraticAssembler::scalar(diagonal));
    }
}

struct Diagonal<'a, O>(&'a O);

impl<O: Diffusion> Kernel for Diagonal<'_, O> {
    type Scalar = f32;
    type Output<'a> = QuadraticAssembler<'a, f32>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let coefficients = self.0.at(cells);
        let mut diagonal = E::Points::filled(R::zero());
        for point in cells.points() {
            let (mass, diffusivity) = coefficients[point.index];
            let (mass, stiffness) = (mass * point.weight, diffusivity * point.weight);
            let products = &cells.table.quadratic_products[point.index];
            add_multiples::<E, R>(&mut diagonal, mass, &products[0]);
            for k in 0..if point.cartesian { D } else { D * (D + 1) / 2 } {
                let [i, j] = axis_pair(D, k);
                add_multiples::<E, R>(
                    &mut diagonal,
                    point.metric(i, j) * stiffness,
                    &products[1 + k],
                );
            }
        }
        sums.add_diagonal(cells, &diagonal);
    }
}

#[inline(always)]
fn add_multiples<E: Element, R: Real>(
    sums: &mut E::Points<R>,
    factor: R,
    numbers: &[f32; MAX_NODES],
) {
    for node in 0..E::NODES {
        sums[node] = factor.times_plus(R::constant(numbers[node].into()), sums[node]);
    }
}
