//! A sharp interface on an adapted mesh. It lies in the finest cells, where no node hangs, and a
//! new mesh has those same cells. Only a budget of cells ever takes it to a coarser level.

use rstar::RTree;

use crate::failure::Failure;
use crate::fem::{Degree, FieldKind, Grid, INSIDE, LevelSet, Remap};
use crate::linalg::Point;
use crate::parallel::{any_rank, sum_over_ranks};

/// The least [clearance](Grid::clearance) of a cut cell, with which no cell that touches it has a
/// hanging node.
pub const SHARP_CLEARANCE: u8 = 3;
/// The steps of Newton's method that restore the volume on coarser cells.
const NEWTON_STEPS: usize = 8;

/// Collective: fails if an interface has come too near to coarser cells.
pub fn check_clearance(grid: &Grid, level_set: &LevelSet) -> Result<(), Failure> {
    let is_near =
        || level_set.own_cut_cells(grid).any(|cut| grid.clearance(cut.cell) < SHARP_CLEARANCE);
    if grid.mesh.is_adapted() && any_rank(is_near()) { Err(Failure::Escaped) } else { Ok(()) }
}

/// Collective: an interface on the `old` grid, on a new one. Also returns the volume that it has
/// lost.
pub fn remeshed_interface(old: &Grid, level_set: &LevelSet, remap: &Remap) -> (LevelSet, f64) {
    let (grid, far) = (remap.new, level_set.far);
    if grid.mesh.refinement.finest >= old.mesh.refinement.finest {
        return (LevelSet::new(grid, remap.distance(&level_set.distance, far), far), 0.0);
    }
    let volume = volume_inside(old, level_set);
    let mut new =
        LevelSet::new(grid, remap.distance(&distance_everywhere(old, level_set), far), far);
    for _ in 0..NEWTON_STEPS {
        let sweep = sum_over_ranks(new.own_cut_cells(grid).map(|cut| cut.sweep).sum());
        if sweep > 0.0 {
            let shift = (volume - volume_inside(grid, &new)) / sweep;
            new.distance
                .iter_mut()
                .filter(|value| value.abs() < far)
                .for_each(|value| *value += shift);
            new = LevelSet::new(grid, new.distance, far);
        }
    }
    let lost = volume - volume_inside(grid, &new);
    (new, lost)
}

/// Collective: an interface that may lie in coarse cells, on a mesh that has split them.
pub fn refined_interface(LevelSet { distance, far, .. }: &LevelSet, remap: &Remap) -> LevelSet {
    let interpolated = |values: &[f64]| remap.field(FieldKind::Scalar(Degree::Quadratic), values);
    let is_far = Vec::from_iter(distance.iter().map(|value| f64::from(value.abs() >= *far)));
    let mut new = remap.distance(distance, *far);
    for ((value, smooth), of_far) in
        new.iter_mut().zip(interpolated(distance)).zip(interpolated(&is_far))
    {
        if of_far == 0.0 {
            *value = smooth.clamp(-far, *far);
        }
    }
    LevelSet::new(remap.new, new, *far)
}

fn volume_inside(grid: &Grid, level_set: &LevelSet) -> f64 {
    let in_cell = |cell| match level_set.index_of(cell) {
        Some(index) => level_set.cut[index].volume(INSIDE),
        None => grid.cell_volume(cell) * f64::from(level_set.phase_of(grid, cell) == INSIDE),
    };
    sum_over_ranks(grid.mesh.own_cells().map(in_cell).sum())
}

/// The distance with a value beyond its band too, since coarser cut cells reach farther.
fn distance_everywhere(grid: &Grid, level_set: &LevelSet) -> Vec<f64> {
    let points = level_set.cut.iter().flat_map(|cut| &cut.surface).map(|at| at.position.0);
    let (points, mut distance) = (RTree::bulk_load(points.collect()), level_set.distance.clone());
    for (unknown, value) in
        distance.iter_mut().enumerate().filter(|own| own.1.abs() >= level_set.far)
    {
        let position = grid.position(&grid.quadratic, unknown);
        if let Some(nearest) = points.nearest_neighbor(position.0) {
            *value = (Point::padded(nearest) - position).norm().copysign(*value);
        }
    }
    grid.quadratic.update_ghosts(&mut distance);
    distance
}
