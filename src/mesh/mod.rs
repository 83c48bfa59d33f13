//! The mesh: cells, their nodes and named boundaries. Every mesh is of second order: a cell lists
//! the nodes of the quadratic element, and their positions define its geometry.

mod basis;
mod blocks;
mod boxes;
mod builder;
mod cell_map;
mod faces;
mod forest;
mod gmsh;
mod grouping;
mod hanging;
mod part;
mod partition;
mod periodic;
mod refine;
mod shape;
mod symmetry;
mod union_find;
mod validity;

use std::collections::{BTreeSet, HashSet};
use std::fmt;

use serde::{Deserialize, Serialize};

pub use basis::{Basis, MAX_NODES, STRAIGHT};
pub use blocks::box_part;
pub use boxes::{Axis, BOX_BOUNDARIES, Grading, box_mesh};
pub use cell_map::{CellMap, Mapped};
pub use forest::{Forest, Tree, Wish};
#[cfg(test)]
pub use gmsh::read_gmsh;
pub use gmsh::{GmshFile, Piece};
pub use hanging::HangingNodes;
use part::Part;
pub use part::extent_over_ranks;
use periodic::Periods;
pub use periodic::{PeriodicPair, periods};
pub use shape::{SIMPLEX_EDGES, Shape};
pub use symmetry::Symmetry;
pub use union_find::UnionFind;

use crate::linalg::Point;

#[derive(Clone, Serialize, Deserialize)]
pub struct Mesh {
    pub dimension: usize,
    pub positions: Vec<Point>,
    /// Every face that has a cell on one side only.
    pub exterior: Vec<Face>,
    /// Named parts of the exterior, which may overlap and need not cover it.
    pub boundaries: Vec<Boundary>,
    pub periods: Periods,
    /// Whether the cells fill the intended domain exactly, as in a box. A mesh from a file may only
    /// approximate it.
    pub is_exact: bool,
    pub refinement: hanging::Refinement,
    /// The structured numbering, if this is a box of quadrilaterals or hexahedra.
    rows: Option<BoxRows>,
    /// Ownership and global numbers, if this is one MPI rank's part of a larger mesh.
    part: Option<Part>,
    shapes: Vec<Shape>,
    starts: Vec<u32>,
    nodes: Vec<u32>,
}

/// The number of cells and of nodes in each row of a box mesh. Both are numbered along x first.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct BoxRows {
    cells: usize,
    nodes: u32,
    /// How many nodes at the start of a row are contiguous. In a rank's part of the box, a ghost
    /// cell from across a periodic boundary may follow after a gap.
    joined: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Boundary {
    pub name: String,
    /// The number of the Gmsh physical group; `None` for a side of a box.
    pub number: Option<i64>,
    /// Whether this is a physical group with no exterior face, such as one inside the mesh.
    pub is_inner: bool,
    pub faces: Vec<Face>,
}

/// One side of one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Face {
    pub cell: usize,
    pub side: usize,
}

impl fmt::Debug for Mesh {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "a mesh of {} cells", self.cells())
    }
}

impl Mesh {
    fn without_cells(dimension: usize, positions: Vec<Point>) -> Self {
        let (exterior, boundaries, periods, rows, part, shapes, nodes) = Default::default();
        let (is_exact, refinement, starts) = (false, Default::default(), vec![0]);
        Self {
            dimension,
            positions,
            exterior,
            boundaries,
            periods,
            is_exact,
            refinement,
            rows,
            part,
            shapes,
            starts,
            nodes,
        }
    }

    /// The shape and the nodes of each cell.
    pub fn shapes_and_nodes(&self) -> impl Iterator<Item = (Shape, &[u32])> {
        (0..self.cells()).map(|cell| (self.shape(cell), self.nodes(cell)))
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

    /// A cell's nodes, in the order of [`Shape::nodes`].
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
        self.shape(face.cell).sides()[face.side]
            .iter()
            .map(move |&local| self.nodes(face.cell)[local])
    }

    pub fn position(&self, node: u32) -> Point {
        self.positions[node as usize]
    }

    /// The mean of a cell's vertices.
    pub fn center(&self, cell: usize) -> Point {
        self.mean(self.vertices(cell))
    }

    pub fn face_center(&self, face: Face) -> Point {
        self.mean(self.face_vertices(face))
    }

    fn mean(&self, nodes: impl Iterator<Item = u32>) -> Point {
        let add = |(sum, count), node| (sum + self.position(node), count + 1.0);
        let (sum, count) = nodes.fold((Point::zero(), 0.0_f64), add);
        sum * count.recip()
    }

    /// The distinct names of the boundaries that have an exterior face.
    pub fn boundary_names(&self) -> Vec<&str> {
        let outer = self.boundaries.iter().filter(|boundary| !boundary.is_inner);
        let mut seen = HashSet::new();
        outer.map(|boundary| boundary.name.as_str()).filter(|&name| seen.insert(name)).collect()
    }

    /// The boundaries of this name, or else the physical group whose number `name` spells.
    fn named(&self, name: &str) -> Option<Vec<&Boundary>> {
        let all = || self.boundaries.iter();
        let mut found: Vec<_> = all().filter(|boundary| boundary.name == name).collect();
        if found.is_empty() {
            let number = name.parse().ok()?;
            found.push(all().find(|boundary| boundary.number == Some(number))?);
        }
        Some(found)
    }

    /// The sorted faces of the boundary with this name or group number; `None` if there is no such
    /// boundary.
    pub fn faces_of(&self, name: &str) -> Option<Vec<Face>> {
        let found = self.named(name)?;
        let faces: BTreeSet<_> = found.iter().flat_map(|boundary| &boundary.faces).collect();
        Some(faces.into_iter().copied().collect())
    }

    pub fn is_inner(&self, name: &str) -> bool {
        self.named(name).is_some_and(|found| found.iter().all(|boundary| boundary.is_inner))
    }

    /// For each node, whether it is a vertex of a cell.
    pub fn are_vertices(&self) -> Vec<bool> {
        let mut flags = vec![false; self.positions.len()];
        let vertices = (0..self.cells()).flat_map(|cell| self.vertices(cell));
        vertices.for_each(|node| flags[node as usize] = true);
        flags
    }

    /// The lower and upper corner of the bounding box of some nodes.
    pub fn extent(&self, nodes: impl IntoIterator<Item = u32>) -> [Point; 2] {
        extent(nodes.into_iter().map(|node| self.position(node)))
    }
}

pub fn extent(points: impl Iterator<Item = Point>) -> [Point; 2] {
    let [mut lower, mut upper] = [f64::MAX, f64::MIN].map(|limit| Point::padded(&[limit; 3]));
    for point in points {
        for axis in 0..3 {
            lower[axis] = lower[axis].min(point[axis]);
            upper[axis] = upper[axis].max(point[axis]);
        }
    }
    [lower, upper]
}
