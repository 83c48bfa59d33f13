//! The velocity's preconditioner with a sharp interface. The usual one has one velocity, and sees the
//! phases mixed in the cut cells. A solve for those cells follows it, as in a
//! multiplicative Schwarz method.

use super::FlowSystem;
use super::patches::PatchSolver;
use crate::flow::CutTerms;
use crate::flow::forms::Momentum;
use crate::linalg::Map;
use crate::linalg::vector::{add, fill, update};

pub struct AroundCutCells {
    pub patches: PatchSolver,
    residual: Vec<f32>,
    correction: Vec<f32>,
}

impl AroundCutCells {
    pub fn new(system: &FlowSystem, cut: &CutTerms) -> Self {
        Self {
            patches: PatchSolver::new(system.grid, cut),
            residual: vec![0.0; system.velocity_len()],
            correction: vec![0.0; system.grid.velocity_len()],
        }
    }

    /// `z ≈ A⁻¹ r`, where `mixed` is the usual preconditioner.
    pub fn precondition(
        &mut self,
        system: &FlowSystem,
        operator: &Momentum,
        mixed: Map<f32>,
        r: &[f32],
        z: &mut [f32],
    ) {
        let (Self { patches, residual, correction }, grid) = (self, system.grid);
        let cut = system.cut.expect("the system has cut cells");
        let (d, usual) = (grid.velocity_components(), ..correction.len());
        // The usual preconditioner knows one fluid at each node, so it leaves those of cut cells alone.
        residual.copy_from_slice(r);
        cut.spaces.quadratic.pairs().for_each(|(usual, _)| residual[usual * d..][..d].fill(0.0));
        fill(z, 0.0);
        system.boundary.constraints.project(&mut residual[usual]);
        mixed(&residual[usual], correction);
        add(&mut z[usual], 1.0, correction);
        for (usual, second) in cut.spaces.quadratic.pairs() {
            (0..d).for_each(|k| z[second * d + k] += correction[usual * d + k]);
        }
        // This residual is right in the rows of the cut cells.
        cut.constraints.project(z);
        system.apply_in(Some(&cut.batches), operator, z, residual);
        update(residual, r, |image, r| r - image);
        patches.correct(grid, cut, residual, z);
        cut.constraints.project(z);
    }
}
