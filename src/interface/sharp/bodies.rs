//! The connected bodies of both fluids.

use crate::fem::{Grid, INSIDE, LevelSet, OUTSIDE, Phase};
use crate::mesh::Face;

/// Which body each side of each cell belongs to.
pub struct Bodies {
    /// For each cell, the label of each phase's body.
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

    /// The phases in which a face has nodes.
    pub fn sides_of(grid: &Grid, level_set: &LevelSet, face: Face) -> std::ops::Range<Phase> {
        if !level_set.is_cut[face.cell] {
            let only = level_set.phase_of(grid, face.cell);
            return only..only + 1;
        }
        let has = |phase| level_set.touches(grid, face, phase);
        usize::from(!has(OUTSIDE))..1 + usize::from(has(INSIDE))
    }

    /// A phase's body in a cell. Where the interface only bulges into the cell, that is the body
    /// that it bulges from.
    pub fn of(&self, grid: &Grid, level_set: &LevelSet, cell: usize, phase: Phase) -> u64 {
        let has_node = |&cell: &usize| grid.unknowns(cell).any(|i| level_set.phase(i) == phase);
        let near = [cell].into_iter().chain(grid.adjacent(cell)).find(has_node);
        self.labels[2 * near.unwrap_or(cell) + phase]
    }
}
