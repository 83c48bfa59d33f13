//! Textbook finite elements for the tests to compare with. They share only the mesh and the
//! numbering with the real ones.

use std::f64::consts::TAU;

use fenris_quadrature::{polyquad, tensor, univariate};

use super::Degree;
use super::Grid;
use crate::linalg::{Point, ScalarAndGradient, Tensor, VectorAndGradient};
use crate::mesh::{Face, Shape, Symmetry};

/// Shape functions by unknown, with physical gradients.
pub type Shapes = Vec<(usize, ScalarAndGradient<f64, 3>)>;

pub struct PlainPoint {
    pub position: Point,
    pub weight: f64,
    /// The outward unit normal on a face, and zero inside the domain.
    pub normal: Point,
    pub linear: Shapes,
    pub quadratic: Shapes,
    components: usize,
    symmetry: Symmetry,
}

/// The polynomial that is one at `own` and zero at the other `knots`, with its slope.
fn lagrange(knots: &[f64], own: f64, x: f64) -> (f64, f64) {
    let others = knots.iter().filter(|&&knot| knot != own);
    others.fold((1.0, 0.0), |(value, slope), knot| {
        (value * (x - knot) / (own - knot), (slope * (x - knot) + value) / (own - knot))
    })
}

fn tensor_product(
    dimension: usize,
    knots: &[f64],
    node: Point,
    at: Point,
) -> ScalarAndGradient<f64, 3> {
    let factor = |axis: usize| lagrange(knots, node[axis], at[axis]);
    let product = |differentiated: Option<usize>| -> f64 {
        let part =
            |axis| if differentiated == Some(axis) { factor(axis).1 } else { factor(axis).0 };
        (0..dimension).map(part).product()
    };
    let gradient: Vec<_> = (0..dimension).map(|axis| product(Some(axis))).collect();
    ScalarAndGradient { value: product(None), gradient: Point::padded(&gradient) }
}

/// The barycentric coordinates of a point, as functions of it.
fn barycentric(dimension: usize, at: Point) -> Vec<ScalarAndGradient<f64, 3>> {
    let along = |axis| Point::padded(&[0, 1, 2].map(|other| f64::from(other == axis)));
    let others =
        (0..dimension).map(|axis| ScalarAndGradient { value: at[axis], gradient: along(axis) });
    let first = others.clone().fold(
        ScalarAndGradient { value: 1.0, gradient: Point::zero() },
        |rest, other| ScalarAndGradient {
            value: rest.value - other.value,
            gradient: rest.gradient - other.gradient,
        },
    );
    [first].into_iter().chain(others).collect()
}

/// The shape function of this degree that is one at `node`.
fn function(shape: Shape, degree: usize, node: Point, at: Point) -> ScalarAndGradient<f64, 3> {
    let (d, knots) =
        (shape.dimension(), Vec::from_iter((0..=degree).map(|k| k as f64 / degree as f64)));
    if !shape.is_simplex() {
        return tensor_product(d, &knots, node, at);
    }
    let coordinates = barycentric(d, node).into_iter().zip(barycentric(d, at));
    coordinates.fold(
        ScalarAndGradient { value: 1.0, gradient: Point::zero() },
        |product, (own, x)| {
            let below = knots.partition_point(|&knot| knot <= own.value);
            let (value, slope) = lagrange(&knots[..below], own.value, x.value);
            let gradient = product.gradient * value + x.gradient * (slope * product.value);
            ScalarAndGradient { value: product.value * value, gradient }
        },
    )
}

