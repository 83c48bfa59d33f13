//! Iteration counts, which decide the speed and do not depend on the machine.

use super::*;
use crate::fem::Grid;
use crate::fem::plain::random;
use crate::forms::assemble_poisson;
use crate::mesh::{Axis, Grading, box_mesh};

/// For a Poisson problem with a ball of the given density, to a residual of 1e-8.
fn poisson_iterations(cells: &[usize], grading: f64, ball_density: f64) -> usize {
    let axis = |&cells| Axis { lower: 0.0, upper: 1.0, cells, grading: Grading::Center(grading) };
    let coordinates: Vec<_> = cells.iter().map(|cells| axis(cells).coordinates(1)).collect();
    let grid = Grid::new(box_mesh(&coordinates), &[]);
    let center = Point::padded(&[0.4; 3][..cells.len()]);
    let in_ball = |i| (grid.position(&grid.linear, i) - center).norm() < 0.25;
    let density: Vec<_> =
        (0..grid.linear.len()).map(|i| if in_ball(i) { ball_density } else { 1.0 }).collect();
    let mut matrix = grid.linear_matrix();
    assemble_poisson(&grid, &density, &mut matrix);

    let (exact, mut load) = (random(1, density.len(), -1.0, 1.0), vec![0.0; density.len()]);
    matrix.apply(&exact, &mut load);
    let mut solver = ScalarSolver::new(ScalarKind::Elliptic { singular: true });
    let mut found = vec![0.0; load.len()];
    let iterations = solver.solve(&grid, &matrix, &mut load, &mut found, 1e-8).unwrap();
    let error = |i: usize| (found[i] - found[0] - exact[i] + exact[0]).abs();
    assert!((0..found.len()).all(|i| error(i) < 1e-3));
    iterations
}

#[test]
fn multigrid_does_not_mind_size_contrast_or_stretching() {
    let meshes = [&[32, 32][..], &[200, 200], &[300, 20], &[12, 12, 12], &[28, 28, 28]];
    for cells in meshes {
        for (grading, density) in [(1.0, 1.0), (1.0, 1e4), (1.0, 1e-4), (20.0, 3.0)] {
            let iterations = poisson_iterations(cells, grading, density);
            assert!(iterations <= 20, "{iterations} for {cells:?}, {grading}, {density}");
        }
    }
}
