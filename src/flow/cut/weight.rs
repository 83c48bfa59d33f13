//! Lets both phases rest in curved cells too.
//!
//! There the hydrostatic pressure `ρg·x` is not linear between the vertices. What a linear pressure
//! lacks of it is known, and is split off: its gradient leaves the weight, and its jump acts on the
//! interface.

use super::CutInput;
use crate::fem::{Grid, Location};
use crate::linalg::Point;

fn is_curved(grid: &Grid, cell: usize) -> bool {
    !grid.is_affine(cell) && grid.mesh.is_curved(cell)
}

/// `g·x` less its linear interpolant.
pub fn unresolved_height(grid: &Grid, gravity: Point, at: Location) -> f64 {
    if grid.is_affine(at.cell) {
        return 0.0;
    }
    let (position, basis) = (grid.cell_map(at.cell).at(at.reference).position, at.basis(grid));
    let vertices = grid.mesh.vertices(at.cell).zip(basis.linear);
    vertices
        .map(|(node, shape)| shape.value * gravity.dot(position - grid.mesh.position(node)))
        .sum()
}

/// The density times the [`unresolved_height`] at each quadratic unknown, or `None` if that is zero.
pub(super) fn in_curved_cells(input: &CutInput) -> Option<Vec<f64>> {
    let (grid, gravity, mut potential) = (input.grid, input.gravity(), None);
    (gravity != Point::zero()).then_some(())?;
    for cell in (0..grid.mesh.cells()).filter(|&cell| is_curved(grid, cell)) {
        let potential = potential.get_or_insert_with(|| vec![0.0; grid.quadratic.len()]);
        let nodes = grid.mesh.nodes(cell);
        for (&node, parents) in nodes.iter().zip(grid.mesh.shape(cell).parents()) {
            let height = |&parent: &usize| {
                gravity.dot(grid.mesh.position(node) - grid.mesh.position(nodes[parent]))
            };
            let unknown = grid.quadratic.unknown(node);
            let density = input.density(input.level_set.phase(unknown));
            potential[unknown] =
                density * parents.iter().map(height).sum::<f64>() / parents.len() as f64;
        }
    }
    potential
}
