//! The equation of the hydrostatic pressure `φ` on quadratic elements, without a matrix:
//! `(∇φ/ρ, ∇q) = (g, ∇q)`.

use crate::fem::{Cells, Element, Grid, Kernel, PointField, QuadraticAssembler, ScalarView, Slots};
use crate::linalg::{Matrix, ScalarAndGradient};
use crate::parallel::{Float, Number, Real};
use crate::sampling::Forcing;
use crate::solvers::Diffusion;

/// Applies the operator `(∇φ/ρ, ∇q)` to a `potential`.
pub fn apply_potential<T: Float>(
    grid: &Grid,
    density: ScalarView<T>,
    potential: &[T],
    image: &mut [T],
) {
    grid.run(&Apply { density, potential }, QuadraticAssembler::scalar(image));
}

struct Apply<'a, T> {
    density: ScalarView<'a, T>,
    potential: &'a [T],
}

impl<T: Float> Kernel for Apply<'_, T> {
    type Scalar = T;
    type Output<'a> = QuadraticAssembler<'a, T>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = T>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        image: &Self::Output<'_>,
    ) {
        let (density, mut potential) =
            (cells.scalar_values(self.density), cells.quadratic(self.potential));
        for point in cells.points() {
            let factors = over_density(potential.at(&point), density[point.index]);
            potential.test(&point, factors);
        }
        image.add_scalar(cells, &mut potential);
    }
}

/// The matrix of `(∇φ/ρ, ∇q)` with linear elements on the subcells, for multigrid on stretched
/// meshes.
pub fn potential_on_subcells(grid: &Grid, density: ScalarView) -> Matrix {
    grid.subcell_matrix(|point, potential| {
        over_density(potential, grid.scalar_at(point.cell, point.basis, density))
    })
}

#[inline(always)]
fn over_density<R: Number, const D: usize>(
    potential: ScalarAndGradient<R, D>,
    density: R,
) -> ScalarAndGradient<R, D> {
    ScalarAndGradient {
        value: R::zero(),
        gradient: potential.gradient * (R::constant(1.0) / density),
    }
}

/// The coefficient `1/ρ` of the hydrostatic pressure's operator, from the density that it wraps.
pub struct SpecificVolume<'a>(pub ScalarView<'a, f32>);

impl Diffusion for SpecificVolume<'_> {
    #[inline(always)]
    fn at<E: Element, R: Real<Scalar = f32>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
    ) -> E::Points<(R, R)> {
        let (density, mut all) =
            (cells.scalar_values(self.0), E::Points::filled((R::zero(), R::zero())));
        for point in 0..E::POINTS {
            all[point].1 = R::constant(1.0) / density[point];
        }
        all
    }
}

/// The centrifugal force on all of a `density` beyond the `corrected_density`.
#[derive(Clone, Copy)]
pub struct SwirlingWeight<'a> {
    /// Gravity plus the centrifugal acceleration.
    pub apparent_gravity: &'a PointField<f64>,
    pub density: ScalarView<'a>,
    pub corrected_density: f64,
}

/// Assembles the right side `(g, ∇q)`, with the acceleration by any `swirl` in `g`, and that by any
/// body force on a density.
pub fn assemble_potential_load(
    grid: &Grid,
    (gravity, body_force): (Forcing, Option<(Forcing, ScalarView)>),
    swirl: Option<SwirlingWeight>,
    load: &mut [f64],
) {
    grid.run(&Load { gravity, body_force, swirl }, QuadraticAssembler::scalar(load));
}

struct Load<'a> {
    gravity: Forcing<'a>,
    body_force: Option<(Forcing<'a>, ScalarView<'a>)>,
    swirl: Option<SwirlingWeight<'a>>,
}

impl Kernel for Load<'_> {
    type Scalar = f64;
    type Output<'a> = QuadraticAssembler<'a, f64>;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        sums: &Self::Output<'_>,
    ) {
        let (mut load, mut density) = (cells.blank_scalar(), E::Points::filled(R::zero()));
        if let Some(field) =
            self.swirl.map(|swirl| swirl.density).or(self.body_force.map(|own| own.1))
        {
            density = cells.scalar_values(field);
        }
        for point in cells.points() {
            let mut gradient = self.gravity.at(&point);
            if let Some(SwirlingWeight { apparent_gravity, corrected_density, .. }) = self.swirl {
                let share =
                    R::constant(1.0) - R::constant(corrected_density) / density[point.index];
                gradient += (apparent_gravity.vector(&point, 0) - gradient) * share;
            }
            if let Some((force, _)) = self.body_force {
                gradient += force.at(&point) * (R::constant(1.0) / density[point.index]);
            }
            load.test(&point, ScalarAndGradient { value: R::zero(), gradient });
        }
        sums.add_scalar(cells, &mut load);
    }
}
