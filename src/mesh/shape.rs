//! The reference cells, and how their nodes and sides are numbered.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::Basis;
use crate::linalg::Point;

/// The shape of a cell, which fixes its reference cell and the numbering of its nodes.
///
/// Quadrilaterals and hexahedra are `[0, 1]ᵈ`. Their nodes count along x first, then y, then z, and
/// their sides are x = 0, x = 1, y = 0 and so on.
///
/// Triangles and tetrahedra span the origin and the unit vectors. Their vertices come first, then
/// the midpoints of the [`SIMPLEX_EDGES`], and each side lies opposite the vertex of its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    Quadrilateral,
    Hexahedron,
    Triangle,
    Tetrahedron,
}

/// The two vertices of each edge of a tetrahedron. A triangle has the first three edges.
pub const SIMPLEX_EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]];

impl Shape {
    pub const ALL: [Self; 4] =
        [Self::Quadrilateral, Self::Hexahedron, Self::Triangle, Self::Tetrahedron];

    pub const fn of(dimension: usize, is_simplex: bool) -> Self {
        Self::ALL[dimension - 2 + 2 * is_simplex as usize]
    }

    pub const fn dimension(self) -> usize {
        match self {
            Self::Quadrilateral | Self::Triangle => 2,
            Self::Hexahedron | Self::Tetrahedron => 3,
        }
    }

    pub const fn is_simplex(self) -> bool {
        matches!(self, Self::Triangle | Self::Tetrahedron)
    }

    pub const fn node_count(self) -> usize {
        [9, 27, 6, 10][self as usize]
    }

    /// A node's reference coordinates, in units of half a cell.
    pub const fn node_steps(self, node: usize) -> [usize; 3] {
        if !self.is_simplex() {
            return [node % 3, node / 3 % 3, node / 9];
        }
        let vertices = self.dimension() + 1;
        let [a, b] = if node < vertices { [node; 2] } else { SIMPLEX_EDGES[node - vertices] };
        let mut steps = [0; 4];
        steps[a] += 1;
        steps[b] += 1;
        [steps[1], steps[2], steps[3]]
    }

    pub fn node_with_steps(self, steps: [usize; 3]) -> usize {
        (0..self.node_count()).take_while(|&node| self.node_steps(node) != steps).count()
    }

    /// A node's coordinates in the reference cell.
    pub fn place(self, node: usize) -> Point {
        Point::padded(&self.node_steps(node).map(|step| step as f64 / 2.0))
    }

    pub fn nodes(self) -> impl Iterator<Item = Point> {
        (0..self.node_count()).map(move |node| self.place(node))
    }

