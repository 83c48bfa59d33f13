//! Chebyshev iteration on a diagonally scaled operator. It needs no inner products, and an ellipse
//! in place of the usual interval lets it serve operators with convection (Manteuffel, 1977).

use super::Map;
use crate::parallel::{Float, GRAIN, for_chunks};

/// An ellipse in the right half plane, symmetric about the real axis.
#[derive(Clone, Copy, Debug)]
pub struct Spectrum {
    pub low: f64,
    pub high: f64,
    pub imaginary: f64,
}

impl Spectrum {
    fn center(self) -> f64 {
        (self.high + self.low) / 2.0
    }

    fn half_width(self) -> f64 {
        (self.high - self.low) / 2.0
    }

    /// The square of the distance from the center to a focus; negative for an upright ellipse.
    fn focus_squared(self) -> f64 {
        self.half_width().powi(2) - self.imaginary.powi(2)
    }

    /// The factor by which each further degree reduces the error.
    pub fn convergence_rate(self) -> f64 {
        let center = self.center();
        (self.half_width() + self.imaginary)
            / (center + (center * center - self.focus_squared()).sqrt())
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Polynomial {
    pub spectrum: Spectrum,
    pub degree: usize,
}

impl Polynomial {
    /// Of the least degree that reduces the error by this factor; of a huge one if none does.
    pub fn reducing(spectrum: Spectrum, factor: f64) -> Self {
        let rate = spectrum.convergence_rate();
        let degree = if rate < 1.0 { (factor / 2.0).ln() / rate.ln() } else { f64::INFINITY };
        Self { spectrum, degree: (degree.ceil() as usize).max(1) }
    }
}

#[derive(Default)]
pub struct Chebyshev<T> {
    update: Vec<T>,
    image: Vec<T>,
}

impl<T: Float> Chebyshev<T> {
    /// `x ≈ A⁻¹ b`, at the cost of `degree − 1` applications of `A`.
    pub fn approximate(
        &mut self,
        polynomial: Polynomial,
        apply: Map<T>,
        inverse_diagonal: &[T],
        b: &[T],
        x: &mut [T],
    ) {
        let factor = T::constant(polynomial.spectrum.center().recip());
        self.update.resize(x.len(), T::zero());
        for_chunks((&mut *x, &mut self.update[..]), GRAIN, |range, (x, update)| {
            let inputs = inverse_diagonal[range.clone()].iter().zip(&b[range]);
            for ((x, update), (&scale, &b)) in x.iter_mut().zip(update).zip(inputs) {
                *update = factor * scale * b;
                *x = *update;
            }
        });
        self.iterate(1, polynomial, apply, inverse_diagonal, b, x);
    }

    /// Improves `x`, at the cost of `degree` applications of `A`.
    pub fn improve(
        &mut self,
        polynomial: Polynomial,
        apply: Map<T>,
        inverse_diagonal: &[T],
        b: &[T],
        x: &mut [T],
    ) {
        self.update.resize(x.len(), T::zero());
        self.iterate(0, polynomial, apply, inverse_diagonal, b, x);
    }

    fn iterate(
        &mut self,
        first: usize,
        Polynomial { spectrum, degree }: Polynomial,
        apply: Map<T>,
        inverse_diagonal: &[T],
        b: &[T],
        x: &mut [T],
    ) {
        let (center, focus_squared) = (spectrum.center(), spectrum.focus_squared());
        self.image.resize(x.len(), T::zero());
        let mut step = center.recip();
        for k in first..degree {
            step = match k {
                0 => step,
                1 => (center - focus_squared * step / 2.0).recip(),
                _ => (center - focus_squared * step / 4.0).recip(),
            };
            let (momentum, step) = (T::constant(center * step - 1.0), T::constant(step));
            apply(x, &mut self.image);
            for_chunks((&mut *x, &mut self.update[..]), GRAIN, |range, (x, update)| {
                let (scale, b) = (&inverse_diagonal[range.clone()], &b[range.clone()]);
                let inputs = scale.iter().zip(b).zip(&self.image[range]);
                for ((x, update), ((&scale, &b), &image)) in x.iter_mut().zip(update).zip(inputs) {
                    *update = momentum * *update + step * scale * (b - image);
                    *x += *update;
                }
            });
        }
    }
}
