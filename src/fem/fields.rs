//! Fields at quadrature points.

use super::{Element, Grid, QuadraturePoint, Slots};
use crate::linalg::{Tensor, Vector};
use crate::parallel::{Float, Number, Pack, Real, prefetch, unroll};

/// A scalar and its gradient at a point. A weak form maps the jet of the unknown to another, which
/// holds what multiplies the test function and what multiplies its gradient.
#[derive(Clone, Copy)]
pub struct Jet<R, const D: usize> {
    pub value: R,
    pub gradient: Vector<R, D>,
}

/// As [`Jet`], for a vector.
#[derive(Clone, Copy)]
pub struct VectorJet<R, const D: usize> {
    pub value: Vector<R, D>,
    pub gradient: Tensor<R, D>,
}

impl<R: Number, const D: usize> Jet<R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { value: R::zero(), gradient: Vector::zero() }
    }
}

impl<R: Number, const D: usize> VectorJet<R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { value: Vector::zero(), gradient: Tensor::zero() }
    }
}

/// A scalar at the points of a batch of cells: first an unknown to read, then, point by point, the
/// factors of the test function.
pub struct ScalarAtPoints<E: Element, R: Real, const D: usize> {
    pub(super) values: E::Points<R>,
    /// In reference coordinates.
    pub(super) derivatives: [E::Points<R>; D],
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

    /// The polynomial through these values within each cell.
    #[inline(always)]
    pub fn through(values: E::Points<R>) -> Self {
        let mut scalar = Self { values, ..Self::zero() };
        scalar.differentiate();
        scalar
    }

    #[inline(always)]
    pub(super) fn differentiate(&mut self) {
        E::differentiate(&self.values, &mut self.derivatives);
    }

    /// Folds the factors of the derivatives into those of the values.
    #[inline(always)]
    pub(super) fn value_factors(&mut self) -> &mut E::Points<R> {
        E::integrate_derivatives(&self.derivatives, &mut self.values);
        &mut self.values
    }

    #[inline(always)]
    pub fn at(&self, point: &QuadraturePoint<R, D>) -> Jet<R, D> {
        let mut derivatives = Vector::zero();
        for axis in 0..D {
            derivatives[axis] = self.derivatives[axis][point.index];
        }
        Jet { value: self.values[point.index], gradient: point.to_physical(derivatives) }
    }

    /// Sets the integrand `factors.value q + factors.gradient · ∇q` for test functions `q`.
    #[inline(always)]
    pub fn test(&mut self, point: &QuadraturePoint<R, D>, factors: Jet<R, D>) {
        self.values[point.index] = factors.value * point.weight;
        let derivatives = point.to_weighted_reference(factors.gradient);
        for axis in 0..D {
            self.derivatives[axis][point.index] = derivatives[axis];
        }
    }
}

/// As [`ScalarAtPoints`], for a vector.
pub struct VectorAtPoints<E: Element, R: Real, const D: usize> {
    pub(super) components: [ScalarAtPoints<E, R, D>; D],
}

impl<E: Element, R: Real, const D: usize> VectorAtPoints<E, R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { components: [ScalarAtPoints::zero(); D] }
    }

    #[inline(always)]
    pub fn component_values(&self, component: usize) -> &E::Points<R> {
        &self.components[component].values
    }

    #[inline(always)]
    pub fn at(&self, point: &QuadraturePoint<R, D>) -> VectorJet<R, D> {
        let mut jet = VectorJet::zero();
        unroll!(D, |i| {
            let Jet { value, gradient } = self.components[i].at(point);
            (jet.value[i], jet.gradient[i]) = (value, gradient);
        });
        jet
    }

    /// Sets the integrand `factors.value · w + factors.gradient : ∇w` for test functions `w`.
    #[inline(always)]
    pub fn test(&mut self, point: &QuadraturePoint<R, D>, factors: VectorJet<R, D>) {
        unroll!(D, |i| {
            let component = Jet { value: factors.value[i], gradient: factors.gradient[i] };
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
        unroll!(D, |i| vector[i] = self.0[i][point]);
        vector
    }
}

/// `width` numbers kept at each quadrature point of a grid.
pub struct PointField<T> {
    pub(super) width: usize,
    pub(super) packs: Vec<Pack<T>>,
}

impl<T: Float> PointField<T> {
    pub fn new(grid: &Grid, width: usize) -> Self {
        Self { width, packs: vec![Pack::default(); grid.point_packs * width] }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn scalar<R: Real<Scalar = T>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        entry: usize,
    ) -> R {
        prefetch(&self.packs, point.ahead * self.width + entry);
        R::load(&self.packs[point.global * self.width + entry])
    }

    #[inline(always)]
    pub fn vector<R: Real<Scalar = T>, const D: usize>(
        &self,
        point: &QuadraturePoint<R, D>,
        first: usize,
    ) -> Vector<R, D> {
        let packs = &self.packs[point.global * self.width + first..][..D];
        let mut vector = Vector::zero();
        unroll!(D, |i| {
            prefetch(&self.packs, point.ahead * self.width + first + i);
            vector[i] = R::load(&packs[i]);
        });
        vector
    }
}
