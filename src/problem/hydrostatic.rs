//! The pressure that an outflow applies, so that a tank at rest does not drain.

use super::material::Material;
use crate::case::{Key, Read};
use crate::fem::Grid;
use crate::forms::{assemble_poisson, assemble_weight_load};
use crate::linalg::Point;
use crate::linalg::vector::shift;
use crate::mesh::Face;
use crate::parallel::min_over_ranks;
use crate::solvers::{ScalarKind, ScalarSolver};

/// How much more the fit counts along open faces than inside the domain.
const OPEN_WEIGHT: f64 = 1e4;

/// The best fit to `∇P = ρg`, which is exact for layers. Along the open faces it follows their own
/// density, whatever floats nearby, and the interior only links separate openings. It is zero at
/// the highest open point.
pub fn hydrostatic_pressure(
    grid: &Grid,
    open: &[Face],
    density: &[f64],
    material: &Material,
) -> Read<Vec<f64>> {
    let size = grid.linear.len();
    let (mut matrix, mut load) = (grid.linear_matrix(), vec![0.0; size]);
    assemble_poisson(grid, &vec![1.0; size], &mut matrix);
    assemble_weight_load(grid, density, material.gravity(), &mut load);

    let mut edges = Vec::new();
    for &face in open {
        let vertices = || grid.mesh.face_vertices(face);
        edges.extend(
            vertices().flat_map(|a| vertices().filter(move |&b| a < b).map(move |b| [a, b])),
        );
    }
    let ends = |edge: usize| edges[edge].map(|node| grid.mesh.position(node));
    let mut gravity = vec![Point::zero(); edges.len()];
    let middle = |edge| ((ends(edge)[0] + ends(edge)[1]) * 0.5).0;
    material.gravity_program().evaluate_at(edges.len(), middle, 0.0, |k, i, g| gravity[k][i] = g);
    let mut diagonal: Vec<_> = (0..size).map(|i| matrix.diagonal(i)).collect();
    grid.complete(&mut diagonal);
    for (edge, nodes) in edges.iter().enumerate() {
        let [i, j] = nodes.map(|node| grid.linear.unknown(node));
        let [first, second] = [i, j].map(|vertex| density[grid.at_vertex(density, vertex)]);
        let rise = (first + second) / 2.0 * gravity[edge].dot(ends(edge)[1] - ends(edge)[0]);
        let weight = OPEN_WEIGHT * diagonal[i].max(diagonal[j]);
        for (row, other, rise) in [(j, i, rise), (i, j, -rise)] {
            *matrix.entry_mut(row, row) += weight;
            *matrix.entry_mut(row, other) -= weight;
            load[row] += weight * rise;
        }
    }

    let mut pressure = vec![0.0; size];
    let mut solver = ScalarSolver::new(ScalarKind::Elliptic { singular: true });
    solver.solve(grid, &matrix, &mut load, &mut pressure, 1e-14).map_err(|_| {
        let help = "give the open boundaries a { pressure = .. } instead of \"outflow\"";
        Key::of("boundary").error("no hydrostatic pressure was found for the outflow", help)
    })?;
    let on_open_faces = edges.iter().flatten().map(|&node| pressure[grid.linear.unknown(node)]);
    let at_top = min_over_ranks(on_open_faces.fold(f64::INFINITY, f64::min));
    shift(&mut pressure, -at_top);
    Ok(pressure)
}
