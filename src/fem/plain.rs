//! Textbook finite elements for the tests to compare with. They share only the mesh and the
//! numbering with the real ones.

use super::{Grid, Jet, VectorJet};
use crate::linalg::{Point, Tensor};
use crate::mesh::Face;

/// Shape functions by unknown, with physical gradients.
pub type Shapes = Vec<(usize, Jet<f64, 3>)>;

pub struct PlainPoint {
    pub position: Point,
    pub weight: f64,
    /// Zero inside the domain.
    pub normal: Point,
    pub linear: Shapes,
    pub quadratic: Shapes,
    dimension: usize,
}

/// The polynomial that is one at `own` and zero at the other `knots`, with its slope.
fn lagrange(knots: &[f64], own: f64, x: f64) -> (f64, f64) {
    let others = knots.iter().filter(|&&knot| knot != own);
    others.fold((1.0, 0.0), |(value, slope), knot| {
        (value * (x - knot) / (own - knot), (slope * (x - knot) + value) / (own - knot))
    })
}

fn shape(dimension: usize, knots: &[f64], node: Point, at: Point) -> Jet<f64, 3> {
    let factor = |axis: usize| lagrange(knots, node[axis], at[axis]);
    let product = |differentiated: Option<usize>| -> f64 {
        let part =
            |axis| if differentiated == Some(axis) { factor(axis).1 } else { factor(axis).0 };
        (0..dimension).map(part).product()
    };
    let gradient: Vec<_> = (0..dimension).map(|axis| product(Some(axis))).collect();
    Jet { value: product(None), gradient: Point::padded(&gradient) }
}

/// Gauss points of a cell, or of one of its sides.
fn points(grid: &Grid, cell: usize, side: Option<usize>) -> Vec<PlainPoint> {
    let (mesh, d) = (&grid.mesh, grid.dimension());
    let gauss = [
        (0.5 - 0.15_f64.sqrt(), 5.0 / 18.0),
        (0.5, 8.0 / 18.0),
        (0.5 + 0.15_f64.sqrt(), 5.0 / 18.0),
    ];
    let nodes: Vec<_> = mesh.nodes(cell).iter().copied().zip(mesh.shape(cell).nodes()).collect();
    let point = |index: usize| {
        let (mut at, mut weight, mut normal) = (Point::zero(), 1.0, Point::zero());
        for axis in 0..d {
            let (x, factor) = gauss[index / 3_usize.pow(axis as u32) % 3];
            (at[axis], weight) = (x, weight * factor);
        }
        // The three points across a side fall together, and their weights add up to one.
        if let Some(side) = side {
            (at[side / 2], normal[side / 2]) = if side % 2 == 0 { (0.0, -1.0) } else { (1.0, 1.0) };
        }
        let (mut position, mut jacobian) = (Point::zero(), Tensor::zero());
        jacobian[2][2] = f64::from(d == 2);
        for &(node, place) in &nodes {
            let Jet { value, gradient } = shape(d, &[0.0, 0.5, 1.0], place, at);
            position += mesh.position(node) * value;
            jacobian += mesh.position(node).outer(gradient);
        }
        let (inverse, determinant) = jacobian.invert();
        let physical =
            |jet: Jet<f64, 3>| Jet { gradient: inverse.transpose().dot(jet.gradient), ..jet };
        let normal = inverse.transpose().dot(normal);
        let corners = nodes.iter().filter(|(_, place)| !place.0.contains(&0.5));
        PlainPoint {
            position,
            weight: weight * determinant * if side.is_some() { normal.norm() } else { 1.0 },
            normal: if side.is_some() { normal.unit() } else { normal },
            linear: corners
                .map(|&(node, place)| {
                    (grid.linear.unknown(node), physical(shape(d, &[0.0, 1.0], place, at)))
                })
                .collect(),
            quadratic: nodes
                .iter()
                .map(|&(node, place)| {
                    (grid.quadratic.unknown(node), physical(shape(d, &[0.0, 0.5, 1.0], place, at)))
                })
                .collect(),
            dimension: d,
        }
    };
    (0..3_usize.pow(d as u32)).map(point).collect()
}

pub fn volume_points(grid: &Grid) -> Vec<PlainPoint> {
    (0..grid.mesh.cells()).flat_map(|cell| points(grid, cell, None)).collect()
}

pub fn face_points(grid: &Grid, faces: &[Face]) -> Vec<PlainPoint> {
    faces.iter().flat_map(|face| points(grid, face.cell, Some(face.side))).collect()
}

fn interpolate(shapes: &Shapes, field: &[f64]) -> Jet<f64, 3> {
    shapes.iter().fold(Jet::zero(), |sum, &(unknown, shape)| Jet {
        value: sum.value + shape.value * field[unknown],
        gradient: sum.gradient + shape.gradient * field[unknown],
    })
}

impl PlainPoint {
    pub fn scalar(&self, field: &[f64]) -> Jet<f64, 3> {
        interpolate(&self.linear, field)
    }

    pub fn quadratic_scalar(&self, field: &[f64]) -> Jet<f64, 3> {
        interpolate(&self.quadratic, field)
    }

    pub fn velocity(&self, field: &[f64]) -> VectorJet<f64, 3> {
        self.vector_shapes().fold(VectorJet::zero(), |sum, (unknown, shape)| VectorJet {
            value: sum.value + shape.value * field[unknown],
            gradient: sum.gradient + shape.gradient * field[unknown],
        })
    }

    /// One shape function per component and node.
    pub fn vector_shapes(&self) -> impl Iterator<Item = (usize, VectorJet<f64, 3>)> {
        self.quadratic.iter().flat_map(|&(unknown, Jet { value, gradient })| {
            let d = self.dimension;
            (0..d).map(move |component| {
                let mut jet = VectorJet::zero();
                (jet.value[component], jet.gradient[component]) = (value, gradient);
                (unknown * d + component, jet)
            })
        })
    }
}

/// Repeatable numbers between `low` and `high`.
pub fn random(seed: u64, count: usize, low: f64, high: f64) -> Vec<f64> {
    let mut generator = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| low + (high - low) * generator.f64()).collect()
}
