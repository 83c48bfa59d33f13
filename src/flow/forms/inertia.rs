//! Inertia, in either of two forms. The mass flux is `m = ρa + J` (Mirjalili and Mani, 2021), where
//! `J` is what moves the density other than the flow.
//!
//! ```text
//! √ρ ∂ₜ(√ρ u) + (∇u)m + ½(∇·m)u        the paper's
//! ρ ∂ₜu + (∇u)m                        the consistent one
//! ```
//!
//! They differ by `½Ru`, where `R = ∂ₜρ + ∇·m` is what the density equation leaves at a point. In
//! the first that is a false drag. The second leaves a uniform flow alone, but makes energy at the
//! rate `½R|u|²`, and needs some viscosity where `R` is large.

use super::Linearisation;
use crate::case::Inertia;
use crate::fem::{
    Cells, Element, PointField, QuadraturePoint, ScalarField, ScalarView, Slots, VectorAtPoints,
};
use crate::linalg::Vector;
use crate::parallel::Real;
use crate::sampling::Forcing;

/// The artificial viscosity over `Rh²`, for the density equation's residual `R`. By Poincaré's
/// inequality, `1/2π²` takes away the energy that `R` gives to the motion within a cell. That
/// leaves a breaking wave with a few percent too much.
const DEFECT_VISCOSITY: f64 = 0.15;

/// The strength of the wave damping. At 0.5 it just cancels the growth of the fastest gravity wave
/// under BDF2.
const WAVE_DAMPING: f64 = 0.55;

