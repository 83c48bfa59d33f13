//! What a step knows of the past: the earlier time levels, and the weights that combine them.

use super::{EndOfStep, Level};
use crate::bdf::{Bdf, combine};
use crate::fem::FlowField;

/// The step from level n to level n + 1.
pub struct Step<'a> {
    pub bdf: Bdf,
    /// Levels n and n − 1. A step of first order gives the second no weight.
    pub old: [&'a Level; 2],
    /// The fractional step's projected velocity `ûₙ`.
    pub end_of_step: Option<&'a EndOfStep>,
    /// The pressures of level n − 2, if the step is of second order and there has been one.
    earlier_pressures: &'a [Vec<f64>],
}

impl<'a> Step<'a> {
    /// A step of as high an order as there are `old` levels.
    pub(super) fn new(
        size: f64,
        old: &'a [Level],
        earlier_pressures: &'a [Vec<f64>],
        end_of_step: Option<&'a EndOfStep>,
    ) -> Self {
        let order = old.len();
        Self {
            bdf: Bdf::new(order, size, old[0].step),
            old: [&old[0], &old[order - 1]],
            end_of_step,
            earlier_pressures: if order == 2 { earlier_pressures } else { &[] },
        }
    }

    /// Sets the extrapolated velocity `u*` and pressure `p*`.
    ///
    /// The pressure takes its slope over two steps, which is of second order too. The usual
    /// `2pₙ − pₙ₋₁` triples an oscillation from step to step, which would grow wherever
    /// `γ̇ ∂μ/∂p` exceeds one third.
    pub fn extrapolate_flow(&self, flow: &mut FlowField) {
        let old = self.old[0].flow.with_phases().zip(self.old[1].flow.with_phases());
        for (k, ((velocity, pressure), (latest, before))) in flow.splits_mut().zip(old).enumerate()
        {
            self.bdf.extrapolate([latest.velocity(), before.velocity()], velocity);
            match self.earlier_pressures.get(k) {
                None => self.bdf.extrapolate([latest.pressure(), before.pressure()], pressure),
                Some(earlier) => {
                    let ratio = self.bdf.size / (self.old[0].step + self.old[1].step);
                    combine([1.0 + ratio, -ratio], [latest.pressure(), earlier], pressure);
                }
            }
        }
    }
}
