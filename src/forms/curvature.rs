//! The shape of an interface, from the distance `ψ` to it. With `n = ∇ψ/|∇ψ|`, the curvature
//! `κ = −∇·n` has
//!
//! ```text
//! (κ, q) = (n, ∇q) − ⟨n·n_wall, q⟩
//! ```
//!
//! The caller adds the last term, in which the contact angle stands for `n`.

use std::f64::consts::TAU;

use crate::fem::{BatchSink, Cells, Element, Grid, Jet, Kernel, LinearSum, PointField, Slots};
use crate::linalg::Vector;
use crate::parallel::Real;
use crate::physics::Mixture;

/// `(n, ∇q)`
pub fn assemble_curvature(grid: &Grid, distance: &[f64], sums: &mut [f64]) {
    grid.run(&Curvature { distance, sums: LinearSum::new(sums) });
    grid.complete(sums);
}

/// `(|∇H|, q)`: each vertex's share of the area of a step `H`.
pub fn assemble_areas(grid: &Grid, step: &[f64], sums: &mut [f64]) {
    grid.run(&Areas { step, sums: LinearSum::new(sums) });
    grid.complete(sums);
}

struct Areas<'a> {
    step: &'a [f64],
    sums: LinearSum<'a, f64>,
}

impl Kernel for Areas<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let (step, mut integrand) = (cells.scalar(self.step), E::Points::filled(R::zero()));
        for point in cells.points() {
            integrand[point.index] = step.at(&point).gradient.norm() * point.weight;
        }
        self.sums.add_weighted(cells, &mut integrand);
    }
}

/// Zero where the gradient is.
#[inline(always)]
fn normal<R: Real, const D: usize>(gradient: Vector<R, D>) -> Vector<R, D> {
    gradient * (R::constant(1.0) / gradient.norm().max(R::constant(1e-150)))
}

struct Curvature<'a> {
    distance: &'a [f64],
    sums: LinearSum<'a, f64>,
}

impl Kernel for Curvature<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let mut distance = cells.scalar(self.distance);
        for point in cells.points() {
            let gradient = normal(distance.at(&point).gradient);
            distance.test(&point, Jet { value: R::zero(), gradient });
        }
        self.sums.add(cells, &mut distance);
    }
}

/// Finds the fastest ripple that the mesh can carry on the interface. Surface tension is explicit,
/// so a step may last no longer than the greater of
///
/// ```text
/// √(ρh³/2πσ)        and        μh/σ
/// ```
///
/// with the fluids' mean density, and the least width of the cells along the interface. The first
/// is the limit of Brackbill, Kothe and Zemach (1992).
pub struct Ripples<'a> {
    pub surface_tension: f64,
    pub mixture: Mixture,
    pub fraction: &'a [f64],
    pub viscosity: &'a PointField<f64>,
}

impl Ripples<'_> {
    /// Infinite if there is no interface.
    pub fn longest_step(self, grid: &Grid, by_batch: &mut [f64]) -> f64 {
        grid.run(&Search(self, BatchSink::new(grid, by_batch)));
        grid.greatest_of_batches(by_batch).recip()
    }
}

struct Search<'a>(Ripples<'a>, BatchSink<'a, f64>);

impl Kernel for Search<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let Ripples { surface_tension, mixture, fraction, viscosity } = self.0;
        let (fraction, one, mut fastest) = (cells.scalar(fraction), R::constant(1.0), R::zero());
        for point in cells.points() {
            let Jet { value, gradient } = fraction.at(&point);
            let (across, mut along) = (point.in_cell_widths(normal(gradient)), R::zero());
            for axis in 0..D {
                along = along.max(point.metric(axis, axis) - across[axis] * across[axis]);
            }
            let inverse_width = along.sqrt();
            let inertial = (along * inverse_width)
                .scaled(TAU * surface_tension / mixture.density_at(0.5))
                .sqrt();
            let viscous = inverse_width.scaled(surface_tension)
                / viscosity.scalar(&point, 0).max(R::constant(1e-150));
            // One for fractions from 0.3 to 0.7, and zero outside 0.2 to 0.8.
            let is_inside = (value * (one - value) - R::constant(0.16)).scaled(20.0).min(one);
            fastest = fastest.max(inertial.min(viscous) * is_inside);
        }
        self.1.set_greatest(cells, fastest);
    }
}
