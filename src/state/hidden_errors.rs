//! Errors of the time stepping that its results do not show, summed over a run.

use serde::{Deserialize, Serialize};

use crate::interface::Repairs;

use crate::transport::ForcedCorrection;

/// The errors of the limiter, of the projection and of a sharp interface. The field names are part
/// of a checkpoint's format.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct HiddenErrors {
    /// What the limiter has had to force, as a share of the density's range times the volume: in
    /// all steps together, and in the worst one.
    pub limiter_total: f64,
    pub limiter_greatest: f64,
    /// The number of steps in which the limiter ran out of rounds.
    pub limiter_unfinished: usize,
    /// For the fractional step, the integrals over time of `‖√ρ (û − u)‖` and of `‖√ρ u‖`.
    pub projected: f64,
    pub moved: f64,
    /// The volume that has passed from one fluid to the other at a sharp interface, in either
    /// direction.
    #[serde(default)]
    pub lost_volume: f64,
    /// What the motion of a sharp interface has needed.
    #[serde(default)]
    pub repairs: Repairs,
}

impl HiddenErrors {
    pub fn add_limiter(&mut self, leftover: ForcedCorrection) {
        self.limiter_total += leftover.correction;
        self.limiter_greatest = self.limiter_greatest.max(leftover.correction);
        self.limiter_unfinished += usize::from(leftover.ran_out_of_rounds);
    }

    pub fn add_projection(&mut self, step: f64, [projected, moved]: [f64; 2]) {
        self.projected += step * projected;
        self.moved += step * moved;
    }
}
