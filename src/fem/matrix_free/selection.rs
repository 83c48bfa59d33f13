//! Selects batches, for kernels whose result is needed in a part of the mesh only.

use crate::fem::Grid;
use crate::fem::grid::{Batch, unknowns_of};
use crate::linalg::Pattern;

/// The quadratic unknowns are selected in groups of this many consecutive ones.
pub const GROUP: usize = 16;

/// Whether each batch is selected. `None` selects all.
pub type Selection<'a> = Option<&'a [bool]>;

/// Where the cells and the unknowns are among the batches.
pub struct BatchIndex {
    /// `None` for a ghost cell that takes no part in sums.
    batch_of_cell: Vec<Option<u32>>,
    groups_of_batches: Pattern,
    /// The groups with an unknown that another rank has too.
    shared_groups: Vec<usize>,
}

impl BatchIndex {
    pub(in crate::fem) fn new(grid: &Grid) -> Self {
        let (space, mut batch_of_cell) = (&grid.quadratic, vec![None; grid.mesh.cells()]);
        for (batch, index) in grid.batches.iter().zip(0..) {
            batch.cells.iter().for_each(|&cell| batch_of_cell[cell as usize] = Some(index));
        }
        let of_batches = grid.batches.chunks(1).map(|batch| {
            groups_of(unknowns_of(batch, [space, &grid.linear]))
                .into_iter()
                .map(|group| group as u32)
        });
        Self {
            batch_of_cell,
            groups_of_batches: Pattern::of_rows(space.len().div_ceil(GROUP), of_batches),
            shared_groups: groups_of(space.halo().sent().chain(space.ownership.owned..space.len())),
        }
    }
}

fn groups_of(unknowns: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut groups = Vec::from_iter(unknowns.map(|unknown| unknown / GROUP));
    groups.sort_unstable();
    groups.dedup();
    groups
}

impl Grid {
    /// Whether each batch has any of these `cells`.
    pub fn batches_with(&self, cells: impl Iterator<Item = usize>) -> Vec<bool> {
        let (index, mut batches) = (self.batch_index(), vec![false; self.batch_count()]);
        let found = cells.filter_map(|cell| index.batch_of_cell[cell]);
        found.for_each(|batch| batches[batch as usize] = true);
        batches
    }

    /// Selects the `batches` that have an unknown of the selected `groups`. Groups that ranks share
    /// are selected first, so that the ranks agree on them.
    pub fn select_batches(&self, groups: &mut [bool], batches: &mut Vec<bool>) {
        let index = self.batch_index();
        index.shared_groups.iter().for_each(|&group| groups[group] = true);
        let rows = index.groups_of_batches.rows(0..self.batch_count());
        batches.clear();
        batches.extend(rows.map(|own| own.iter().any(|&group| groups[group as usize])));
    }

    /// The batch that has a cell, and the cell's lane there.
    pub(in crate::fem) fn lane_of(&self, cell: usize) -> Option<(&Batch, usize)> {
        let batch = &self.batches[self.batch_index().batch_of_cell[cell]? as usize];
        Some((batch, batch.cells.iter().position(|&own| own as usize == cell)?))
    }

    pub fn is_selected(&self, selection: Selection, cell: usize) -> bool {
        selection.is_none_or(|batches| {
            self.batch_index().batch_of_cell[cell].is_none_or(|batch| batches[batch as usize])
        })
    }
}