/// What earlier steps leave on the right side. The consistent form has `ρ` for each `√(ρρₖ)` that
/// multiplies a velocity.
#[derive(Clone, Copy)]
pub enum Past<'a> {
    /// `√ρ Σ weight √ρₖ uₖ`, from each level's weight, density and velocity.
    Levels(&'a [(f64, ScalarView<'a>, &'a [f64])]),
    /// `√ρ (rate √ρₙ ûₙ − ∇pₙ/√ρₙ)`
    Projected { density: ScalarView<'a>, end_of_step: &'a PointField<f64>, pressure: &'a [f64] },
    /// `rate ρ a`: a step from `a` with the density held still. The paper's form adds `½(a·∇ρ) a`
    /// for the change of density that it expects.
    Frozen,
}

/// The mass flux `J` that moves the density relative to the flow.
#[derive(Clone, Copy)]
pub enum RelativeMassFlux<'a> {
    None,
    /// `−D∇ρ`, with this diffusivity.
    Diffusion(f64),
    /// A difference in density times a flux of volume, which is given by components.
    Sharpening(f64, &'a [ScalarField]),
}

impl Linearisation<'_> {
    #[inline(always)]
    pub(super) fn past<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        density: &E::Points<R>,
        advecting: &VectorAtPoints<E, R, D>,
        past: &mut E::Points<Vector<R, D>>,
    ) {
        let (rate, is_papers) = (R::constant(self.rate), self.inertia == Inertia::Paper);
        match self.past {
            Past::Levels(levels) => {
                for &(weight, old_density, old_velocity) in levels {
                    let old_density = cells.scalar_values(old_density);
                    let old_velocity = cells.velocity_values(old_velocity);
                    for q in 0..E::POINTS {
                        let mean = if is_papers {
                            (density[q] * old_density[q]).sqrt()
                        } else {
                            density[q]
                        };
                        past[q] = old_velocity.at(q).times_plus(mean.scaled(weight), past[q]);
                    }
                }
            }
            Past::Projected { density: old_density, end_of_step, pressure } => {
                let (old_density, pressure) =
                    (cells.scalar_values(old_density), cells.linear(pressure));
                for point in cells.points() {
                    let q = point.index;
                    let root = (density[q] / old_density[q]).sqrt();
                    let mean = if is_papers { root * old_density[q] } else { density[q] };
                    past[q] = end_of_step.vector(&point, 0) * (rate * mean)
                        - pressure.at(&point).gradient * root;
                }
            }
            Past::Frozen => {
                let (density, share) = (cells.scalar(self.density), f64::from(is_papers) / 2.0);
                for point in cells.points() {
                    let (rho, a) = (density.at(&point), advecting.at(&point).value);
                    past[point.index] = a * (rate * rho.value + a.dot(rho.gradient).scaled(share));
                }
            }
        }
    }

    /// The wave damping. BDF2 carries the density with an extrapolated velocity, which lets a
    /// gravity wave of frequency `N` grow by `(Nτ)⁴/4` in each step. Where the fluid is stably
    /// stratified, inertia therefore takes BDF1's difference with the weight `1.1 (Nτ)²`, up to
    /// one. That is a change of third order in `τ`.
    ///
    /// The two differences are a multiple of `u − a` apart. This sets its factor at each point.
    #[inline(always)]
    pub(super) fn wave_damping<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (step, gravity): (f64, Forcing),
        factors: &mut E::Points<R>,
    ) {
        let density = cells.scalar(self.density);
        for point in cells.points() {
            let rho = density.at(&point);
            let whole = rho.value.scaled(self.rate - step.recip());
            factors[point.index] =
                gravity.stratification(&point, rho).scaled(WAVE_DAMPING * step).min(whole);
        }
    }

    /// Hands `add` each point's relative mass flux `J`. Returns the least viscosity that each cell
    /// needs with consistent inertia.
    #[inline(always)]
    pub(super) fn relative_flux<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        advecting: &VectorAtPoints<E, R, D>,
        mut add: impl FnMut(usize, Vector<R, D>),
    ) -> R {
        let (density, mut defect) = (cells.scalar(self.density), E::Points::filled(R::zero()));
        match self.relative_flux {
            RelativeMassFlux::None => {}
            RelativeMassFlux::Diffusion(diffusivity) => {
                for point in cells.points() {
                    add(point.index, density.at(&point).gradient * R::constant(-diffusivity));
                }
            }
            RelativeMassFlux::Sharpening(contrast, flux) => {
                for axis in 0..E::AXES {
                    let component = cells.scalar(flux[axis].view());
                    for point in cells.points() {
                        let (here, mut flux) = (component.at(&point), Vector::zero());
                        flux[axis] = here.value.scaled(contrast);
                        add(point.index, flux);
                        defect[point.index] += here.gradient[axis].scaled(contrast);
                        if const { E::SYMMETRY.is_axisymmetric() } && axis == 0 {
                            defect[point.index] += flux[0] * point.inverse_radius();
                        }
                    }
                }
            }
        }
        if !self.has_defect_viscosity() {
            return R::zero();
        }

        let only;
        let levels = match self.past {
            Past::Levels(levels) => levels,
            Past::Projected { density, .. } => {
                only = [(self.rate, density, &[][..])];
                &only
            }
            Past::Frozen => return R::zero(),
        };
        for &(weight, old_density, _) in levels {
            let old_density = cells.scalar_values(old_density);
            for point in cells.points() {
                let change = density.at(&point).value - old_density[point.index];
                defect[point.index] += change.scaled(weight);
            }
        }
        let mut greatest = R::zero();
        for point in cells.points() {
            let (rho, a) = (density.at(&point), advecting.at(&point));
            let carried = a.value.dot(rho.gradient) + rho.value * a.gradient.trace();
            greatest = greatest.max(defect_viscosity(&point, defect[point.index] + carried));
        }
        greatest
    }

    /// Whether cells get the [`defect_viscosity`].
    #[inline(always)]
    pub fn has_defect_viscosity(&self) -> bool {
        self.inertia != Inertia::Paper
            && self.viscosity.is_some()
            && !matches!(self.past, Past::Frozen)
    }
}

/// The least viscosity that a cell needs, if the density equation leaves this `defect` at a point.
#[inline(always)]
pub fn defect_viscosity<R: Real, const D: usize>(point: &QuadraturePoint<R, D>, defect: R) -> R {
    (defect * point.greatest_width_squared()).scaled(DEFECT_VISCOSITY)
}
