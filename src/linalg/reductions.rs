//! Sums and extremes of long vectors, over all threads and ranks.

use std::ops::{Add, Range};

use super::vector::shift;
use crate::parallel::{Float, GRAIN, Layout, reduce, reduce_chunks};

impl Layout<'_> {
    /// `Σ aᵢ bᵢ`
    pub fn dot(self, a: &[f64], b: &[f64]) -> f64 {
        self.sum_of(a, b, b, |a, b, _| a * b)
    }

    pub fn sum(self, a: &[f64]) -> f64 {
        self.sum_of(a, a, a, |a, _, _| a)
    }

    /// `Σ term(aᵢ, bᵢ, cᵢ)`
    pub fn sum_of<T: Float, C: Float>(
        self,
        a: &[T],
        b: &[T],
        c: &[C],
        term: impl Fn(T, T, C) -> T + Sync,
    ) -> f64 {
        let sum = |own: Range<usize>| partial_sum(&a[own.clone()], &b[own.clone()], &c[own], &term);
        self.totals([reduce(a.len(), GRAIN, |range| self.owned(range).map(sum).sum(), f64::add)])[0]
    }

    /// Makes the entries sum to zero: the range of a matrix whose null space is the constants.
    pub fn remove_mean(self, x: &mut [f64]) {
        shift(x, -self.sum(x) / self.total(x.len()) as f64);
    }

    /// The least and the greatest entry, passing over NaN.
    pub fn bounds(self, x: &[f64]) -> (f64, f64) {
        let merge = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        let empty = (f64::INFINITY, f64::NEG_INFINITY);
        let piece = |range: Range<usize>| {
            // Plain comparisons in separate lanes run in SIMD, which `min` and `max` do not.
            let ((packs, rest), mut least, mut greatest) =
                (x[range].as_chunks::<8>(), [empty.0; 8], [empty.1; 8]);
            for pack in packs {
                least =
                    std::array::from_fn(|k| if pack[k] < least[k] { pack[k] } else { least[k] });
                greatest =
                    std::array::from_fn(
                        |k| if pack[k] > greatest[k] { pack[k] } else { greatest[k] },
                    );
            }
            least.into_iter().zip(greatest).chain(rest.iter().map(|&x| (x, x))).fold(empty, merge)
        };
        self.widest(reduce(x.len(), GRAIN, piece, merge))
    }
}

/// `√Σ weightᵢ xᵢ²`. With the inverse of a matrix's diagonal for weights, it treats all rows of a
/// residual alike, whatever their units.
#[derive(Clone, Copy)]
pub struct Norm<'a> {
    pub layout: Layout<'a>,
    pub weights: &'a [f32],
}

#[inline(always)]
fn weighted_product<T: Float>(a: T, b: T, weight: f32) -> T {
    T::constant(weight.into()) * a * b
}

impl Norm<'_> {
    pub fn of<T: Float>(self, x: &[T]) -> f64 {
        self.dot(x, x).sqrt()
    }

    /// The norm of the matrix's diagonal times `x`, which are the largest terms of a residual.
    pub fn of_diagonal_times<T: Float>(self, x: &[T]) -> f64 {
        let square = |x: T, _, weight: f32| x * x / T::constant(weight.into());
        self.layout.sum_of(x, x, self.weights, square).sqrt()
    }

    pub fn dot<T: Float>(self, a: &[T], b: &[T]) -> f64 {
        self.layout.sum_of(a, b, self.weights, weighted_product)
    }

    /// `y += factor x`, and then the product of `y` with `other`, or else with itself. Each piece
    /// is still in the cache for that.
    pub fn add_and_dot<T: Float>(
        self,
        y: &mut [T],
        factor: f64,
        x: &[T],
        other: Option<&[T]>,
    ) -> f64 {
        let factor = T::constant(factor);
        let piece = |range: Range<usize>, y: &mut [T]| {
            y.iter_mut().zip(&x[range.clone()]).for_each(|(y, &x)| *y += factor * x);
            let sum = |own: Range<usize>| {
                let y = &y[own.start - range.start..][..own.len()];
                let other = other.map_or(y, |other| &other[own.clone()]);
                partial_sum(y, other, &self.weights[own], weighted_product)
            };
            self.layout.owned(range.clone()).map(sum).sum()
        };
        self.layout.totals([reduce_chunks(y, GRAIN, piece, f64::add)])[0]
    }
}

#[inline(always)]
fn partial_sum<T: Float, C: Float>(a: &[T], b: &[T], c: &[C], term: impl Fn(T, T, C) -> T) -> f64 {
    // Independent sums let the compiler use SIMD without reordering anything.
    const WIDTH: usize = 16;
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<WIDTH>(), b.as_chunks::<WIDTH>());
    let (c, c_rest) = c.as_chunks::<WIDTH>();
    let mut sums = [T::zero(); WIDTH];
    for ((a, b), c) in a.iter().zip(b).zip(c) {
        for k in 0..WIDTH {
            sums[k] += term(a[k], b[k], c[k]);
        }
    }
    let rest = (0..a_rest.len()).map(|k| term(a_rest[k], b_rest[k], c_rest[k]));
    sums.into_iter().chain(rest).map(Into::into).sum()
}
