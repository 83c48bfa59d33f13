//! Chebyshev iteration on a preconditioned operator. It needs no inner products, and an ellipse
//! in place of the usual interval lets it serve operators with convection (Manteuffel, 1977).

use serde::{Deserialize, Serialize};

use super::Map;
use super::vector::{assign, update};
use crate::parallel::{GRAIN, for_chunks};

/// An ellipse that encloses an operator's eigenvalues. It spans `low` to `high` on the positive
/// real axis, and `imaginary` is its other semi-axis.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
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

    /// The squared distance from the centre to a focus; negative if the ellipse is taller than
    /// wide.
    fn focus_squared(self) -> f64 {
        self.half_width().powi(2) - self.imaginary.powi(2)
    }

    /// Scales the ellipse so that its centre is at one. Returns the factor, by which the operator
    /// must be scaled too.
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

    /// The asymptotic factor by which each Chebyshev iteration reduces the error.
    pub fn convergence_rate(self) -> f64 {
        let center = self.center();
        (self.half_width() + self.imaginary)
            / (center + (center * center - self.focus_squared()).sqrt())
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Polynomial {
    pub spectrum: Spectrum,
    pub degree: usize,
}

impl Polynomial {
    /// The polynomial of least degree that reduces the error by `factor`. The degree is huge if the
    /// iteration does not converge on this spectrum.
    pub fn reducing(spectrum: Spectrum, factor: f64) -> Self {
        let rate = spectrum.convergence_rate();
        let degree = if rate < 1.0 { (factor / 2.0).ln() / rate.ln() } else { f64::INFINITY };
        Self { spectrum, degree: (degree.ceil() as usize).max(1) }
    }

    /// The coefficients of each iteration's update: that of the previous update, and that of the
    /// preconditioned residual.
    pub fn recurrence(self) -> impl Iterator<Item = (f32, f32)> {
        let (center, focus_squared) = (self.spectrum.center(), self.spectrum.focus_squared());
        (0..self.degree).scan(0.0, move |step, k| {
            let pull = focus_squared * *step / if k == 1 { 2.0 } else { 4.0 };
            *step = (center - pull).recip();
            Some(((pull * *step) as f32, *step as f32))
        })
    }
}

#[derive(Default)]
pub struct Chebyshev {
    change: Vec<f32>,
    image: Vec<f32>,
    direction: Vec<f32>,
}

impl Chebyshev {
    /// `x ≈ A⁻¹ b` from a zero guess, for `degree − 1` applications of `A`. `base` is the
    /// preconditioner, scaled so that the preconditioned spectrum is centred at one.
    pub fn approximate(
        &mut self,
        polynomial: Polynomial,
        apply: Map<f32>,
        base: Map<f32>,
        b: &[f32],
        x: &mut [f32],
    ) {
        base(b, x);
        if polynomial.degree == 1 {
            return;
        }
        let Self { change, image, direction } = self;
        [&mut *change, image, direction].into_iter().for_each(|vector| vector.resize(x.len(), 0.0));
        assign(change, 1.0, x);
        for (momentum, step) in polynomial.recurrence().skip(1) {
            apply(x, image);
            update(image, b, |image, b| b - image);
            base(image, direction);
            for_chunks((&mut *x, &mut change[..]), GRAIN, |rows, (x, change)| {
                for ((x, change), direction) in x.iter_mut().zip(change).zip(&direction[rows]) {
                    *change = momentum * *change + step * direction;
                    *x += *change;
                }
            });
        }
    }
}
