//! The children of a reference cell: where their nodes lie in it, and how they are interpolated.

use std::sync::LazyLock;

use crate::linalg::{Point, Tensor};
use crate::mesh::refine::Child;
use crate::mesh::{Basis, Shape};

pub struct Family {
    shape: Shape,
    pub children: Vec<Member>,
}

pub struct Member {
    /// The parent's local nodes that are the child's vertices.
    pub vertices: Vec<usize>,
    /// For each side of the parent, the child's side that lies on it, if any.
    pub sides: Vec<Option<usize>>,
    pub nodes: Vec<ChildNode>,
    /// The affine map to the parent's reference cell, and its Jacobian's inverse.
    origin: Point,
    jacobian: Tensor<f64, 3>,
    inverse: Tensor<f64, 3>,
}

pub struct ChildNode {
    pub lies: Lies,
    /// The parent's local nodes whose quadratic shape functions are not zero here, with their
    /// values. The greatest comes first.
    pub weights: Vec<(usize, f64)>,
}

/// Where a child's node lies in the parent.
#[derive(Clone, Copy)]
pub enum Lies {
    /// Within the edge that has this local node in its middle.
    OnEdge(usize),
    /// Within this side of a solid.
    OnFace(usize),
    /// At a vertex, or inside.
    Elsewhere,
}

impl Family {
    /// The family of a cell that has this entry among a tree's splits.
    pub fn of(shape: Shape, split: u8) -> &'static Self {
        static ALL: LazyLock<[[Family; 3]; Shape::ALL.len()]> = LazyLock::new(|| {
            Shape::ALL.map(|shape| {
                [0, 1, 2].map(|diagonal| {
                    let children = shape.children(diagonal).into_iter();
                    Family {
                        shape,
                        children: children.map(|own| Member::new(shape, own)).collect(),
                    }
                })
            })
        });
        &ALL[shape as usize][usize::from(split) - 1]
    }

    /// The child in which a point of the parent lies deepest, with the point's coordinates there.
    pub fn child_at(&self, place: Point) -> (usize, Point) {
        let inside = self.children.iter().map(|child| child.inverse.dot(place - child.origin));
        let outside = inside.enumerate().map(|found| (self.shape.distance_outside(found.1), found));
        outside.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a cell has children").1
    }
}

impl Member {
    fn new(shape: Shape, vertices: Vec<usize>) -> Self {
        let Child { vertices, places, sides } = Child::new(shape, shape, vertices);
        let mut edges = Tensor::zero().plus_diagonal(1.0);
        for axis in 0..shape.dimension() {
            edges[axis] = places[shape.axis_end(axis)] - places[0];
        }
        let (origin, jacobian) = (places[0], edges.transpose());
        let nodes = places.iter().map(|&place| ChildNode::new(shape, place)).collect();
        Self { vertices, sides, nodes, origin, jacobian, inverse: jacobian.invert().0 }
    }

    pub fn to_parent(&self, reference: Point) -> Point {
        self.origin + self.jacobian.dot(reference)
    }
}

impl ChildNode {
    fn new(shape: Shape, place: Point) -> Self {
        let basis = Basis::at(shape, place);
        let values = basis.quadratic.iter().map(|function| function.value).enumerate();
        let mut weights = Vec::from_iter(values.filter(|term| term.1 != 0.0));
        weights.sort_by(|a, b| b.1.total_cmp(&a.1));
        let corners = shape.vertices().iter().zip(&basis.linear);
        let around = Vec::from_iter(corners.filter(|term| term.1.value != 0.0).map(|term| *term.0));
        let middle = shape.parents().iter().position(|parents| *parents == around);
        let side = (0..shape.sides().len()).find(|&side| shape.beyond_side(side, place) == 0.0);
        let lies = match (around.len(), middle, side) {
            (2, Some(middle), _) => Lies::OnEdge(middle),
            (3.., _, Some(side)) => Lies::OnFace(side),
            _ => Lies::Elsewhere,
        };
        Self { lies, weights }
    }
}
