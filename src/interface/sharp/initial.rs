//! The level set at the start.

use super::super::region::gradients;
use crate::case::{Case, InitialComposition, InputResult};
use crate::fem::{Grid, LevelSet};
use crate::linalg::Point;
use crate::sampling::{Data, ValidRange};

/// The factor by which a formula's slope at a node may differ from the greatest towards its neighbours.
const MISFIT: f64 = 2.0;

/// A region's formula over its slope is the distance from its edge, to first order.
pub fn initial_level_set(case: &Case, grid: &Grid) -> InputResult<LevelSet> {
    let (far, space) = (LevelSet::far_on(grid), &grid.quadratic);
    let distance = match &case.flow.initial_composition {
        InitialComposition::Formula(fraction) => {
            vec![if fraction.value.is_zero() { -far } else { far }; space.len()]
        }
        InitialComposition::Region { fluid, formula } => {
            let sign = if case.flow.fluids.is_carried(*fluid) { 1.0 } else { -1.0 };
            let values = Data::scalar(formula, ValidRange::Finite).interpolate(grid, space)?;
            let slopes = plausible_slopes(grid, &values, &gradients(grid, space, &formula.value));
            let mut distance = Vec::from_iter(values.iter().zip(slopes).map(|(&value, slope)| {
                // Where a comparison is false it is zero, and that belongs to the other fluid.
                let at_zero = if slope == 0.0 { -far } else { 0.0 };
                sign * if value == 0.0 { at_zero } else { (value / slope).clamp(-far, far) }
            }));
            limit_to_cells(grid, &mut distance, far);
            distance
        }
    };
    Ok(LevelSet::new(grid, distance, far))
}

/// The size of the `gradients` at each quadratic unknown. Unless it is zero, it is kept close to
/// what the `values` around it show, since at a kink of the formula it may be anything.
fn plausible_slopes(grid: &Grid, values: &[f64], gradients: &[Point]) -> Vec<f64> {
    let mut squares = vec![0.0_f64; values.len()];
    for cell in 0..grid.mesh.cells() {
        let nodes = || grid.quadratic.regular(grid.mesh.nodes(cell).iter().copied());
        for (i, node) in nodes() {
            for (j, other) in nodes().filter(|at| at.0 != i) {
                let apart = grid.mesh.position(other) - grid.mesh.position(node);
                squares[i] = squares[i].max((values[j] - values[i]).powi(2) / apart.dot(apart));
            }
        }
    }
    let plausible = |(gradient, square): (&Point, f64)| match (gradient.norm(), square.sqrt()) {
        (slope, secant) if slope > 0.0 && secant.is_normal() => {
            slope.clamp(secant / MISFIT, secant * MISFIT)
        }
        (slope, _) => slope,
    };
    gradients.iter().zip(squares).map(plausible).collect()
}

/// No node is farther from the interface than from a node on its other side. This gives a distance
/// to a formula that has no slope, as a comparison has not.
pub(super) fn limit_to_cells(grid: &Grid, distance: &mut [f64], far: f64) {
    let given = distance.to_vec();
    let at = |node: u32| given[grid.quadratic.unknown(node)];
    for nodes in (0..grid.mesh.cells()).map(|cell| grid.mesh.nodes(cell)) {
        if nodes.iter().all(|&node| (at(node) > 0.0) == (at(nodes[0]) > 0.0)) {
            continue;
        }
        for &node in nodes {
            let opposite = nodes.iter().filter(|&&other| (at(other) > 0.0) != (at(node) > 0.0));
            let gap = |&other: &u32| (grid.mesh.position(other) - grid.mesh.position(node)).norm();
            let nearest = opposite.map(gap).fold(far, f64::min);
            let limit = if at(node).abs() < far { 2.0 * nearest } else { 0.5 * nearest };
            let value = &mut distance[grid.quadratic.unknown(node)];
            *value = value.clamp(-limit, limit);
        }
    }
}
