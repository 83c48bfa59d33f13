//! Operations on long vectors, on threads.

use std::ops::{Add, Range};

use crate::parallel::{Float, GRAIN, for_chunks, reduce, reduce_chunks, sum_over_ranks};

pub fn fill<T: Float>(x: &mut [T], value: T) {
    for_chunks(x, GRAIN, |_, x| x.fill(value));
}

/// `xᵢ = f(xᵢ)`
pub fn apply<T: Float>(x: &mut [T], f: impl Fn(T) -> T + Sync) {
    for_chunks(x, GRAIN, |_, x| x.iter_mut().for_each(|x| *x = f(*x)));
}

/// `yᵢ = f(yᵢ, xᵢ)`
pub fn update<Y: Float, X: Float>(y: &mut [Y], x: &[X], f: impl Fn(Y, X) -> Y + Sync) {
    assert_eq!(y.len(), x.len());
    for_chunks(y, GRAIN, |range, y| {
        y.iter_mut().zip(&x[range]).for_each(|(y, &x)| *y = f(*y, x));
    });
}

/// `y = factor x`, in the precision of `y`.
pub fn assign<Y: Float, X: Float>(y: &mut [Y], factor: f64, x: &[X]) {
    update(y, x, |_, x| Y::constant(factor * x.into()));
}

/// `y += factor x`
pub fn add<T: Float>(y: &mut [T], factor: f64, x: &[T]) {
    let factor = T::constant(factor);
    update(y, x, |y, x| y + factor * x);
}

pub fn scale<T: Float>(x: &mut [T], factor: f64) {
    let factor = T::constant(factor);
    apply(x, |x| x * factor);
}

/// `y += unit Σ factorₖ xₖ`, in one pass over `y`. The sum is left in the first of the `xs`.
pub fn add_combination<T: Float>(y: &mut [f64], unit: f64, factors: &[f64], xs: &mut [Vec<T>]) {
    let Some((first, others)) = xs.split_first_mut() else { return };
    let size = y.len();
    for_chunks((y, &mut first[..size]), GRAIN / 4, |range, (y, sum)| {
        let factor = T::constant(factors[0]);
        sum.iter_mut().for_each(|sum| *sum = *sum * factor);
        for (&factor, x) in factors[1..].iter().zip(&*others) {
            let factor = T::constant(factor);
            sum.iter_mut().zip(&x[range.clone()]).for_each(|(sum, &x)| *sum += factor * x);
        }
        y.iter_mut().zip(sum).for_each(|(y, sum)| *y += unit * (*sum).into());
    });
}

/// `Σ aᵢ bᵢ`
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of(a, b, b, |a, b, _| a * b)
}

pub fn sum(a: &[f64]) -> f64 {
    sum_of(a, a, a, |a, _, _| a)
}

/// `Σ weightᵢ aᵢ bᵢ`
pub fn weighted_dot<T: Float>(weights: &[f32], a: &[T], b: &[T]) -> f64 {
    sum_of(a, b, weights, |a, b, weight| T::constant(weight.into()) * a * b)
}

pub fn weighted_norm<T: Float>(weights: &[f32], a: &[T]) -> f64 {
    weighted_dot(weights, a, a).sqrt()
}

/// `y += factor x`, and then the weighted product of `y` with `other`, or else with itself. Each
/// piece is still in the cache for that.
pub fn add_and_dot<T: Float>(
    y: &mut [T],
    factor: f64,
    x: &[T],
    weights: &[f32],
    other: Option<&[T]>,
) -> f64 {
    let (factor, term) =
        (T::constant(factor), |a, b, weight: f32| T::constant(weight.into()) * a * b);
    let piece = |range: Range<usize>, y: &mut [T]| {
        y.iter_mut().zip(&x[range.clone()]).for_each(|(y, &x)| *y += factor * x);
        partial_sum(y, other.map_or(y, |other| &other[range.clone()]), &weights[range], term)
    };
    sum_over_ranks(reduce_chunks(y, GRAIN, piece, f64::add))
}

/// `Σ term(aᵢ, bᵢ, cᵢ)`
pub fn sum_of<T: Float, C: Float>(
    a: &[T],
    b: &[T],
    c: &[C],
    term: impl Fn(T, T, C) -> T + Sync,
) -> f64 {
    let piece =
        |range: Range<usize>| partial_sum(&a[range.clone()], &b[range.clone()], &c[range], &term);
    sum_over_ranks(reduce(a.len(), GRAIN, piece, f64::add))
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

/// Makes the entries sum to zero: the range of a matrix whose null space is the constants.
pub fn remove_mean(x: &mut [f64]) {
    shift(x, -sum(x) / sum_over_ranks(x.len() as f64));
}

pub fn shift(x: &mut [f64], by: f64) {
    apply(x, |x| x + by);
}

/// The least and the greatest entry, passing over NaN.
pub fn bounds(x: &[f64]) -> (f64, f64) {
    let merge = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
    let empty = (f64::INFINITY, f64::NEG_INFINITY);
    reduce(x.len(), GRAIN, |range| x[range].iter().map(|&x| (x, x)).fold(empty, merge), merge)
}

/// The entry that weighs most in the norm; NaN weighs more than any number.
pub fn heaviest(weights: &[f32], x: &[f64]) -> usize {
    let weight = |i: usize| (f64::from(weights[i]) * x[i] * x[i]).abs();
    (0..x.len()).max_by(|&i, &j| weight(i).total_cmp(&weight(j))).unwrap_or(0)
}
