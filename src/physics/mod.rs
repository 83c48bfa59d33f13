//! Laws of the material and of motion, as functions of local values.

mod manufactured;

pub use manufactured::Solution;

use crate::linalg::{Point, Tensor};
use crate::parallel::Number;

/// `γ̇ = √(2 ∇ˢu : ∇ˢu)`
#[inline(always)]
pub fn shear_rate<R: Number, const D: usize>(velocity_gradient: Tensor<R, D>) -> R {
    let twice_strain = velocity_gradient + velocity_gradient.transpose();
    twice_strain.contract(twice_strain).scaled(0.5).sqrt()
}

/// `∇ × u`
pub fn vorticity(velocity_gradient: Tensor<f64, 3>) -> Point {
    let spin = velocity_gradient - velocity_gradient.transpose();
    Point::padded(&[spin[2][1], spin[0][2], spin[1][0]])
}
