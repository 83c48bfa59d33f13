//! Quadratic fields in Bernstein's basis. Its functions are positive and sum to one, so bounds on
//! the coefficients hold everywhere, and each has a positive volume, on simplices too. Lohmann et
//! al. limit in this basis.

use crate::fem::Grid;
use crate::linalg::{Matrix, Pattern};
use crate::mesh::Shape;

pub struct Bernstein {
    pub to_coefficients: Matrix,
    pub to_values: Matrix,

    /// The pattern that couples the unknowns of each subcell, which is a cell halved along every
    /// axis.
    pub neighbours: Pattern,
}

impl Bernstein {
    pub fn new(grid: &Grid) -> Self {
        let (mesh, halves) = (&grid.mesh, Shape::ALL.map(|shape| shape.children(0)));
        let count = 1 << mesh.dimension;
        let members = |half: usize| {
            let (nodes, shape) = (mesh.nodes(half / count), mesh.shape(half / count));
            halves[shape as usize][half % count]
                .iter()
                .map(|&local| grid.quadratic.unknown(nodes[local]) as u32)
        };

        Self {
            to_coefficients: along_edges(grid, 2.0, -0.5),
            to_values: along_edges(grid, 0.5, 0.25),
            neighbours: Pattern::of_groups(grid.quadratic.len(), count * mesh.cells(), members)
                .shared(&grid.quadratic.ownership),
        }
    }
}

/// Replaces the middle of each edge by a sum of itself and the two ends. On quadrilaterals and
/// hexahedra it does so along each axis.
fn along_edges(grid: &Grid, middle: f64, end: f64) -> Matrix {
    let (mesh, homes) = (&grid.mesh, grid.homes());
    Matrix::from_rows(homes.len(), homes.len(), |range, rows| {
        for &(cell, local) in &homes[range] {
            let parents = mesh.shape(cell).parents();
            let axes = |node: usize| parents[node].len().ilog2() as i32;
            let is_around =
                |&node: &usize| parents[node].iter().all(|v| parents[local].contains(v));
            rows.push((0..parents.len()).filter(is_around).map(|node| {
                let weight = middle.powi(axes(node)) * end.powi(axes(local) - axes(node));
                (grid.quadratic.unknown(mesh.nodes(cell)[node]) as u32, weight)
            }));
        }
    })
    .shared(&grid.quadratic.ownership)
}
