//! The preconditioner with a sharp interface. The usual one sees the two fluids mixed in the cut
//! cells. A direct solve for those cells' unknowns goes before and after it, as in a multiplicative
//! Schwarz method.

use super::FlowSystem;
use crate::linalg::Map;
use crate::linalg::vector::update;
use crate::parallel::Float;

pub struct AroundBand<'a, T> {
    system: &'a FlowSystem<'a>,
    residual: Vec<T>,
    correction: Vec<T>,
}

impl<'a, T: Float> AroundBand<'a, T> {
    pub fn new(system: &'a FlowSystem<'a>) -> Self {
        Self { system, residual: Vec::new(), correction: Vec::new() }
    }

    /// `z ≈ A⁻¹ r`, where `invert` is the usual preconditioner. `apply` is `A`, at least in the
    /// rows and the columns of the band's unknowns.
    pub fn precondition(&mut self, apply: Map<T>, invert: Map<T>, r: &[T], z: &mut [T]) {
        let Self { system, residual, correction } = self;
        let Some(band) = system.band else { return invert(r, z) };
        residual.resize(r.len(), T::zero());
        correction.resize(r.len(), T::zero());
        let mut find_residual = |z: &mut [T], residual: &mut [T]| {
            system.boundary.constraints.project(z);
            apply(z, residual);
            update(residual, r, |image, r| r - image);
        };

        z.fill(T::zero());
        band.precondition(system.grid, r, z);
        find_residual(z, residual);
        invert(residual, correction);
        update(z, correction, |z, correction| z + correction);

        find_residual(z, residual);
        band.precondition(system.grid, residual, z);
        system.boundary.constraints.project(z);
    }
}
