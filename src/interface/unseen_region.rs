//! Finds a part of an initial region, or a gap in it, that lies between the mesh's nodes.

use super::region::gradients;
use crate::fem::Grid;
use crate::formula::{Formula, Program};
use crate::linalg::Point;
use crate::parallel::greatest_of_ranks;

/// The multiples of a Newton step toward a formula's zero at which the region is sampled. The first
/// finds a thin film, and the last a drop that is given by the square of its radius.
const OVERSHOOTS: [f64; 3] = [1.02, 1.4, 1.9];

/// A point that is on the other side of the `region`'s edge than all nodes of the cells around it.
pub fn unseen_part(grid: &Grid, region: &Formula) -> Option<Point> {
    // The same point is named on any number of ranks.
    let score = |position: &Point| position.0.iter().sum::<f64>();
    let found = unseen_points(grid, region).into_iter().map(|found| found.1);
    let found = found.reduce(|best, next| if score(&next) > score(&best) { next } else { best });
    greatest_of_ranks(found.as_ref().map_or(f64::NEG_INFINITY, score), found)
}

/// Collective: all such points that are found in this rank's cells, each with its cell.
pub fn unseen_points(grid: &Grid, region: &Formula) -> Vec<(usize, Point)> {
    let is_inside = Vec::from_iter(at_nodes(grid, region).into_iter().map(|value| value > 0.0));
    let cells = cells_away_from_edge(grid, &is_inside);
    let mut probes = Vec::new();
    for edge in region.compared_differences().chain([region.clone()]) {
        add_probes(grid, &cells, &edge, &mut probes);
    }
    let (mut found, position) = (Vec::new(), |k: usize| probes[k].2.0);
    Program::new([region]).evaluate_at(probes.len(), position, 0.0, |k, _, value| {
        let (cell, node, position) = probes[k];
        found.extend(
            (value.is_finite() && (value > 0.0) != is_inside[node]).then_some((cell, position)),
        );
    });
    found
}

fn at_nodes(grid: &Grid, formula: &Formula) -> Vec<f64> {
    let mut values = vec![0.0; grid.quadratic.len()];
    let position = |unknown| grid.position(&grid.quadratic, unknown).0;
    Program::new([formula])
        .evaluate_at(values.len(), position, 0.0, |i, _, value| values[i] = value);
    grid.quadratic.update_ghosts(&mut values);
    values
}

/// This rank's cells that touch no cell with nodes on both sides of the edge.
fn cells_away_from_edge(grid: &Grid, is_inside: &[bool]) -> Vec<usize> {
    let (cells, mut is_near) = (0..grid.mesh.cells(), vec![0_u32; is_inside.len()]);
    let has = |cell: usize, side: bool| grid.unknowns(cell).any(|i| is_inside[i] == side);
    for cell in cells.clone().filter(|&cell| has(cell, true) && has(cell, false)) {
        grid.unknowns(cell).for_each(|i| is_near[i] = 1);
    }
    grid.quadratic.update_ghosts(&mut is_near);
    let is_away = |cell: usize| grid.unknowns(cell).all(|i| is_near[i] == 0);
    cells.filter(|&cell| grid.mesh.owns_cell(cell) && is_away(cell)).collect()
}

/// Adds the points of the `cells` that lie just beyond the zero of an `edge`, each with its cell
/// and the unknown from which it was found.
fn add_probes(
    grid: &Grid,
    cells: &[usize],
    edge: &Formula,
    probes: &mut Vec<(usize, usize, Point)>,
) {
    let (mesh, values) = (&grid.mesh, at_nodes(grid, edge));
    let slopes = gradients(grid, &grid.quadratic, edge);
    for &cell in cells {
        let (center, map) = (mesh.center(cell), mesh.cell_map(cell, false));
        let reach = |node| (mesh.position(node) - center).norm();
        let radius = mesh.vertices(cell).map(reach).fold(0.0, f64::max);
        for (i, node) in grid.quadratic.regular(mesh.nodes(cell).iter().copied()) {
            let squared_slope = slopes[i].dot(slopes[i]);
            if (values[i] / radius).powi(2) >= squared_slope {
                continue;
            }
            let step = slopes[i] * (-values[i] / squared_slope);
            let beyond = OVERSHOOTS.map(|multiple| mesh.position(node) + step * multiple);
            let is_in_cell = |&at: &Point| mesh.shape(cell).distance_outside(map.invert(at)) <= 0.0;
            probes.extend(beyond.into_iter().filter(is_in_cell).map(|at| (cell, i, at)));
        }
    }
}
