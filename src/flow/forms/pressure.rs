//! The right side of the pressure's Poisson problem, and the projection that follows it.

use crate::fem::{
    BatchWriter, Cells, Element, FlowField, Grid, Kernel, LinearAssembler, PointField, PointWriter,
    ScalarView, Slots,
};
use crate::linalg::{ScalarAndGradient, Vector};
use crate::parallel::{Float, Real};

/// Assembles `(∇·u, q)` for each linear `q`.
pub fn divergence<T: Float>(grid: &Grid, velocity: &[T], sums: &mut [T]) {
    grid.run(&Divergence { velocity }, LinearAssembler::new(sums));
}

struct Divergence<'a, T> {
    velocity: &'a [T],
}

impl<T: Float> Kernel for Divergence<'_, T> {
    type Scalar = T;
    type Output<'a> = LinearAssembler<'a, T>;
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let (velocity, mut integrand) =
            (cells.velocity(self.velocity), E::Points::filled(R::zero()));
        for point in cells.points() {
            integrand[point.index] = velocity.at(&point).gradient.trace() * point.weight;
        }
        sums.add_weighted(cells, &mut integrand);
    }
}

/// Steps 3 and 4 of the fractional-step scheme.
#[derive(Clone, Copy)]
pub struct PressureCorrection<'a> {
    pub density: ScalarView<'a>,
    pub old_density: ScalarView<'a>,
    pub old_pressure: &'a [f64],
}

impl PressureCorrection<'_> {
    /// `∇pₙ/√(ρₙρₙ₊₁)` at each point.
    #[inline(always)]
    fn old_acceleration<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        density: &E::Points<R>,
    ) -> E::Points<Vector<R, D>> {
        let old_density = cells.scalar_values(self.old_density);
        let old_pressure = cells.linear(self.old_pressure);
        let mut acceleration = E::Points::filled(Vector::zero());
        for point in cells.points() {
            let mean_density = (density[point.index] * old_density[point.index]).sqrt();
            acceleration[point.index] =
                old_pressure.at(&point).gradient * (R::constant(1.0) / mean_density);
        }
        acceleration
    }

    /// Assembles `(∇pₙ/√(ρₙρₙ₊₁), ∇q)`, the old pressure's part of the Poisson problem's right
    /// side.
    pub fn assemble_old_pressure(self, grid: &Grid, load: &mut [f64]) {
        grid.run(&OldPressure { form: self }, LinearAssembler::new(load));
    }

    /// Sets the projected velocity `û = u − τ (∇pₙ₊₁/ρₙ₊₁ − ∇pₙ/√(ρₙρₙ₊₁))`. Kept at the points, it
    /// needs no mass solve.
    ///
    /// Returns the norms of `√ρ (û − u)` and of `√ρ u`.
    pub fn project(
        self,
        grid: &Grid,
        step: f64,
        flow: &FlowField,
        end_of_step: &mut PointField<f64>,
    ) -> [f64; 2] {
        let (velocity, pressure) = (flow.velocity(), flow.pressure());
        let mut by_batch = vec![0.0; 2 * grid.batch_count()];
        let output = (PointWriter::new(end_of_step), BatchWriter::new(grid, &mut by_batch));
        grid.run(&Projection { form: self, step, velocity, pressure }, output);
        let squares = grid.sums_of_batches(&by_batch);
        [squares[0].sqrt(), squares[1].sqrt()]
    }
}

struct OldPressure<'a> {
    form: PressureCorrection<'a>,
}

impl Kernel for OldPressure<'_> {
    type Scalar = f64;
    type Output<'a> = LinearAssembler<'a, f64>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let old = self.form.old_acceleration(cells, &cells.scalar_values(self.form.density));
        let mut load = cells.blank_scalar();
        for point in cells.points() {
            load.test(&point, ScalarAndGradient { value: R::zero(), gradient: old[point.index] });
        }
        sums.add(cells, &mut load);
    }
}

struct Projection<'a> {
    form: PressureCorrection<'a>,
    step: f64,
    velocity: &'a [f64],
    pressure: &'a [f64],
}

impl Kernel for Projection<'_> {
    type Scalar = f64;
    type Output<'a> = (PointWriter<'a, f64>, BatchWriter<'a, f64>);
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (end_of_step, squares): &Self::Output<'_>,
    ) {
        let density = cells.scalar_values(self.form.density);
        let old = self.form.old_acceleration(cells, &density);
        let (velocity, pressure) =
            (cells.velocity_values(self.velocity), cells.linear(self.pressure));
        let (mut of_change, mut of_velocity) = (R::zero(), R::zero());
        for point in cells.points() {
            let q = point.index;
            let new = pressure.at(&point).gradient * (R::constant(1.0) / density[q]);
            let (u, change) = (velocity.at(q), (new - old[q]) * R::constant(self.step));
            end_of_step.set_vector(&point, 0, u - change);
            of_change += change.dot(change) * density[q] * point.weight;
            of_velocity += u.dot(u) * density[q] * point.weight;
        }
        squares.set(cells, 0, cells.total(of_change));
        squares.set(cells, 1, cells.total(of_velocity));
    }
}
