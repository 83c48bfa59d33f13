//! `|∇μ|²/(ρμ)`, the rate at which the explicit viscous term can feed energy into a flow.

use super::nodal_volumes;
use crate::fem::{BatchSink, Cells, Element, Grid, Kernel, LinearSum, PointField, Slots};
use crate::linalg::Point;
use crate::linalg::vector::update;
use crate::parallel::{LANES, Real};

/// The gradient is that of nodal means, which also see where `μ` jumps from one cell to the next.
pub struct SplittingNumber {
    volumes: Vec<f64>,
    nodal_viscosity: Vec<f64>,
    /// For each batch, its greatest value and the cell that has it.
    greatest: Vec<(f64, usize)>,
}

impl SplittingNumber {
    pub fn new(grid: &Grid) -> Self {
        Self {
            volumes: nodal_volumes(grid),
            nodal_viscosity: vec![0.0; grid.linear.len()],
            greatest: vec![(0.0, 0); grid.batch_count()],
        }
    }

    /// With its place.
    pub fn greatest(
        &mut self,
        grid: &Grid,
        viscosity: &PointField<f64>,
        density: &[f64],
    ) -> (f64, Point) {
        grid.run(&Moments(viscosity, LinearSum::new(&mut self.nodal_viscosity)));
        grid.linear.complete(&mut self.nodal_viscosity);
        update(&mut self.nodal_viscosity, &self.volumes, |moment, volume| moment / volume);
        let greatest = BatchSink::new(grid, &mut self.greatest);
        grid.run(&Search { viscosity, nodal_viscosity: &self.nodal_viscosity, density, greatest });
        let (value, cell) = self.greatest.iter().copied().fold((0.0, 0), greater);
        (value, grid.mesh.center(cell))
    }
}

fn greater(a: (f64, usize), b: (f64, usize)) -> (f64, usize) {
    if b.0 > a.0 { b } else { a }
}

/// `(μ, q)`
struct Moments<'a>(&'a PointField<f64>, LinearSum<'a, f64>);

impl Kernel for Moments<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let mut integrand = E::Points::filled(R::zero());
        for point in cells.points() {
            integrand[point.index] = self.0.scalar(&point, 0) * point.weight;
        }
        self.1.add_weighted(cells, &mut integrand);
    }
}

struct Search<'a> {
    viscosity: &'a PointField<f64>,
    nodal_viscosity: &'a [f64],
    density: &'a [f64],
    greatest: BatchSink<'a, (f64, usize)>,
}

impl Kernel for Search<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let (smoothed, density) =
            (cells.linear(self.nodal_viscosity), cells.linear_values(self.density));
        let mut greatest = R::zero();
        for point in cells.points() {
            let slope = smoothed.at(&point).gradient;
            let inertia_and_viscosity = density[point.index] * self.viscosity.scalar(&point, 0);
            greatest = greatest.max(slope.dot(slope) / inertia_and_viscosity);
        }
        let lanes = greatest.pack().0;
        let in_cells = (0..LANES).map(|lane| (lanes[lane], cells.cell(lane)));
        self.greatest.set(cells, 0, in_cells.fold((0.0, 0), greater));
    }
}
