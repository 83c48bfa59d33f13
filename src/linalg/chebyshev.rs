//! Chebyshev iteration on a preconditioned operator. It needs no inner products, and an ellipse
//! in place of the usual interval lets it serve operators with convection (Manteuffel, 1977).

use super::Map;
use super::vector::{scale, update};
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

    /// Moves the centre to one, and returns the factor that the operator needs for that.
    pub fn normalise(&mut self) -> f64 {
        let factor = self.center().recip();
        let half_width = self.half_width() * factor;
        *self = Self {
            low: 1.0 - half_width,
            high: 1.0 + half_width,
            imaginary: self.imaginary * factor,
        };
        factor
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
    residual: Vec<T>,
    direction: Vec<T>,
}

impl<T: Float> Chebyshev<T> {
    /// `x ≈ A⁻¹ b`, at the cost of `degree − 1` applications of `A`. `base` is a rough inverse.
    pub fn approximate(
        &mut self,
        polynomial: Polynomial,
        apply: Map<T>,
        base: Map<T>,
        b: &[T],
        x: &mut [T],
    ) {
        base(b, x);
        let center = polynomial.spectrum.center();
        if (center - 1.0).abs() > 1e-12 {
            scale(x, center.recip());
        }
        if polynomial.degree > 1 {
            self.update.resize(x.len(), T::zero());
            update(&mut self.update, x, |_, x| x);
            self.iterate(1, polynomial, apply, base, b, x);
        }
    }

    /// Improves `x`, at the cost of `degree` applications of `A`.
    pub fn improve(
        &mut self,
        polynomial: Polynomial,
        apply: Map<T>,
        base: Map<T>,
        b: &[T],
        x: &mut [T],
    ) {
        self.iterate(0, polynomial, apply, base, b, x);
    }

    /// `b − A x`, in room that is free between two calls.
    pub fn residual(&mut self, apply: Map<T>, b: &[T], x: &[T]) -> &[T] {
        self.residual.resize(x.len(), T::zero());
        apply(x, &mut self.residual);
        update(&mut self.residual, b, |image, b| b - image);
        &self.residual
    }

    fn iterate(
        &mut self,
        first: usize,
        Polynomial { spectrum, degree }: Polynomial,
        apply: Map<T>,
        base: Map<T>,
        b: &[T],
        x: &mut [T],
    ) {
        let (center, focus_squared) = (spectrum.center(), spectrum.focus_squared());
        let Self { update: change, residual, direction } = self;
        [&mut *change, residual, direction]
            .into_iter()
            .for_each(|vector| vector.resize(x.len(), T::zero()));
        let mut step = center.recip();
        for k in first..degree {
            step = match k {
                0 => step,
                1 => (center - focus_squared * step / 2.0).recip(),
                _ => (center - focus_squared * step / 4.0).recip(),
            };
            let (momentum, step) = (T::constant(center * step - 1.0), T::constant(step));
            apply(x, residual);
            update(residual, b, |image, b| b - image);
            base(residual, direction);
            for_chunks((&mut *x, &mut change[..]), GRAIN, |range, (x, change)| {
                for ((x, change), &direction) in x.iter_mut().zip(change).zip(&direction[range]) {
                    *change = momentum * *change + step * direction;
                    *x += *change;
                }
            });
        }
    }
}