/// The places, weights and normals of Gauss points in a reference cell, or on one of its sides.
fn rule(shape: Shape, side: Option<usize>) -> Vec<(Point, f64, Point)> {
    fn on_unit_cell<const D: usize>(rule: fenris_quadrature::Rule<D>) -> Vec<(Vec<f64>, f64)> {
        let places = rule.1.iter().map(|place| place.iter().map(|x| (x + 1.0) / 2.0).collect());
        places.zip(rule.0.iter().map(|weight| weight / f64::from(1 << D))).collect()
    }
    let d = shape.dimension();
    let points = match (shape.is_simplex(), d - usize::from(side.is_some())) {
        (is_simplex, 1) => on_unit_cell(univariate::gauss(3 + usize::from(is_simplex))),
        (false, 2) => on_unit_cell(tensor::quadrilateral_gauss(3)),
        (false, _) => on_unit_cell(tensor::hexahedron_gauss(3)),
        (true, 2) => on_unit_cell(polyquad::triangle(d + 3).unwrap()),
        (true, _) => on_unit_cell(polyquad::tetrahedron(5).unwrap()),
    };
    let place = |(mut at, weight): (Vec<f64>, f64)| {
        let mut normal = Point::zero();
        match side {
            None => {}
            Some(side) if shape.is_simplex() => {
                at.insert(0, 1.0 - at.iter().sum::<f64>());
                at.insert(side, 0.0);
                at.remove(0);
                normal = -barycentric(d, normal)[side].gradient;
            }
            Some(side) => {
                at.insert(side / 2, (side % 2) as f64);
                normal[side / 2] = 2.0 * at[side / 2] - 1.0;
            }
        }
        (Point::padded(&at), weight, normal)
    };
    points.into_iter().map(place).collect()
}

/// The unknowns that give a field of this degree at a node, with their weights. They are those of
/// the coarsest cell in which the node lies, which is found by its position.
fn constraint(grid: &Grid, degree: Degree, node: u32) -> Vec<(usize, f64)> {
    let (mesh, space) = (&grid.mesh, grid.space(degree));
    if !mesh.is_adapted() {
        return vec![(space.unknown(node), 1.0)];
    }
    let holding = (0..mesh.cells()).filter_map(|cell| {
        let [lower, upper] = mesh.extent(mesh.nodes(cell).iter().copied());
        ((mesh.position(node) - mesh.center(cell)).norm() < (upper - lower).norm()).then_some(())?;
        let found = mesh.cell_map(cell, false).invert(mesh.position(node));
        let at = Point::padded(&found.0.map(|x| (4.0 * x).round() / 4.0));
        ((found - at).norm() < 1e-6 && mesh.shape(cell).distance_outside(at) <= 0.0)
            .then_some((cell, at))
    });
    let (cell, at) = holding.min_by_key(|found| mesh.level(found.0)).unwrap();
    let (shape, order) = (mesh.shape(cell), if degree == Degree::Linear { 1 } else { 2 });
    let own = mesh
        .nodes(cell)
        .iter()
        .zip(shape.nodes())
        .filter(|(_, place)| order == 2 || !place.0.contains(&0.5));
    let weights = own.map(|(&node, place)| (node, function(shape, order, place, at).value));
    weights
        .filter(|term| term.1 != 0.0)
        .map(|(node, weight)| (space.unknown(node), weight))
        .collect()
}

/// Each unknown's shape function, from those of nodes with these constraints.
fn constrained<'a>(
    of_nodes: impl Iterator<Item = (&'a Vec<(usize, f64)>, ScalarAndGradient<f64, 3>)>,
) -> Shapes {
    let mut sums = std::collections::BTreeMap::new();
    for (terms, shape) in of_nodes {
        for &(unknown, weight) in terms {
            let sum = sums.entry(unknown).or_insert(ScalarAndGradient::zero());
            *sum = *sum + shape * weight;
        }
    }
    sums.into_iter().collect()
}

