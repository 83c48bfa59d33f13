//! Randomly refined meshes of every shape: that they fill the domain, are nested and stay periodic.

use std::sync::Arc;

use super::{Forest, Tree, Wish};
use crate::fem::{Degree, FieldKind, Grid, Remap};
use crate::linalg::Point;
use crate::mesh::{Axis, Grading, Mesh, PeriodicPair, Shape, Symmetry, box_mesh};

impl Forest {
    /// A tree after some `rounds`, in each of which about one leaf in `rarity` is split. Others may
    /// be joined.
    pub fn random_tree(&self, seed: u64, rounds: u8, rarity: usize) -> Tree {
        let mut random = fastrand::Rng::with_seed(seed);
        (1..=rounds).fold(self.unsplit(), |tree, finest| {
            let (mesh, first) = (self.mesh(&tree, 0), random.usize(..tree.leaf_count()));
            let wish = |cell: usize| {
                let is_split = cell == first || random.usize(..rarity) == 0;
                Wish { within: u8::from(is_split) * (mesh.level(cell) + 1), ..Wish::default() }
            };
            self.plan(&tree, &Vec::from_iter((0..mesh.cells()).map(wish)), (finest, 0), usize::MAX)
                .unwrap()
        })
    }
}

fn unit_box(shape: Shape, cells: [usize; 3]) -> Mesh {
    let axis = |&cells| Axis { lower: 0.0, upper: 1.0, cells, grading: Grading::Ends(1.5) };
    let coordinates = cells[..shape.dimension()].iter().map(|count| axis(count).coordinates(1));
    box_mesh(&Vec::from_iter(coordinates), shape.is_simplex())
}

/// The pairs of a box that is periodic along x and y.
fn pairs(mesh: &Mesh) -> Vec<PeriodicPair> {
    let across =
        |k: usize| mesh.periodic_pairs(&mesh.boundaries[k].faces, &mesh.boundaries[k + 1].faces);
    [0, 2].map(|k| across(k).expect("the sides match")).concat()
}

fn grid(forest: &Forest, tree: &Tree) -> Grid {
    Grid::new(Arc::new(forest.mesh(tree, 0)), Symmetry::None, &[])
}

#[test]
fn periodic_meshes_have_no_gap_and_no_jump_of_two_levels() {
    for (shape, seed) in
        Shape::ALL.into_iter().flat_map(|shape| (0..3).map(move |seed| (shape, seed)))
    {
        // A period of one or two cells makes edges with the same ends.
        let roots = unit_box(shape, [[1, 1, 4], [2, 5, 1], [5, 4, 2]][seed]);
        let forest = Forest::new(Arc::new(roots.clone()), &pairs(&roots));
        let mesh =
            forest.mesh(&forest.random_tree(seed as u64, 5 - shape.dimension() as u8, 60), 0);
        let periodic = pairs(&mesh);
        let grid = Grid::new(Arc::new(mesh), Symmetry::None, &periodic);
        let mesh = &grid.mesh;
        assert!((grid.volume() - 1.0).abs() < 1e-13 && grid.volumes.iter().all(|&own| own > 0.0));

        let mut levels = vec![(u8::MAX, 0); mesh.positions.len()];
        for cell in 0..mesh.cells() {
            for (unknown, _) in grid.quadratic.regular(mesh.nodes(cell).iter().copied()) {
                let (least, greatest) = &mut levels[unknown];
                (*least, *greatest) =
                    (mesh.level(cell).min(*least), mesh.level(cell).max(*greatest));
            }
            for face in grid.faces(cell) {
                let is_on_wall =
                    shape.dimension() == 3 && (mesh.face_center(face)[2] - 0.5).abs() > 0.5 - 1e-12;
                assert_eq!(grid.across(face).is_none(), is_on_wall, "{shape:?}, {seed}");
            }
        }
        assert!(
            levels.iter().all(|&(least, greatest)| greatest.saturating_sub(least) <= 1),
            "{shape:?}, {seed}"
        );
    }
}

#[test]
fn polynomials_pass_exactly_through_hanging_nodes_and_from_mesh_to_mesh() {
    let linear = |x: Point| 1.0 + x[0] - 2.0 * x[1] + 3.0 * x[2];
    let quadratic = |x: Point| linear(x) * (x[0] + x[1] - x[2]);
    for shape in Shape::ALL {
        let forest = Forest::new(Arc::new(unit_box(shape, [6, 5, 2])), &[]);
        let trees = [1, 2].map(|seed| forest.random_tree(seed, 5 - shape.dimension() as u8, 80));
        let [old, new] = trees.each_ref().map(|tree| grid(&forest, tree));
        let remap = Remap::new((&old, &trees[0]), (&new, &trees[1]));
        for (degree, exact) in
            [(Degree::Linear, &linear as &dyn Fn(Point) -> f64), (Degree::Quadratic, &quadratic)]
        {
            let given =
                (0..old.space(degree).len()).map(|i| exact(old.position(old.space(degree), i)));
            let (field, space) =
                (remap.field(FieldKind::Scalar(degree), &Vec::from_iter(given)), new.space(degree));
            let is_vertex = new.mesh.are_vertices();
            let nodes = (0..is_vertex.len() as u32)
                .filter(|&node| degree == Degree::Quadratic || is_vertex[node as usize]);
            assert!(nodes.clone().any(|node| space.hangs(node)));
            for node in nodes {
                let error = space.at_node(node, |i| field[i]) - exact(new.mesh.position(node));
                assert!(error.abs() < 1e-13, "{shape:?}, {degree:?}: {error:e}");
            }
        }
    }
}

#[test]
fn bernstein_coefficients_bound_a_field_and_give_it_back() {
    for shape in Shape::ALL {
        let forest = Forest::new(Arc::new(unit_box(shape, [6, 5, 2])), &[]);
        let grid = grid(&forest, &forest.random_tree(3, 2, 80));
        let (basis, size) = (crate::fem::Bernstein::new(&grid), grid.quadratic.len());
        let coefficients = crate::fem::plain::random(1, size, 0.0, 1.0).into_iter().map(f64::round);
        let (coefficients, mut values, mut again) =
            (Vec::from_iter(coefficients), vec![0.0; size], vec![0.0; size]);
        basis.to_values.apply(&coefficients, &mut values);
        basis.to_coefficients.apply(&values, &mut again);
        assert!(again.iter().zip(&coefficients).all(|(a, b)| (a - b).abs() < 1e-13), "{shape:?}");
        let at_nodes = (0..grid.mesh.positions.len() as u32)
            .map(|node| grid.quadratic.at_node(node, |i| values[i]));
        assert!(at_nodes.into_iter().all(|value| (value - 0.5).abs() < 0.5 + 1e-13), "{shape:?}");
    }
}

#[test]
fn the_trees_of_parts_of_the_wishes_join_to_that_of_all() {
    let forest = Forest::new(Arc::new(unit_box(Shape::Triangle, [6, 5, 1])), &[]);
    let roots = forest.unsplit();
    let plan = |cells: &[usize]| {
        let wish = |cell| Wish { has_interface: cells.contains(&cell), ..Wish::default() };
        forest
            .plan(&roots, &Vec::from_iter((0..roots.leaf_count()).map(wish)), (3, 4), usize::MAX)
            .unwrap()
    };
    assert!(plan(&[3]).union(&plan(&[40])) == plan(&[3, 40]) && plan(&[3]) != plan(&[3, 40]));
}
