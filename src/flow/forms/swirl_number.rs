//! The swirl number `(ρ|w|h/μ) √(h/r)`, which tells when the paper's form of inertia is unstable.
//!
//! Its term `½(∇·ρa)w` turns the divergence that the pressure cannot see into swirl, whose
//! centrifugal force makes more of it. That grows at about the rate `|w|/√(rh)`, and viscosity
//! damps it at the rate `μ/ρh²`.

use crate::fem::{BatchWriter, Cells, Element, Grid, Kernel, PointField};
use crate::parallel::Real;
use crate::sampling::Fields;

/// The greatest swirl number in any cell.
pub fn swirl_number(grid: &Grid, fields: Fields, viscosity: &PointField<f64>) -> f64 {
    let mut squares = vec![0.0; grid.batch_count()];
    grid.run(&Search { fields, viscosity }, BatchWriter::new(grid, &mut squares));
    grid.greatest_of_batches(&squares).sqrt()
}

struct Search<'a> {
    fields: Fields<'a>,
    viscosity: &'a PointField<f64>,
}

impl Kernel for Search<'_> {
    type Scalar = f64;
    type Output<'a> = BatchWriter<'a, f64>;
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        squares: &Self::Output<'_>,
    ) {
        if const { E::SYMMETRY.has_swirl() } {
            let velocity = cells.velocity_values(self.fields.velocity);
            let (density, mut greatest) = (cells.scalar_values(self.fields.density), R::zero());
            for point in cells.points() {
                let (q, width) = (point.index, point.greatest_width_squared().sqrt());
                let reynolds =
                    density[q] * velocity.at(q)[D - 1] * width / self.viscosity.scalar(&point, 0);
                greatest = greatest.max(reynolds * reynolds * width * point.inverse_radius());
            }
            squares.set_greatest(cells, greatest);
        }
    }
}
