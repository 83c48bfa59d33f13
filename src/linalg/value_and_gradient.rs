//! The value and the gradient of a field at a point, which weak forms take and return.

use std::ops::{Add, Mul};

use super::{Tensor, Vector};
use crate::parallel::Number;

/// A scalar field's value and gradient at a point. A weak form also returns one: `value` then
/// multiplies the test function, and `gradient` the test function's gradient.
#[derive(Clone, Copy)]
pub struct ScalarAndGradient<R, const D: usize> {
    pub value: R,
    pub gradient: Vector<R, D>,
}

/// A vector field's value and gradient at a point, used like [`ScalarAndGradient`].
#[derive(Clone, Copy)]
pub struct VectorAndGradient<R, const D: usize> {
    pub value: Vector<R, D>,
    pub gradient: Tensor<R, D>,
}

impl<R: Number, const D: usize> ScalarAndGradient<R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { value: R::zero(), gradient: Vector::zero() }
    }

    /// `self * factor + addend`
    #[inline(always)]
    pub fn times_plus(self, factor: R, addend: Self) -> Self {
        Self {
            value: self.value.times_plus(factor, addend.value),
            gradient: self.gradient.times_plus(factor, addend.gradient),
        }
    }

    /// The products of the values and of the gradients, plus an `addend`.
    #[inline(always)]
    pub fn contract_plus(self, other: Self, addend: R) -> R {
        let mut sum = self.value.times_plus(other.value, addend);
        for i in 0..D {
            sum = self.gradient[i].times_plus(other.gradient[i], sum);
        }
        sum
    }
}

impl<R: Number, const D: usize> VectorAndGradient<R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { value: Vector::zero(), gradient: Tensor::zero() }
    }

    /// Adds the derivatives around the axis, `∂u/∂z = (−w, 0, u)/r`, to an axisymmetric vector
    /// `(u, v, w)`. They come from the turning of the radial and azimuthal directions.
    #[inline(always)]
    pub fn with_hoop_gradient(mut self, inverse_radius: R) -> Self {
        self.gradient[0][D - 1] -= self.value[D - 1] * inverse_radius;
        self.gradient[D - 1][D - 1] += self.value[0] * inverse_radius;
        self
    }

    /// The transpose of [`with_hoop_gradient`](Self::with_hoop_gradient): turns the factors of a
    /// test function's derivatives around the axis into factors of its value.
    #[inline(always)]
    pub fn with_hoop_factors(mut self, inverse_radius: R) -> Self {
        self.value[0] += self.gradient[D - 1][D - 1] * inverse_radius;
        self.value[D - 1] -= self.gradient[0][D - 1] * inverse_radius;
        self
    }
}

impl<R: Number, const D: usize> Add for VectorAndGradient<R, D> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, gradient: self.gradient + other.gradient }
    }
}

impl<R: Number, const D: usize> Mul<R> for VectorAndGradient<R, D> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        Self { value: self.value * factor, gradient: self.gradient * factor }
    }
}

impl Add for ScalarAndGradient<f64, 3> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, gradient: self.gradient + other.gradient }
    }
}

impl Mul<f64> for ScalarAndGradient<f64, 3> {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, gradient: self.gradient * factor }
    }
}
