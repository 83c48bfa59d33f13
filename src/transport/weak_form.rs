//! The weak form of `rate s + a·∇s + ½(∇·a)s − DΔs = past + source`, by Galerkin's method or by
//! least squares (Pyo and Shen, 2007).

use std::cell::RefMut;

use crate::case::TransportMethod;
use crate::fem::{
    Cells, Element, Grid, Kernel, LinearAssembler, MatrixAssembler, PointField, QuadraturePoint,
    ScalarAtPoints, ScalarView, Slots, SurfacePoint,
};
use crate::linalg::{Matrix, ScalarAndGradient, Vector};
use crate::parallel::Real;

/// The velocity `a` that carries a scalar.
#[derive(Clone, Copy)]
pub enum Advection<'a> {
    /// A velocity on the quadratic space.
    Nodal(&'a [f64]),
    /// The fractional step's `û`, which is solenoidal only weakly and has no derivatives, so that
    /// `∇·a` is left out. On the boundary, the velocity that it was projected from stands for it.
    Projected { at_points: &'a PointField<f64>, on_boundary: &'a [f64] },
}

impl<'a> Advection<'a> {
    /// The velocity to use on boundary faces.
    pub fn on_boundary(self) -> &'a [f64] {
        let (Self::Nodal(velocity) | Self::Projected { on_boundary: velocity, .. }) = self;
        velocity
    }

    pub fn is_projected(self) -> bool {
        matches!(self, Self::Projected { .. })
    }

    #[inline(always)]
    pub fn at_points<E: Element, R: Real<Scalar = f64>, const D: usize>(
        self,
        cells: &Cells<E, R, D>,
    ) -> E::Points<Vector<R, D>> {
        let mut all = E::Points::filled(Vector::zero());
        match self {
            Self::Nodal(nodal) => {
                let velocity = cells.velocity_values(nodal);
                for point in cells.points() {
                    all[point.index] = point.without_swirl(velocity.at(point.index));
                }
            }
            Self::Projected { at_points, .. } => {
                for point in cells.points() {
                    all[point.index] = point.without_swirl(at_points.vector(&point, 0));
                }
            }
        }
        all
    }
}

/// The equation's constants.
#[derive(Clone, Copy)]
pub struct TransportTerms {
    pub method: TransportMethod,
    /// The weight `b₀/τ` of the new level in the time derivative.
    pub rate: f64,
    pub diffusivity: f64,
}

impl TransportTerms {
    pub fn is_symmetric(self) -> bool {
        self.method != TransportMethod::Galerkin && self.diffusivity == 0.0
    }

    /// The factor of `a·∇q` in least squares' test function. That part cannot test the diffusive
    /// term, and below `h²/12D` it errs at second order only.
    #[inline(always)]
    pub fn delay<R: Real, const D: usize>(self, point: &QuadraturePoint<R, D>) -> R {
        if self.diffusivity == 0.0 {
            return R::constant(self.rate.recip());
        }
        let diffusive = point.inverse_width_squared().scaled(12.0 * self.diffusivity);
        R::constant(1.0) / (R::constant(self.rate) + diffusive)
    }
}

/// The factor of `a·∇q` in a named scalar's test function. In short steps it is that of least
/// squares, and in long ones that of streamline upwinding (Brooks and Hughes, 1982). It cannot test
/// the conduction, and so fades where that dominates in a cell.
#[inline(always)]
pub fn upwind_delay<R: Real, const D: usize>(
    point: &QuadraturePoint<R, D>,
    coefficients: Coefficients<R, D>,
    conductivity: R,
) -> R {
    // `2|a|/h` and `12D/h²`, for nodes that are half a cell apart.
    let crossing = point.in_cell_widths(coefficients.velocity);
    let advective = crossing.dot(crossing).sqrt().scaled(4.0);
    let both = advective + (conductivity * point.inverse_width_squared()).scaled(48.0);
    advective / (both * (coefficients.rate + both)).max(R::constant(f64::MIN_POSITIVE))
}

#[derive(Clone, Copy)]
pub struct TransportForm<'a> {
    pub terms: TransportTerms,
    /// The earlier levels' part of the time derivative, moved to the right.
    pub past: ScalarView<'a>,
    pub source: Option<&'a PointField<f64>>,
    pub advection: Advection<'a>,
}

