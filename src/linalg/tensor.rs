//! Small vectors and tensors, with which each term of a weak form is one line.

use std::ops::{Add, AddAssign, Index, IndexMut, Mul, Neg, Sub, SubAssign};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::parallel::Number;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Vector<R, const D: usize>(pub [R; D]);

/// A second-order tensor, stored by rows: a velocity gradient has `[i][j] = ∂ⱼuᵢ`.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Tensor<R, const D: usize>(pub [Vector<R, D>; D]);

/// A position or direction outside the SIMD kernels. In 2D its third component is zero.
pub type Point = Vector<f64, 3>;

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Point {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Deserialize::deserialize(deserializer).map(Self)
    }
}

// Plain loops throughout: `array::map` and `from_fn` are not always inlined, and then lose SIMD.
macro_rules! linear_space {
    ($space:ident, $entry:ty) => {
        impl<R: Number, const D: usize> $space<R, D> {
            #[inline(always)]
            pub fn zero() -> Self {
                Self([<$entry>::zero(); D])
            }

            /// `self * factor + addend`
            #[inline(always)]
            pub fn times_plus(mut self, factor: R, addend: Self) -> Self {
                for i in 0..D {
                    self[i] = self[i].times_plus(factor, addend[i]);
                }
                self
            }
        }

        impl<R, const D: usize> Index<usize> for $space<R, D> {
            type Output = $entry;

            #[inline(always)]
            fn index(&self, i: usize) -> &$entry {
                &self.0[i]
            }
        }

        impl<R, const D: usize> IndexMut<usize> for $space<R, D> {
            #[inline(always)]
            fn index_mut(&mut self, i: usize) -> &mut $entry {
                &mut self.0[i]
            }
        }

        linear_space!(@entrywise $space, Add::add, AddAssign::add_assign);
        linear_space!(@entrywise $space, Sub::sub, SubAssign::sub_assign);

        impl<R: Number, const D: usize> Mul<R> for $space<R, D> {
            type Output = Self;

            #[inline(always)]
            fn mul(mut self, factor: R) -> Self {
                for i in 0..D {
                    self[i] = self[i] * factor;
                }
                self
            }
        }

        impl<R: Number, const D: usize> Neg for $space<R, D> {
            type Output = Self;

            #[inline(always)]
            fn neg(mut self) -> Self {
                for i in 0..D {
                    self[i] = -self[i];
                }
                self
            }
        }
    };
    (@entrywise $space:ident, $trait:ident :: $method:ident, $assign_trait:ident :: $assign:ident) => {
        impl<R: Number, const D: usize> $assign_trait for $space<R, D> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                for i in 0..D {
                    self[i].$assign(other[i]);
                }
            }
        }

        impl<R: Number, const D: usize> $trait for $space<R, D> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                self.$assign(other);
                self
            }
        }
    };
}

linear_space!(Vector, R);
linear_space!(Tensor, Vector<R, D>);

impl<R: Number, const D: usize> Vector<R, D> {
    /// Broadcasts one vector to every SIMD lane.
    #[inline(always)]
    pub fn uniform(value: Point) -> Self {
        let mut vector = Self::zero();
        for i in 0..D {
            vector[i] = R::constant(value[i]);
        }
        vector
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        let mut sum = self[0] * other[0];
        for i in 1..D {
            sum = self[i].times_plus(other[i], sum);
        }
        sum
    }

    #[inline(always)]
    pub fn norm(self) -> R {
        self.dot(self).sqrt()
    }

    /// `self ⊗ other`
    #[inline(always)]
    pub fn outer(self, other: Self) -> Tensor<R, D> {
        let mut product = Tensor::zero();
        for i in 0..D {
            product[i] = other * self[i];
        }
        product
    }
}

impl<R: Number, const D: usize> Tensor<R, D> {
    /// `self + value I`
    #[inline(always)]
    pub fn plus_diagonal(mut self, value: R) -> Self {
        for i in 0..D {
            self[i][i] += value;
        }
        self
    }

    #[inline(always)]
    pub fn trace(self) -> R {
        let mut sum = self[0][0];
        for i in 1..D {
            sum += self[i][i];
        }
        sum
    }

    #[inline(always)]
    pub fn transpose(self) -> Self {
        let mut transposed = self;
        for i in 0..D {
            for j in 0..D {
                transposed[i][j] = self[j][i];
            }
        }
        transposed
    }

    #[inline(always)]
    pub fn dot(self, vector: Vector<R, D>) -> Vector<R, D> {
        let mut product = vector;
        for i in 0..D {
            product[i] = self[i].dot(vector);
        }
        product
    }

    /// `self : other`
    #[inline(always)]
    pub fn contract(self, other: Self) -> R {
        let mut sum = self[0].dot(other[0]);
        for i in 1..D {
            sum += self[i].dot(other[i]);
        }
        sum
    }
}

impl Point {
    /// The point with these two or three coordinates; a missing one is zero.
    #[inline]
    pub fn padded(coordinates: &[f64]) -> Self {
        Self(std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0)))
    }

    pub fn cross(self, other: Self) -> Self {
        let component = |i: usize, j: usize| self[i] * other[j] - self[j] * other[i];
        Self([component(1, 2), component(2, 0), component(0, 1)])
    }

    pub fn unit(self) -> Self {
        let norm = self.norm();
        Self(self.0.map(|coordinate| coordinate / norm))
    }

    /// The part of this vector that is perpendicular to a `unit` one.
    pub fn perpendicular_to(self, unit: Self) -> Self {
        self - unit * unit.dot(self)
    }
}

impl Tensor<f64, 3> {
    /// The inverse and the determinant.
    pub fn invert(self) -> (Self, f64) {
        let [a, b, c] = self.0;
        let cofactors = Self([b.cross(c), c.cross(a), a.cross(b)]);
        let determinant = a.dot(cofactors[0]);
        (cofactors.transpose() * determinant.recip(), determinant)
    }
}
