//! The connected bodies of both fluids.

use crate::fem::{Grid, LevelSet};
use crate::mesh::Face;

/// Which body each side of each cell belongs to.
pub struct Bodies {
    /// For each cell, the label of the body outside and that of the body inside.
    labels: Vec<u64>,
}

impl Bodies {
    /// Collective: two cells share a body if the face between them has a node in it.
    pub fn new(grid: &Grid, level_set: &LevelSet) -> Self {
        Self::joined_by(grid, level_set, grid.inner_faces())
    }

    /// Collective: the bodies if only these `faces` join cells.
    pub fn joined_by(
        grid: &Grid,
        level_set: &LevelSet,
        faces: impl Iterator<Item = [Face; 2]>,
    ) -> Self {
        let links = faces.flat_map(|faces| {
            let sides = Self::sides_of(grid, level_set, faces[0]);
            sides.map(move |side| faces.map(|face| 2 * face.cell + side))
        });
        Self { labels: grid.label_components(2, links) }
    }

    /// The sides of the interface on which a face has nodes: 0 outside and 1 inside.
    pub fn sides_of(grid: &Grid, level_set: &LevelSet, face: Face) -> std::ops::Range<usize> {
        let side = |node| usize::from(level_set.is_inside(grid.quadratic.unknown(node)));
        if !level_set.is_cut[face.cell] {
            let only = side(grid.mesh.nodes(face.cell)[0]);
            return only..only + 1;
        }
        let has = |wanted| grid.mesh.face_nodes(face).any(|node| side(node) == wanted);
        usize::from(!has(0))..1 + usize::from(has(1))
    }

    /// The body on one side of a cell. Where the interface only bulges into the cell, that is the
    /// body that it bulges from.
    pub fn of(&self, grid: &Grid, level_set: &LevelSet, cell: usize, is_inside: bool) -> u64 {
        let has_node =
            |&cell: &usize| grid.unknowns(cell).any(|i| level_set.is_inside(i) == is_inside);
        let near = [cell].into_iter().chain(grid.adjacent(cell)).find(has_node);
        self.labels[2 * near.unwrap_or(cell) + usize::from(is_inside)]
    }
}
