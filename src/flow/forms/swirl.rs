//! The centrifugal correction, which keeps a rigid rotation rigid.
//!
//! The pressure `½ρω²r²` of such a rotation is not linear, and what the pressure's elements miss of
//! it would drive currents. That part is `κw`, with `κ = ½ρc (1 − I(r²)/r²)`. Here `w` is the
//! swirl, `c` the advecting velocity's, and `I` interpolates linearly. The momentum equation gets
//!
//! ```text
//! (κ ∇·u, w') − (κ w, ∇·u')
//! ```
//!
//! for the test function `u'` with the swirl `w'`. The first term is zero for an exact solution. It
//! makes the sum skew, so that the correction does no work. Consistent inertia has that term once
//! more, for the advecting velocity: small waves on the rotation then gain no energy.

use crate::linalg::{Tensor, Vector, VectorAndGradient};
use crate::parallel::Number;

/// The factors of the test function, for a velocity `u` and the `coefficient` `κ`.
#[inline(always)]
pub fn centrifugal_correction<R: Number, const D: usize>(
    coefficient: R,
    u: VectorAndGradient<R, D>,
) -> VectorAndGradient<R, D> {
    let mut value = Vector::zero();
    value[D - 1] = coefficient * u.gradient.trace();
    VectorAndGradient {
        value,
        gradient: Tensor::zero().plus_diagonal(-coefficient * u.value[D - 1]),
    }
}
