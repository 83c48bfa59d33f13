//! The Courant number per unit time: how many cells the flow crosses where it is fastest. For
//! swirl, a radian counts as a cell.

use crate::fem::{BatchWriter, Cells, Element, Grid, Kernel};
use crate::parallel::Real;

pub struct CourantRate {
    by_batch: Vec<f64>,
}

impl CourantRate {
    pub fn new(grid: &Grid) -> Self {
        Self { by_batch: vec![0.0; grid.batch_count()] }
    }

    pub fn greatest(&mut self, grid: &Grid, velocity: &[f64]) -> f64 {
        grid.run(&Search { velocity }, BatchWriter::new(grid, &mut self.by_batch));
        grid.greatest_of_batches(&self.by_batch)
    }
}

struct Search<'a> {
    velocity: &'a [f64],
}

impl Kernel for Search<'_> {
    type Scalar = f64;
    type Output<'a> = BatchWriter<'a, f64>;
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        by_batch: &Self::Output<'_>,
    ) {
        let (velocity, mut greatest) = (cells.velocity_values(self.velocity), R::zero());
        for point in cells.points() {
            let (rates, mut sum) = (point.in_cell_widths(velocity.at(point.index)), R::zero());
            for axis in 0..E::AXES {
                (greatest, sum) = (greatest.max(rates[axis]).max(-rates[axis]), sum + rates[axis]);
            }
            if const { E::SYMMETRY.has_swirl() } {
                let turning = velocity.at(point.index)[D - 1] * point.inverse_radius();
                greatest = greatest.max(turning).max(-turning);
            }
            // A simplex has one more height than it has axes.
            if E::SHAPE.is_simplex() {
                greatest = greatest.max(sum).max(-sum);
            }
        }
        by_batch.set_greatest(cells, greatest);
    }
}
