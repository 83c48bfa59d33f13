//! The cells that the denser fluid has only just filled. Their old velocities are partly the
//! lighter fluid's, and with those BDF2 would speed a front up. So they are treated like cut cells.

use super::BandData;
use crate::fem::{LevelSet, Location, SidePoint};
use crate::interface::SHARP_CLEARANCE;

/// The interface, with those cells among its cut ones.
pub fn with_flooded_cells(data: &BandData) -> LevelSet {
    let (grid, level_set, velocity) = (data.grid, data.level_set, data.flow.advecting);
    let age = data.ages[data.levels().len() - 1];
    let is_flooded = |cell: usize| {
        let speed = grid
            .unknowns(cell)
            .map(|i| grid.symmetry.without_swirl(grid.nodal_velocity(velocity, i)).norm())
            .fold(0.0, f64::max);
        // A point was outside if the fluid that is there would leave in the same time.
        let was_outside = |&SidePoint { reference, .. }: &SidePoint| {
            let path = grid.velocity_at(velocity, Location { cell, reference }) * age;
            let ahead = grid.walk(
                cell,
                grid.cell_map(cell).at(reference).position + grid.symmetry.without_swirl(path),
            );
            !level_set.is_inside_at(grid, ahead)
        };
        grid.unknowns(cell).any(|i| level_set.distance[i] < speed * age)
            && level_set.points_in(grid, cell).iter().any(was_outside)
    };
    let has_contrast = data.fields.mixture.slope > 0.0;
    let is_wanted = |cell| {
        has_contrast
            && grid.clearance(cell) >= SHARP_CLEARANCE
            && level_set.contains(grid, cell)
            && is_flooded(cell)
    };
    level_set.with_whole_cells(grid, &level_set.cells_beside(grid, is_wanted))
}
