//! Backward differentiation formulas (BDF) and extrapolation, of first or second order, for steps
//! of varying size.

use crate::parallel::{GRAIN, for_chunks};

/// The weights of one step, from level n to level n + 1:
///
/// ```text
/// ∂ₜv ≈ rate vₙ₊₁ − past[0] vₙ − past[1] vₙ₋₁        v* = ahead[0] vₙ + ahead[1] vₙ₋₁
/// ```
#[derive(Clone, Copy)]
pub struct Bdf {
    pub order: usize,
    pub size: f64,
    /// The size of the step that led to level n.
    pub previous_size: f64,
    pub rate: f64,
    pub past: [f64; 2],
    ahead: [f64; 2],
}

impl Bdf {
    pub fn new(order: usize, size: f64, previous_size: f64) -> Self {
        // With this ratio of steps at zero, BDF2 turns into BDF1.
        let ratio = if order == 2 { size / previous_size } else { 0.0 };
        Self {
            order,
            size,
            previous_size,
            rate: (1.0 + 2.0 * ratio) / (1.0 + ratio) / size,
            past: [(1.0 + ratio) / size, -ratio * ratio / (1.0 + ratio) / size],
            ahead: [1.0 + ratio, -ratio],
        }
    }

    /// The first half of a step of first order.
    pub fn first_half(self) -> Self {
        Self { size: self.size / 2.0, rate: 2.0 * self.rate, past: [2.0 * self.rate, 0.0], ..self }
    }

    /// Sets the extrapolated value `v*` from the levels n and n − 1.
    pub fn extrapolate(self, old: [&[f64]; 2], extrapolated: &mut [f64]) {
        combine(self.ahead, old, extrapolated);
    }

    /// Sets `past[0] vₙ + past[1] vₙ₋₁`, the known part of the time derivative.
    pub fn sum_past(self, old: [&[f64]; 2], past: &mut [f64]) {
        combine(self.past, old, past);
    }

    /// Turns `fluxes` into means over the step, given those over the `previous` one. BDF2 sets a
    /// flux against the changes in two steps. This takes out the earlier one, so that with every
    /// scheme the step times the flux is what has left in it.
    pub fn average_over_step(self, fluxes: &mut [f64], previous: &[f64]) {
        for (flux, old) in fluxes.iter_mut().zip(previous) {
            *flux = (*flux - self.past[1] * self.previous_size * old) / (self.rate * self.size);
        }
    }
}

/// `result = a newer + b older`
pub fn combine([a, b]: [f64; 2], [newer, older]: [&[f64]; 2], result: &mut [f64]) {
    for_chunks(result, GRAIN, |range, result| {
        let levels = newer[range.clone()].iter().zip(&older[range]);
        result
            .iter_mut()
            .zip(levels)
            .for_each(|(sum, (newer, older))| *sum = a * newer + b * older);
    });
}
