//! The level set from nodal values that a program gives. Only their zero and their sign count, so
//! they need not be a distance.

use super::initial::limit_to_cells;
use crate::fem::{Grid, LevelSet, ScalarView};
use crate::linalg::Point;
use crate::mesh::{Basis, Shape};
use crate::parallel::{gather_on_all_ranks, map_in_order};

/// Values are a distance already if their median slope at the interface is this near to one.
const SLOPE_SLACK: f64 = 0.1;
/// No distance rises by more than this many times a cell's diameter within the cell.
const STEEPEST: f64 = 2.0;

/// Collective: the interface that is the zero of the `values`, which take the place of the
/// `present` ones. Those that differ are divided by their slope unless they are a distance.
pub fn given_level_set(grid: &Grid, present: &LevelSet, mut values: Vec<f64>) -> LevelSet {
    let far = present.far;
    let is_changed = Vec::from_iter(values.iter().zip(&present.distance).map(|(a, b)| a != b));
    let is_crossed = |&cell: &usize| {
        [true, false].iter().all(|&side| grid.unknowns(cell).any(|i| (values[i] > 0.0) == side))
    };
    let crossed = Vec::from_iter((0..grid.mesh.cells()).filter(is_crossed));
    let at_interface = slopes(grid, &values, &crossed);
    let own = (0..grid.quadratic.ownership.owned).filter(|&i| is_changed[i]);
    let mut all = gather_on_all_ranks(own.filter_map(|i| at_interface[i]).collect());
    all.sort_by(f64::total_cmp);

    if all.get(all.len() / 2).is_some_and(|median| (median - 1.0).abs() > SLOPE_SLACK) {
        let mut around = Vec::from_iter(crossed.iter().flat_map(|&cell| grid.adjacent(cell)));
        around.sort_unstable();
        around.dedup();
        let beside = slopes(grid, &values, &around);
        for (i, value) in values.iter_mut().enumerate().filter(|own| is_changed[own.0]) {
            let distance = *value / at_interface[i].or(beside[i]).unwrap_or(0.0);
            *value = if distance.is_nan() { 0.0 } else { distance };
        }
    }
    values.iter_mut().for_each(|value| *value = value.clamp(-far, far));
    cut_off_jumps(grid, &mut values, far, |i| is_changed[i] && at_interface[i].is_none());
    limit_to_cells(grid, &mut values, far);
    LevelSet::new(grid, values, far)
}

/// The slope at each unknown of these `cells`, from the mean of their gradients there.
fn slopes(grid: &Grid, values: &[f64], cells: &[usize]) -> Vec<Option<f64>> {
    let (bases, field) = (Shape::ALL.map(Basis::at_nodes), ScalarView::quadratic(values));
    let in_cell = |&cell: &usize| {
        let at_nodes = grid.unknowns(cell).zip(&bases[grid.mesh.shape(cell) as usize]);
        at_nodes.map(move |(i, basis)| (i, grid.evaluator(cell, basis).scalar_gradient(field)))
    };
    let gradients = map_in_order(cells.len(), 64, |range| {
        Vec::from_iter(cells[range].iter().flat_map(in_cell))
    });
    let mut sums = vec![(Point::zero(), 0.0); values.len()];
    for (i, gradient) in gradients.into_iter().flatten() {
        sums[i] = (sums[i].0 + gradient, sums[i].1 + 1.0);
    }
    // The square of a slope may overflow or vanish.
    let norm = |sum: Point| sum[0].hypot(sum[1]).hypot(sum[2]);
    sums.into_iter().map(|(sum, count)| (count > 0.0).then(|| norm(sum) / count)).collect()
}

/// Sets values that jump within a cell to `far`, if they `may_change`. A quadratic through them
/// would dip below zero, as at the edge of the band of a level set that has been shifted.
fn cut_off_jumps(grid: &Grid, values: &mut [f64], far: f64, may_change: impl Fn(usize) -> bool) {
    for cell in 0..grid.mesh.cells() {
        let [lower, upper] = grid.mesh.extent(grid.mesh.nodes(cell).iter().copied());
        let least = grid.unknowns(cell).map(|i| values[i].abs()).fold(far, f64::min);
        let greatest = least + STEEPEST * (upper - lower).norm();
        for i in grid.unknowns(cell).filter(|&i| may_change(i)) {
            if values[i].abs() > greatest {
                values[i] = far.copysign(values[i]);
            }
        }
    }
}
