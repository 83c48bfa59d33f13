//! How fast buoyancy restores a stably stratified fluid. `ρN² = g·∇ρ` is the stiffness with which
//! it resists a vertical displacement, and `N` the Brunt-Väisälä frequency.

use crate::fem::QuadraturePoint;
use crate::fem::{
    BatchWriter, Cells, Element, Grid, Kernel, LinearAssembler, MatrixAssembler, PointField,
    PointWriter, ScalarView,
};
use crate::linalg::{Matrix, ScalarAndGradient, Vector};
use crate::parallel::Real;
use crate::sampling::Forcing;

#[derive(Clone, Copy)]
pub struct Stratification<'a> {
    pub density: ScalarView<'a>,
    pub viscosity: &'a PointField<f64>,
    pub gravity: Forcing<'a>,
    /// What scalars add to `ρN²`.
    pub of_scalars: Option<&'a PointField<f64>>,
}

impl Stratification<'_> {
    /// `ρN²` where the fluid is stably stratified, and zero elsewhere.
    #[inline(always)]
    fn stiffness<R: Real<Scalar = f64>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        density: ScalarAndGradient<R, D>,
    ) -> R {
        let own = self.gravity.at(point).dot(density.gradient);
        match self.of_scalars {
            Some(more) => (own + more.scalar(point, 0)).max(R::zero()),
            None => own.max(R::zero()),
        }
    }

    /// The greatest `N`, and the greatest `μ/ρh²`, which is how fast viscosity acts across a cell.
    pub fn greatest_rates(self, grid: &Grid) -> [f64; 2] {
        let [mut waves, mut viscous] = [(); 2].map(|()| vec![0.0; grid.batch_count()]);
        let greatest = (BatchWriter::new(grid, &mut waves), BatchWriter::new(grid, &mut viscous));
        grid.run(&Search { form: self }, greatest);
        [grid.greatest_of_batches(&waves).sqrt(), grid.greatest_of_batches(&viscous)]
    }

    /// Assembles `((rate ρ + 6μk²) w, q) + (6μ∇w, ∇q) = (ρN², q)`, with the `wavenumber` `k`. This
    /// is a scalar model of the speed `w` with which the fluid answers a displacement of one.
    pub fn assemble_response(
        self,
        grid: &Grid,
        (rate, wavenumber): (f64, f64),
        matrix: &mut Matrix,
        load: &mut [f64],
    ) {
        let output = (MatrixAssembler::new(matrix), LinearAssembler::new(load));
        grid.run(&Response { form: self, rate, wavenumber }, output);
    }
}

struct Search<'a> {
    form: Stratification<'a>,
}

impl Kernel for Search<'_> {
    type Scalar = f64;
    type Output<'a> = (BatchWriter<'a, f64>, BatchWriter<'a, f64>);

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        greatest: &Self::Output<'_>,
    ) {
        let Stratification { density, viscosity, .. } = self.form;
        let (density, mut waves, mut viscous) = (cells.scalar(density), R::zero(), R::zero());
        for point in cells.points() {
            let rho = density.at(&point);
            let volume = R::constant(1.0) / rho.value;
            waves = waves.max(self.form.stiffness(&point, rho) * volume);
            viscous =
                viscous.max(viscosity.scalar(&point, 0) * volume * point.inverse_width_squared());
        }
        greatest.0.set_greatest(cells, waves);
        greatest.1.set_greatest(cells, viscous);
    }
}

struct Response<'a> {
    form: Stratification<'a>,
    rate: f64,
    wavenumber: f64,
}

impl Kernel for Response<'_> {
    type Scalar = f64;
    type Output<'a> = (MatrixAssembler<'a>, LinearAssembler<'a, f64>);

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (matrix, sums): &Self::Output<'_>,
    ) {
        let Stratification { density, viscosity, .. } = self.form;
        let (density, mut load) = (cells.scalar(density), cells.blank_scalar());
        for point in cells.points() {
            let value = self.form.stiffness(&point, density.at(&point));
            load.test(&point, ScalarAndGradient { value, gradient: Vector::zero() });
        }
        sums.add(cells, &mut load);
        matrix.add(
            cells,
            #[inline(always)]
            |point, w| {
                let stiffness = viscosity.scalar(point, 0).scaled(6.0);
                let mass = density.at(point).value.scaled(self.rate)
                    + stiffness.scaled(self.wavenumber * self.wavenumber);
                ScalarAndGradient { value: mass * w.value, gradient: w.gradient * stiffness }
            },
        );
    }
}

/// Sets the `apparent` gravity in a flow with swirl: `g` plus the radial acceleration `w²/r`.
pub fn add_centrifugal_acceleration(
    grid: &Grid,
    gravity: Forcing,
    velocity: &[f64],
    apparent: &mut PointField<f64>,
) {
    grid.run(&ApparentGravity { gravity, velocity }, PointWriter::new(apparent));
}

struct ApparentGravity<'a> {
    gravity: Forcing<'a>,
    velocity: &'a [f64],
}

impl Kernel for ApparentGravity<'_> {
    type Scalar = f64;
    type Output<'a> = PointWriter<'a, f64>;
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        apparent: &Self::Output<'_>,
    ) {
        if const { E::SYMMETRY.has_swirl() } {
            let velocity = cells.velocity_values(self.velocity);
            for point in cells.points() {
                let (mut gravity, swirl) =
                    (self.gravity.at(&point), velocity.at(point.index)[D - 1]);
                gravity[0] += swirl * swirl * point.inverse_radius();
                apparent.set_vector(&point, 0, gravity);
            }
        }
    }
}
