//! The density equation `rate ρ + a·∇ρ + ½(∇·a)ρ = past + source`.

use crate::case::TransportMethod;
use crate::fem::{
    Cells, Element, Grid, Jet, Kernel, LinearSum, MatrixSum, PointField, ScalarAtPoints, Slots,
    SurfacePoint,
};
use crate::linalg::{Matrix, Vector};
use crate::parallel::Real;

/// The velocity `a` that carries the density.
#[derive(Clone, Copy)]
pub struct Carrier<'a> {
    pub nodal: &'a [f64],
    /// The fractional step's `û`, which takes the place of `nodal` inside the domain. It is
    /// solenoidal only weakly and has no derivatives, so `∇·a` is left out.
    pub at_points: Option<&'a PointField<f64>>,
}

#[derive(Clone, Copy)]
pub struct Transport<'a> {
    pub method: TransportMethod,
    /// `b₀/τ`
    pub rate: f64,
    /// The earlier densities' part of the time derivative, moved to the right.
    pub past: &'a [f64],
    pub source: Option<&'a PointField<f64>>,
    pub carrier: Carrier<'a>,
}

impl Transport<'_> {
    /// `permeable` covers the boundary wherever `a·n` may not be zero.
    pub fn assemble(
        self,
        grid: &Grid,
        permeable: &[SurfacePoint],
        matrix: &mut Matrix,
        load: &mut [f64],
    ) {
        grid.run(&Assembly {
            form: self,
            matrix: MatrixSum::new(matrix),
            load: LinearSum::new(load),
        });
        if self.method == TransportMethod::Galerkin {
            for point in permeable {
                point.add_mass(matrix, point.normal_velocity(self.carrier.nodal) / 2.0);
            }
        }
        grid.linear.complete(load);
    }
}

/// The equation's coefficients at a point.
#[derive(Clone, Copy)]
struct Coefficients<R, const D: usize> {
    rate: R,
    carrier: Vector<R, D>,
    half_divergence: R,
}

impl<R: Real, const D: usize> Coefficients<R, D> {
    /// `rate (ρ, q) + ½[(a·∇ρ, q) − (ρ, a·∇q)]`, which is skew whatever the quadrature.
    #[inline(always)]
    fn galerkin(self, density: Jet<R, D>) -> Jet<R, D> {
        let half_carrier = self.carrier * R::constant(0.5);
        Jet {
            value: self.rate * density.value + half_carrier.dot(density.gradient),
            gradient: -half_carrier * density.value,
        }
    }

    #[inline(always)]
    fn left_side(self, density: Jet<R, D>) -> R {
        (self.rate + self.half_divergence) * density.value + self.carrier.dot(density.gradient)
    }

    /// Tests a term with `left_side(q)/rate`, which makes the matrix symmetric.
    #[inline(always)]
    fn least_squares(self, term: R, inverse_rate: R) -> Jet<R, D> {
        let term = term * inverse_rate;
        Jet { value: (self.rate + self.half_divergence) * term, gradient: self.carrier * term }
    }
}

struct Assembly<'a> {
    form: Transport<'a>,
    matrix: MatrixSum<'a>,
    load: LinearSum<'a, f64>,
}

impl Kernel for Assembly<'_> {
    type Scalar = f64;

    #[inline(always)]
    fn on<E: Element, R: Real<Scalar = f64>, const D: usize>(&self, cells: &Cells<E, R, D>) {
        let Transport { method, rate, past, source, carrier } = self.form;
        let (rate, inverse_rate) = (R::constant(rate), R::constant(rate.recip()));
        let at_rest = Coefficients { rate, carrier: Vector::zero(), half_divergence: R::zero() };
        let mut coefficients = E::Points::filled(at_rest);
        if let Some(end_of_step) = carrier.at_points {
            for point in cells.points() {
                coefficients[point.index].carrier = end_of_step.vector(&point, 0);
            }
        } else {
            let velocity = cells.velocity(carrier.nodal);
            for point in cells.points() {
                let a = velocity.at(&point);
                coefficients[point.index].carrier = a.value;
                // Bounded transport has to keep constants and mass, which this term would spoil.
                if method == TransportMethod::LeastSquares {
                    coefficients[point.index].half_divergence = a.gradient.trace().scaled(0.5);
                }
            }
        }

        self.matrix.add(
            cells,
            #[inline(always)]
            |point, density| {
                let here = coefficients[point.index];
                match method {
                    TransportMethod::Galerkin => here.galerkin(density),
                    TransportMethod::LeastSquares | TransportMethod::Bounded => {
                        here.least_squares(here.left_side(density), inverse_rate)
                    }
                }
            },
        );

        let (past, mut load) = (cells.linear_values(past), ScalarAtPoints::zero());
        for point in cells.points() {
            let mut right_side = past[point.index];
            if let Some(source) = source {
                right_side += source.scalar(&point, 0);
            }
            let tested = match method {
                TransportMethod::Galerkin => Jet { value: right_side, gradient: Vector::zero() },
                TransportMethod::LeastSquares | TransportMethod::Bounded => {
                    coefficients[point.index].least_squares(right_side, inverse_rate)
                }
            };
            load.test(&point, tested);
        }
        self.load.add(cells, &mut load);
    }
}
