//! Fields at quadrature points: those of one batch while a kernel runs, and those stored for the
//! whole grid.

use super::QuadraturePoint;
use crate::fem::{Element, Grid, Slots};
use crate::linalg::{ScalarAndGradient, Vector, VectorAndGradient};
use crate::parallel::{Float, Pack, Real, prefetch, unroll};

/// A scalar at the points of a batch of cells: first an unknown to read, then, point by point, the
/// factors of the test function.
pub struct ScalarAtPoints<E: Element, R: Real, const D: usize> {
    pub(in crate::fem) values: E::Points<R>,
    /// The derivatives in reference coordinates.
    pub(in crate::fem) derivatives: [E::Points<R>; D],
}

impl<E: Element, R: Real, const D: usize> Clone for ScalarAtPoints<E, R, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<E: Element, R: Real, const D: usize> Copy for ScalarAtPoints<E, R, D> {}

impl<E: Element, R: Real, const D: usize> ScalarAtPoints<E, R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { values: Slots::filled(R::zero()), derivatives: [Slots::filled(R::zero()); D] }
    }

    /// Uses the integrand up, and leaves its integral against each vertex's shape function.
    #[inline(always)]
    pub(in crate::fem) fn linear_integrals(&mut self) -> &E::Points<R> {
        E::integrate_linear_with_derivatives(&mut self.values, &self.derivatives);
        &self.values
    }

    /// Uses the integrand up, and leaves its integral against each quadratic shape function.
    #[inline(always)]
    pub(in crate::fem) fn quadratic_integrals(&mut self) -> &E::Points<R> {
        E::integrate_quadratic_with_derivatives(&mut self.values, &self.derivatives);
        &self.values
    }

    #[inline(always)]
    pub fn at(&self, point: &QuadraturePoint<R, D>) -> ScalarAndGradient<R, D> {
        let mut derivatives = Vector::zero();
        for axis in 0..E::AXES {
            derivatives[axis] = self.derivatives[axis][point.index];
        }
        ScalarAndGradient {
            value: self.values[point.index],
            gradient: point.to_physical(derivatives),
        }
    }

    /// Sets the integrand `factors.value q + factors.gradient · ∇q` for test functions `q`.
    #[inline(always)]
    pub fn test(&mut self, point: &QuadraturePoint<R, D>, factors: ScalarAndGradient<R, D>) {
        self.values[point.index] = factors.value * point.weight;
        let derivatives = point.to_weighted_reference(factors.gradient);
        for axis in 0..E::AXES {
            self.derivatives[axis][point.index] = derivatives[axis];
        }
    }
}

/// A vector at the points of a batch of cells: first an unknown to read, then, point by point, the
/// factors of the test function.
pub struct VectorAtPoints<E: Element, R: Real, const D: usize> {
    pub(in crate::fem) components: [ScalarAtPoints<E, R, D>; D],
}

impl<E: Element, R: Real, const D: usize> VectorAtPoints<E, R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { components: [ScalarAtPoints::zero(); D] }
    }

    /// Uses the integrand up, and leaves its integral against each node's shape function.
    #[inline(always)]
    pub fn integrate(&mut self) {
        for component in &mut self.components[..E::COMPONENTS] {
            component.quadratic_integrals();
        }
    }

    /// Turns its integrals into those of `other`, less its own.
    #[inline(always)]
    pub fn subtract_from(&mut self, other: &Self) {
        for (own, other) in self.components[..E::COMPONENTS].iter_mut().zip(&other.components) {
            for node in 0..E::NODES {
                own.values[node] = other.values[node] - own.values[node];
            }
        }
    }

    #[inline(always)]
    pub fn component_values(&self, component: usize) -> &E::Points<R> {
        &self.components[component].values
    }

    #[inline(always)]
    pub fn at(&self, point: &QuadraturePoint<R, D>) -> VectorAndGradient<R, D> {
        let mut function = VectorAndGradient::zero();
        unroll!(D, |i| if i < E::COMPONENTS {
            let ScalarAndGradient { value, gradient } = self.components[i].at(point);
            (function.value[i], function.gradient[i]) = (value, gradient);
        });
        if const { E::SYMMETRY.is_axisymmetric() } {
            function = function.with_hoop_gradient(point.inverse_radius());
        }
        function
    }

    /// Sets the integrand `factors.value · w + factors.gradient : ∇w` for test functions `w`.
    #[inline(always)]
    pub fn test(&mut self, point: &QuadraturePoint<R, D>, mut factors: VectorAndGradient<R, D>) {
        if const { E::SYMMETRY.is_axisymmetric() } {
            factors = factors.with_hoop_factors(point.inverse_radius());
        }
        unroll!(D, |i| if i < E::COMPONENTS {
            let component =
                ScalarAndGradient { value: factors.value[i], gradient: factors.gradient[i] };
            self.components[i].test(point, component);
        });
    }
}

/// A vector without its gradient at the points of a batch of cells, by components.
pub struct VectorValues<E: Element, R: Real, const D: usize>(pub [E::Points<R>; D]);

impl<E: Element, R: Real, const D: usize> VectorValues<E, R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self([Slots::filled(R::zero()); D])
    }

    #[inline(always)]
    pub fn at(&self, point: usize) -> Vector<R, D> {
        let mut vector = Vector::zero();
        unroll!(D, |i| if i < E::COMPONENTS {
            vector[i] = self.0[i][point]
        });
        vector
    }
}

/// `width` numbers kept at each quadrature point of a grid.
#[derive(Clone)]
pub struct PointField<T> {
    pub(in crate::fem) width: usize,
    pub(in crate::fem) packs: Vec<Pack<T>>,
}

impl<T: Float> PointField<T> {
    pub fn new(grid: &Grid, width: usize) -> Self {
        Self { width, packs: vec![Pack::default(); grid.point_packs * width] }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn scalar<R: Real, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        entry: usize,
    ) -> R {
        prefetch(self.packs.as_ptr(), point.ahead * self.width + entry);
        R::load(&self.packs[point.global * self.width + entry].to_precision())
    }

    #[inline(always)]
    pub fn vector<R: Real, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        first: usize,
    ) -> Vector<R, D> {
        let packs = &self.packs[point.global * self.width + first..][..point.components()];
        let mut vector = Vector::zero();
        unroll!(D, |i| if i < point.components() {
            prefetch(self.packs.as_ptr(), point.ahead * self.width + first + i);
            vector[i] = R::load(&packs[i].to_precision());
        });
        vector
    }
}
