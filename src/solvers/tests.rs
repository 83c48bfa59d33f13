//! Iteration counts, which decide the speed and do not depend on the machine.

use super::{CellInverse, Diffusion, ScalarKind, ScalarSolver};
use crate::case::TransportMethod;
use crate::fem::plain::random;
use crate::fem::{Degree, FieldKind, Grid, ScalarView, assemble_poisson};
use crate::linalg::Point;
use crate::linalg::vector::apply;
use crate::mesh::{Axis, Grading, Mesh, Shape, Symmetry, box_mesh, read_gmsh};
use crate::transport::{Advection, QuadraticTransport, TransportForm, TransportTerms};

fn graded_box(cells: &[usize], grading: f64, of_simplices: bool) -> Mesh {
    let axis = |&cells| Axis { lower: 0.0, upper: 1.0, cells, grading: Grading::Center(grading) };
    box_mesh(&Vec::from_iter(cells.iter().map(|cells| axis(cells).coordinates(1))), of_simplices)
}

/// The iterations that take a Poisson problem with a ball of the given density to a residual of
/// 1e-8.
fn poisson_iterations(mesh: Mesh, ball_density: f64) -> usize {
    let grid = Grid::new(mesh.into(), Symmetry::None, &[]);
    let center = Point::padded(&[0.4; 3][..grid.dimension()]);
    let in_ball = |i| (grid.position(&grid.linear, i) - center).norm() < 0.25;
    let density: Vec<_> =
        (0..grid.linear.len()).map(|i| if in_ball(i) { ball_density } else { 1.0 }).collect();
    let mut matrix = grid.linear_matrix();
    assemble_poisson(&grid, ScalarView::linear(&density), &mut matrix);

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
            let iterations = poisson_iterations(graded_box(cells, grading, false), density);
            assert!(iterations <= 20, "{iterations} for {cells:?}, {grading}, {density}");
        }
    }
}

#[test]
fn multigrid_does_not_mind_very_thin_cells() {
    for (cells, of_simplices) in [(&[24; 3][..], false), (&[16; 3], true), (&[150; 2], false)] {
        let iterations = poisson_iterations(graded_box(cells, 1000.0, of_simplices), 10.0);
        assert!(iterations <= 20, "{iterations} for {cells:?}");
    }
}

#[test]
fn iterations_stay_flat_on_unstructured_meshes() {
    for (name, refinements) in [("square-mixed", 4), ("layers", 3), ("cube", 2)] {
        let path = format!("{}/tests/meshes/{name}.msh", env!("CARGO_MANIFEST_DIR"));
        let mesh = read_gmsh(&std::fs::read(path).unwrap(), 1.0).unwrap().refined();
        let finest = (2..refinements).fold(mesh.refined(), |mesh, _| mesh.refined());
        let [coarse, fine] = [mesh, finest].map(|mesh| poisson_iterations(mesh, 1000.0));
        assert!(2 * fine <= 3 * coarse && fine <= 20, "{name}: {coarse}, then {fine}");
    }
}

/// The bounds on the eigenvalues are those of a dense calculation.
#[test]
fn the_cells_inverses_nearly_invert_a_mass_matrix() {
    let greatest = [1.125_f64.powi(2), 1.125_f64.powi(3), 1.8, 3.0];
    for (shape, greatest) in Shape::ALL.into_iter().zip(greatest) {
        let grid = Grid::new(
            graded_box(&[9, 4, 3][..shape.dimension()], 1.0, shape.is_simplex()).into(),
            Symmetry::None,
            &[],
        );
        let (size, at_rest) = (grid.quadratic.len(), vec![0.0; grid.velocity_len()]);
        let terms =
            TransportTerms { method: TransportMethod::Galerkin, rate: 3.0, diffusivity: 0.0 };
        let advection = Advection::Nodal(&at_rest);
        let form = TransportForm {
            terms,
            past: ScalarView::quadratic(&at_rest[..size]),
            source: None,
            advection,
        };
        let mut mass = QuadraticTransport::new(&grid, terms);
        mass.assemble(&grid, form, &[], &mut vec![0.0; size]);
        let (mut inverse, mut weights) = (CellInverse::new(&grid, &mass), vec![0.0; size]);
        mass.diagonal(&grid, &mut weights);
        apply(&mut weights, f32::recip);
        inverse.follow(&weights, 1.0);

        let [mut image, mut back, ones] = [0; 3].map(|_| vec![1.0_f32; size]);
        for x in [vec![1.0; size], random(1, size, -1.0, 1.0)] {
            let x: Vec<_> = x.into_iter().map(|x| x as f32).collect();
            mass.apply(&grid, &[], &x, &mut image);
            inverse.apply(&grid, FieldKind::Scalar(Degree::Quadratic), &image, &mut back);

            let quotient = grid.quadratic.norm(&ones).dot(&image, &back)
                / grid.quadratic.norm(&ones).dot(&image, &x);
            assert!((0.999..greatest).contains(&quotient), "{shape:?}: {quotient}");
        }
    }
}
