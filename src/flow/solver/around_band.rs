//! The preconditioner with a sharp interface. The usual one sees the two fluids mixed in the cut
//! cells. A direct solve for those cells' unknowns goes before and after it, as in a multiplicative
//! Schwarz method. Cells with a steep viscosity need such a solve only after it.

use super::FlowSystem;
use crate::fem::Selection;
use crate::flow::band::SteepCells;
use crate::linalg::Map;
use crate::linalg::vector::update;
use crate::parallel::Float;

pub struct AroundBand<'a, T> {
    system: &'a FlowSystem<'a>,
    steep: Option<&'a SteepCells>,
    residual: Vec<T>,
    correction: Vec<T>,
}

impl<'a, T: Float> AroundBand<'a, T> {
    pub fn new(system: &'a FlowSystem<'a>, steep: Option<&'a SteepCells>) -> Self {
        Self { system, steep, residual: Vec::new(), correction: Vec::new() }
    }

    /// The batches in which `A` is needed.
    pub fn batches(&self) -> Selection<'a> {
        self.system
            .band
            .map(|band| &band.batches[..])
            .or(self.steep.map(|steep| &steep.batches[..]))
    }

    /// `z ≈ A⁻¹ r`, where `invert` is the usual preconditioner. `apply` is `A`, at least in the
    /// rows and the columns of the band's unknowns.
    pub fn precondition(&mut self, apply: Map<T>, invert: Map<T>, r: &[T], z: &mut [T]) {
        let Self { system, steep, residual, correction } = self;
        let mut find_residual = |z: &mut [T], residual: &mut Vec<T>| {
            residual.resize(r.len(), T::zero());
            system.boundary.constraints.project(z);
            apply(z, residual);
            update(residual, r, |image, r| r - image);
        };
        if let Some(band) = system.band {
            correction.resize(r.len(), T::zero());
            z.fill(T::zero());
            band.precondition(system.grid, r, z);
            find_residual(z, residual);
            invert(residual, correction);
            update(z, correction, |z, correction| z + correction);
            find_residual(z, residual);
            band.precondition(system.grid, residual, z);
        } else {
            invert(r, z);
            let Some(steep) = steep else { return };
            find_residual(z, residual);
            steep.precondition(system.grid, residual, z);
        }
        system.boundary.constraints.project(z);
    }
}