impl TransportForm<'_> {
    /// Assembles the matrix and the load on linear elements. `permeable` covers the boundary
    /// wherever `a·n` may not be zero.
    pub fn assemble(
        self,
        grid: &Grid,
        permeable: &[SurfacePoint],
        matrix: &mut Matrix,
        load: &mut [f64],
    ) {
        grid.run(
            &Assembly { form: self },
            (MatrixAssembler::new(matrix), LinearAssembler::new(load)),
        );
        let factors = permeable.iter().map(|point| (point, self.on_boundary(point)));
        factors
            .filter(|entry| entry.1 != 0.0)
            .for_each(|(point, factor)| point.add_mass(matrix, factor));
    }

    /// The factor of the boundary term `⟨s, q⟩` at a permeable point.
    pub fn on_boundary(&self, point: &SurfacePoint) -> f64 {
        match self.terms.method {
            TransportMethod::Galerkin => point.normal_velocity(self.advection.on_boundary()) / 2.0,
            _ => 0.0,
        }
    }

    #[inline(always)]
    pub fn coefficients<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
    ) -> E::Points<Coefficients<R, D>> {
        let (Self { terms, advection, .. }, rate) = (*self, R::constant(self.terms.rate));
        let at_rest = Coefficients { rate, velocity: Vector::zero(), half_divergence: R::zero() };
        let mut coefficients = E::Points::filled(at_rest);
        if let Advection::Projected { at_points, .. } = advection {
            for point in cells.points() {
                coefficients[point.index].velocity = at_points.vector(&point, 0);
            }
        } else if let Advection::Nodal(nodal) = advection {
            let velocity = cells.velocity(nodal);
            for point in cells.points() {
                let a = velocity.at(&point);
                coefficients[point.index].velocity = a.value;
                // Bounded transport has to keep constants and mass, which this term would spoil.
                if terms.method == TransportMethod::LeastSquares {
                    coefficients[point.index].half_divergence = a.gradient.trace().scaled(0.5);
                }
            }
        }
        coefficients
    }

    #[inline(always)]
    pub fn right_side<'c, E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<'c, E, R, D>,
        coefficients: &E::Points<Coefficients<R, D>>,
    ) -> RefMut<'c, ScalarAtPoints<E, R, D>> {
        let Self { terms, past, source, .. } = *self;
        let (past, mut load) = (cells.scalar_values(past), cells.blank_scalar());
        for point in cells.points() {
            let mut right_side = past[point.index];
            if let Some(source) = source {
                right_side += source.scalar(&point, 0);
            }
            let tested = match terms.method {
                TransportMethod::Galerkin => {
                    ScalarAndGradient { value: right_side, gradient: Vector::zero() }
                }
                TransportMethod::LeastSquares | TransportMethod::Bounded => {
                    coefficients[point.index].least_squares(right_side, terms.delay(&point))
                }
            };
            load.test(&point, tested);
        }
        load
    }
}

/// The equation's coefficients at a point.
#[derive(Clone, Copy)]
pub struct Coefficients<R, const D: usize> {
    pub rate: R,
    pub velocity: Vector<R, D>,
    pub half_divergence: R,
}

impl<R: Real, const D: usize> Coefficients<R, D> {
    #[inline(always)]
    pub fn tested(
        self,
        terms: TransportTerms,
        point: &QuadraturePoint<R, D>,
        scalar: ScalarAndGradient<R, D>,
    ) -> ScalarAndGradient<R, D> {
        let diffusivity = R::constant(terms.diffusivity);
        match terms.method {
            TransportMethod::Galerkin => with_diffusion(self.galerkin(scalar), diffusivity, scalar),
            TransportMethod::LeastSquares | TransportMethod::Bounded => {
                self.upwinded(scalar, terms.delay(point), diffusivity)
            }
        }
    }

    /// `(rate s + a·∇s, q + delay a·∇q) + (diffusivity ∇s, ∇q)`
    #[inline(always)]
    pub fn upwinded(
        self,
        scalar: ScalarAndGradient<R, D>,
        delay: R,
        diffusivity: R,
    ) -> ScalarAndGradient<R, D> {
        with_diffusion(self.least_squares(self.left_side(scalar), delay), diffusivity, scalar)
    }

    /// `rate (s, q) + ½[(a·∇s, q) − (s, a·∇q)]`, which is skew whatever the quadrature.
    #[inline(always)]
    fn galerkin(self, scalar: ScalarAndGradient<R, D>) -> ScalarAndGradient<R, D> {
        let half_velocity = self.velocity * R::constant(0.5);
        ScalarAndGradient {
            value: self.rate * scalar.value + half_velocity.dot(scalar.gradient),
            gradient: -half_velocity * scalar.value,
        }
    }

    #[inline(always)]
    fn left_side(self, scalar: ScalarAndGradient<R, D>) -> R {
        (self.rate + self.half_divergence) * scalar.value + self.velocity.dot(scalar.gradient)
    }

    /// Tests a term with the least-squares test function. Without diffusion that is
    /// `left_side(q)/rate`, which makes the matrix symmetric.
    #[inline(always)]
    pub fn least_squares(self, term: R, delay: R) -> ScalarAndGradient<R, D> {
        let delayed = term * delay;
        ScalarAndGradient {
            value: self.half_divergence.times_plus(delayed, term),
            gradient: self.velocity * delayed,
        }
    }
}

#[inline(always)]
fn with_diffusion<R: Real, const D: usize>(
    factors: ScalarAndGradient<R, D>,
    diffusivity: R,
    scalar: ScalarAndGradient<R, D>,
) -> ScalarAndGradient<R, D> {
    ScalarAndGradient {
        gradient: scalar.gradient.times_plus(diffusivity, factors.gradient),
        ..factors
    }
}

struct Assembly<'a> {
    form: TransportForm<'a>,
}

impl Kernel for Assembly<'_> {
    type Scalar = f64;
    type Output<'a> = (MatrixAssembler<'a>, LinearAssembler<'a, f64>);
    const HAS_VELOCITY: bool = true;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(
        &self,
        cells: &Cells<E, R, D>,
        (matrix, load): &Self::Output<'_>,
    ) {
        let (terms, coefficients) = (self.form.terms, self.form.coefficients(cells));
        match terms.is_symmetric() {
            true => matrix.add_squares(
                cells,
                #[inline(always)]
                |_| R::constant(terms.rate.recip()),
                #[inline(always)]
                |q, scalar| Vector([coefficients[q].left_side(scalar)]),
            ),
            false => matrix.add(
                cells,
                #[inline(always)]
                |point, scalar| coefficients[point.index].tested(terms, point, scalar),
            ),
        }
        load.add(cells, &mut self.form.right_side(cells, &coefficients));
    }
}
