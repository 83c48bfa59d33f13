//! Cells, their nodes and named boundaries. Every mesh is of second order: a cell lists the nodes
//! of the quadratic element, and their positions are its geometry.

mod boxes;
mod grouping;
mod periodic;
mod shape;

pub use boxes::{Axis, Grading, box_mesh};
pub use shape::Shape;

use crate::linalg::Point;

pub struct Mesh {
    pub dimension: usize,
    pub positions: Vec<Point>,
    pub boundaries: Vec<Boundary>,
    shapes: Vec<Shape>,
    starts: Vec<u32>,
    nodes: Vec<u32>,
}

pub struct Boundary {
    pub name: String,
    pub faces: Vec<Face>,
}

/// One side of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Face {
    pub cell: usize,
    pub side: usize,
}

impl Mesh {
    fn without_cells(dimension: usize, positions: Vec<Point>) -> Self {
        let (boundaries, shapes, nodes) = Default::default();
        Self { dimension, positions, boundaries, shapes, starts: vec![0], nodes }
    }

    fn push_cell(&mut self, shape: Shape, nodes: impl Iterator<Item = u32>) {
        self.shapes.push(shape);
        self.nodes.extend(nodes);
        self.starts.push(self.nodes.len() as u32);
    }

    pub fn cells(&self) -> usize {
        self.shapes.len()
    }

    pub fn shape(&self, cell: usize) -> Shape {
        self.shapes[cell]
    }

    /// In the order of [`Shape::nodes`].
    #[inline(always)]
    pub fn nodes(&self, cell: usize) -> &[u32] {
        &self.nodes[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    pub fn vertices(&self, cell: usize) -> impl Iterator<Item = u32> {
        self.shape(cell).vertices().iter().map(move |&local| self.nodes(cell)[local])
    }

    pub fn face_nodes(&self, face: Face) -> impl Iterator<Item = u32> {
        self.shape(face.cell).side_nodes(face.side).map(move |local| self.nodes(face.cell)[local])
    }

    pub fn face_vertices(&self, face: Face) -> impl Iterator<Item = u32> {
        self.face_nodes(face).filter(move |node| self.vertices(face.cell).any(|v| v == *node))
    }

    pub fn position(&self, node: u32) -> Point {
        self.positions[node as usize]
    }

    /// The mean of a cell's vertices.
    pub fn center(&self, cell: usize) -> Point {
        let sum = self.vertices(cell).fold(Point::zero(), |sum, node| sum + self.position(node));
        sum * (self.shape(cell).vertices().len() as f64).recip()
    }

    /// The lower and upper corner of the box around some nodes.
    pub fn extent(&self, nodes: impl IntoIterator<Item = u32>) -> [Point; 2] {
        extent(nodes.into_iter().map(|node| self.position(node)))
    }
}

fn extent(points: impl Iterator<Item = Point>) -> [Point; 2] {
    let [mut lower, mut upper] = [f64::MAX, f64::MIN].map(|limit| Point::padded(&[limit; 3]));
    for point in points {
        for axis in 0..3 {
            lower[axis] = lower[axis].min(point[axis]);
            upper[axis] = upper[axis].max(point[axis]);
        }
    }
    [lower, upper]
}