    /// The local numbers of the nodes at the cell's corners.
    pub const fn vertices(self) -> &'static [usize] {
        match self {
            Self::Quadrilateral => &[0, 2, 6, 8],
            Self::Hexahedron => &[0, 2, 6, 8, 18, 20, 24, 26],
            Self::Triangle => &[0, 1, 2],
            Self::Tetrahedron => &[0, 1, 2, 3],
        }
    }

    /// The two ends of each edge, as indices into [`vertices`](Self::vertices).
    pub fn edges(self) -> impl Iterator<Item = [usize; 2]> {
        let place = move |node| self.vertices().iter().take_while(|&&other| other != node).count();
        self.parents()
            .iter()
            .filter(|ends| ends.len() == 2)
            .map(move |ends| [place(ends[0]), place(ends[1])])
    }

    /// The local node at the unit point of a reference axis.
    pub const fn axis_end(self, axis: usize) -> usize {
        if self.is_simplex() { axis + 1 } else { [2, 6, 18][axis] }
    }

    /// The corner nodes of each side, anticlockwise as seen from outside. In 2D they run
    /// anticlockwise around the cell.
    pub const fn sides(self) -> &'static [&'static [usize]] {
        match self {
            Self::Quadrilateral => &[&[6, 0], &[2, 8], &[0, 2], &[8, 6]],
            Self::Hexahedron => &[
                &[0, 18, 24, 6],
                &[2, 8, 26, 20],
                &[0, 2, 20, 18],
                &[6, 24, 26, 8],
                &[0, 6, 8, 2],
                &[18, 20, 26, 24],
            ],
            Self::Triangle => &[&[1, 2], &[2, 0], &[0, 1]],
            Self::Tetrahedron => &[&[1, 2, 3], &[0, 3, 2], &[0, 1, 3], &[0, 2, 1]],
        }
    }

    /// A side's first corner, and the two edge vectors from it whose cross product points outward.
    /// In 2D the second vector is the z axis.
    pub fn side_frame(self, side: usize) -> [Point; 3] {
        let corners = self.sides()[side];
        let origin = self.place(corners[0]);
        let second = match corners {
            [_, _, .., last] => self.place(*last) - origin,
            _ => Point::padded(&[0.0, 0.0, 1.0]),
        };
        [origin, self.place(corners[1]) - origin, second]
    }

    /// For each node, the vertices whose mean it is: itself, or those of an edge, a face or the
    /// cell.
    pub fn parents(self) -> &'static [Vec<usize>] {
        static ALL: LazyLock<[Vec<Vec<usize>>; Shape::ALL.len()]> = LazyLock::new(|| {
            Shape::ALL.map(|shape| {
                let parents = |basis: &Basis| {
                    let functions = shape.vertices().iter().zip(&basis.linear);
                    functions
                        .filter(|(_, function)| function.value != 0.0)
                        .map(|(&node, _)| node)
                        .collect()
                };
                Basis::at_nodes(shape).iter().map(parents).collect()
            })
        });
        &ALL[self as usize]
    }

    pub fn side_nodes(self, side: usize) -> impl Iterator<Item = usize> + Clone {
        let (corners, parents) = (self.sides()[side], self.parents());
        (0..self.node_count()).filter(|&node| parents[node].iter().all(|v| corners.contains(v)))
    }

    /// The children of a cell under uniform refinement, each by the parent's nodes at its vertices.
    /// The four inner children of a tetrahedron share the edge `DIAGONALS[diagonal]`.
    pub fn children(self, diagonal: usize) -> Vec<Vec<usize>> {
        let halves = |a: usize, b: usize| {
            let (a, b) = (self.node_steps(a), self.node_steps(b));
            self.node_with_steps([0, 1, 2].map(|axis| (a[axis] + b[axis]) / 2))
        };
        let shrunk = |&corner: &usize| self.vertices().iter().map(|&v| halves(corner, v)).collect();
        let mut children: Vec<Vec<_>> = self.vertices().iter().map(shrunk).collect();
        match self {
            Self::Triangle => children.push(vec![3, 4, 5]),
            Self::Tetrahedron => {
                let rings = [[5, 6, 7, 8], [6, 4, 8, 9], [4, 5, 9, 7]];
                let ([from, to], ring) = (Self::DIAGONALS[diagonal], rings[diagonal]);
                children.extend((0..4).map(|k| vec![from, to, ring[k], ring[(k + 1) % 4]]));
            }
            _ => {}
        }
        if self.is_simplex() {
            children.iter_mut().for_each(|child| self.orient(child));
        }
        children
    }

    /// A tetrahedron's three inner diagonals: the pairs of nodes at the midpoints of opposite
    /// edges.
    pub const DIAGONALS: [[usize; 2]; 3] = [[4, 9], [5, 7], [6, 8]];

    /// Splits a quadrilateral or hexahedron into simplices around the diagonal from `vertex` (the
    /// Kuhn triangulation). Each simplex follows one path along the axes.
    pub fn around_diagonal(self, vertex: usize) -> Vec<Vec<usize>> {
        let orders: &[&[usize]] = match self.dimension() {
            2 => &[&[0, 1], &[1, 0]],
            _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]],
        };
        let path = |order: &&[usize]| {
            let (mut steps, mut corners) = (self.node_steps(vertex), vec![vertex]);
            for &axis in *order {
                steps[axis] = 2 - steps[axis];
                corners.push(self.node_with_steps(steps));
            }
            self.orient(&mut corners);
            corners
        };
        orders.iter().map(path).collect()
    }

    /// Triangles or tetrahedra, with the cell's vertices for corners, that tile the cell.
    pub fn simplices_of_vertices(self) -> Vec<Vec<usize>> {
        if self.is_simplex() { vec![self.vertices().into()] } else { self.around_diagonal(0) }
    }

    /// Linear triangles or tetrahedra, with the cell's nodes for corners, that tile the cell.
    pub fn simplices(self) -> Vec<Vec<usize>> {
        if self.is_simplex() {
            return self.children(0);
        }
        let (paths, lowest) = (self.around_diagonal(0), self.vertices().iter().map(|v| v / 2));
        let from =
            |corner| paths.iter().map(move |path| path.iter().map(|v| corner + v / 2).collect());
        lowest.flat_map(from).collect()
    }

    /// Reorders the corners of a simplex, given as local nodes, so that its volume is positive.
    fn orient(self, corners: &mut [usize]) {
        let edge = |k: usize| self.place(corners[k]) - self.place(corners[0]);
        let third = if corners.len() == 4 { edge(3) } else { Point::padded(&[0.0, 0.0, 1.0]) };
        if edge(1).cross(edge(2)).dot(third) < 0.0 {
            corners.swap(1, 2);
        }
    }

    /// How far a point lies beyond a side of the reference cell; negative on its inner side.
    pub fn beyond_side(self, side: usize, point: Point) -> f64 {
        static PLANES: LazyLock<[Vec<[Point; 2]>; Shape::ALL.len()]> = LazyLock::new(|| {
            let plane = |[origin, first, second]: [Point; 3]| [origin, first.cross(second)];
            Shape::ALL.map(|shape| {
                (0..shape.sides().len()).map(|side| plane(shape.side_frame(side))).collect()
            })
        });
        let [origin, outward] = PLANES[self as usize][side];
        outward.dot(point - origin)
    }

    /// How far a point lies outside the reference cell; at most zero inside.
    pub fn distance_outside(self, point: Point) -> f64 {
        (0..self.sides().len()).map(|side| self.beyond_side(side, point)).fold(-1.0, f64::max)
    }
}