fn points(grid: &Grid, cell: usize, side: Option<usize>) -> Vec<PlainPoint> {
    let (mesh, d, shape) = (&grid.mesh, grid.dimension(), grid.mesh.shape(cell));
    let nodes: Vec<_> = mesh.nodes(cell).iter().copied().zip(shape.nodes()).collect();
    let corners =
        Vec::from_iter(nodes.iter().copied().filter(|(_, place)| !place.0.contains(&0.5)));
    let [of_corners, of_nodes] =
        [(Degree::Linear, &corners), (Degree::Quadratic, &nodes)].map(|(degree, nodes)| {
            Vec::from_iter(nodes.iter().map(|&(node, _)| constraint(grid, degree, node)))
        });
    let point = |(at, weight, normal): (Point, f64, Point)| {
        let (mut position, mut jacobian) = (Point::zero(), Tensor::zero());
        jacobian[2][2] = f64::from(d == 2);
        for &(node, place) in &nodes {
            let ScalarAndGradient { value, gradient } = function(shape, 2, place, at);
            position += mesh.position(node) * value;
            jacobian += mesh.position(node).outer(gradient);
        }
        let (inverse, determinant) = jacobian.invert();
        let physical = |function: ScalarAndGradient<f64, 3>| ScalarAndGradient {
            gradient: inverse.transpose().dot(function.gradient),
            ..function
        };
        let normal = inverse.transpose().dot(normal);
        let shapes = |degree, nodes: &[(u32, Point)]| {
            Vec::from_iter(
                nodes.iter().map(|&(_, place)| physical(function(shape, degree, place, at))),
            )
        };
        let ring = if grid.symmetry == Symmetry::None { 1.0 } else { TAU * position[0] };
        PlainPoint {
            position,
            weight: weight * determinant * ring * if side.is_some() { normal.norm() } else { 1.0 },
            normal: if side.is_some() { normal.unit() } else { normal },
            linear: constrained(of_corners.iter().zip(shapes(1, &corners))),
            quadratic: constrained(of_nodes.iter().zip(shapes(2, &nodes))),
            components: grid.velocity_components(),
            symmetry: grid.symmetry,
        }
    };
    rule(shape, side).into_iter().map(point).collect()
}

pub fn volume_points(grid: &Grid) -> Vec<PlainPoint> {
    (0..grid.mesh.cells()).flat_map(|cell| points(grid, cell, None)).collect()
}

pub fn face_points(grid: &Grid, faces: &[Face]) -> Vec<PlainPoint> {
    faces.iter().flat_map(|face| points(grid, face.cell, Some(face.side))).collect()
}

fn interpolate(shapes: &Shapes, field: &[f64]) -> ScalarAndGradient<f64, 3> {
    shapes.iter().fold(ScalarAndGradient::zero(), |sum, &(unknown, shape)| ScalarAndGradient {
        value: sum.value + shape.value * field[unknown],
        gradient: sum.gradient + shape.gradient * field[unknown],
    })
}

impl PlainPoint {
    pub fn scalar(&self, field: &[f64]) -> ScalarAndGradient<f64, 3> {
        interpolate(&self.linear, field)
    }

    pub fn quadratic_scalar(&self, field: &[f64]) -> ScalarAndGradient<f64, 3> {
        interpolate(&self.quadratic, field)
    }

    pub fn velocity(&self, field: &[f64]) -> VectorAndGradient<f64, 3> {
        self.vector_shapes().fold(VectorAndGradient::zero(), |sum, (unknown, shape)| {
            VectorAndGradient {
                value: sum.value + shape.value * field[unknown],
                gradient: sum.gradient + shape.gradient * field[unknown],
            }
        })
    }

    /// One shape function per component and node.
    pub fn vector_shapes(&self) -> impl Iterator<Item = (usize, VectorAndGradient<f64, 3>)> {
        self.quadratic.iter().flat_map(move |&(unknown, ScalarAndGradient { value, gradient })| {
            let d = self.components;
            (0..d).map(move |component| {
                let mut function = VectorAndGradient::zero();
                (function.value[component], function.gradient[component]) = (value, gradient);
                // Around the axis, the radial direction turns to z, and z to the negative radial
                // one.
                if self.symmetry != Symmetry::None {
                    let turned = Point::padded(&[-function.value[2], 0.0, function.value[0]]);
                    function.gradient +=
                        turned.outer(Point::padded(&[0.0, 0.0, self.position[0].recip()]));
                }
                (unknown * d + component, function)
            })
        })
    }
}

/// Repeatable numbers between `low` and `high`.
pub fn random(seed: u64, count: usize, low: f64, high: f64) -> Vec<f64> {
    let mut generator = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| low + (high - low) * generator.f64()).collect()
}
