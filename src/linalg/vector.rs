//! Operations on long vectors, entry by entry and on threads.

use crate::parallel::{Float, GRAIN, for_chunks};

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

pub fn shift(x: &mut [f64], by: f64) {
    apply(x, |x| x + by);
}
