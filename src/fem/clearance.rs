//! How deep each cell of an adapted mesh lies within the cells of the finest level.

use super::Grid;
use crate::parallel::any_rank;

/// The greatest clearance that is told apart from all greater ones.
pub const MAX_CLEARANCE: u8 = 64;

/// Collective: the [clearance](Grid::clearance) of each cell, or none unless the mesh is adapted.
pub(super) fn clearances(grid: &Grid) -> Vec<u8> {
    let mesh = &grid.mesh;
    if !mesh.is_adapted() {
        return Vec::new();
    }
    let (mut clearances, mut is_reached) =
        (vec![MAX_CLEARANCE; mesh.cells()], vec![0_u8; grid.quadratic.len()]);
    let (mut front, mut pending): (Vec<_>, Vec<_>) =
        (0..mesh.cells()).partition(|&cell| mesh.coarseness(cell) > 0);
    for layer in 0..MAX_CLEARANCE {
        if !any_rank(!front.is_empty()) {
            break;
        }
        for &cell in &front {
            clearances[cell] = layer;
            grid.quadratic
                .regular(mesh.nodes(cell).iter().copied())
                .for_each(|(i, _)| is_reached[i] = 1);
        }
        grid.quadratic.update_ghosts(&mut is_reached);
        let touches = |cell: &mut usize| {
            mesh.vertices(*cell).any(|node| is_reached[grid.quadratic.unknown(node)] == 1)
        };
        front = pending.extract_if(.., touches).collect();
    }
    clearances
}

impl Grid {
    /// Zero for a cell that is coarser than the finest level, one for a cell that touches such a
    /// cell, and so on. From two on, a cell has no hanging nodes.
    pub fn clearance(&self, cell: usize) -> u8 {
        self.clearances.get(cell).copied().unwrap_or(MAX_CLEARANCE)
    }
}
