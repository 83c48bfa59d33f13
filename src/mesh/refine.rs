//! Uniform refinement of a mesh, and the splitting of quadrilaterals and hexahedra into simplices.

use super::builder::Builder;
use super::{Basis, Boundary, Face, Mesh, Shape};
use crate::linalg::Point;

/// One of the cells into which a parent cell is split.
pub(super) struct Child {
    /// The parent's local nodes that are the child's vertices.
    pub vertices: Vec<usize>,
    /// The positions of the child's nodes in the parent's reference cell.
    pub places: Vec<Point>,
    /// For each side of the parent, the child's side that lies on it, if any.
    pub sides: Vec<Option<usize>>,
}

impl Child {
    pub fn new(parent: Shape, shape: Shape, vertices: Vec<usize>) -> Self {
        let place = |basis: &Basis| {
            let corners = vertices.iter().zip(&basis.linear);
            corners.fold(Point::zero(), |sum, (&node, function)| {
                sum + parent.place(node) * function.value
            })
        };
        let places: Vec<_> = Basis::at_nodes(shape).iter().map(place).collect();
        let side_on = |side| {
            let lies_there = |&corner: &usize| parent.beyond_side(side, places[corner]) == 0.0;
            shape.sides().iter().position(|corners| corners.iter().all(lies_there))
        };
        Self { sides: (0..parent.sides().len()).map(side_on).collect(), vertices, places }
    }
}

impl Mesh {
    /// Refines uniformly, halving every edge. The children follow their parent's map, and so stay
    /// curved.
    pub fn refined(&self) -> Self {
        let children = Shape::ALL.map(|shape| {
            let with_bases = |vertices| {
                let child = Child::new(shape, shape, vertices);
                let bases: Vec<_> = child.places.iter().map(|&at| Basis::at(shape, at)).collect();
                (child, bases)
            };
            [0, 1, 2].map(|diagonal| {
                Vec::from_iter(shape.children(diagonal).into_iter().map(with_bases))
            })
        });
        let children = |cell| &children[self.shape(cell) as usize][self.shortest_diagonal(cell)];

        let mut builder = Builder::new(self.dimension, self.positions.clone());
        for cell in 0..self.cells() {
            for (child, bases) in children(cell) {
                let vertices = child.vertices.iter().map(|&local| self.nodes(cell)[local]);
                builder.push(self.shape(cell), vertices, |k| Some(self.map(cell, &bases[k]).0));
            }
        }
        self.with_boundaries(builder.finish(), |cell, k| &children(cell)[k].0).adopt_new_nodes()
    }

    /// Splits each quadrilateral or hexahedron into simplices around the diagonal from the vertex
    /// that `start` chooses. The choices of neighbours must split their common face alike.
    pub(super) fn into_simplices(self, start: impl Fn(usize) -> usize) -> Self {
        let [parent, shape] = [false, true].map(|simplex| Shape::of(self.dimension, simplex));
        let with_nodes = |vertices| {
            let child = Child::new(parent, shape, vertices);
            let node = |place: &Point| parent.node_with_steps(place.0.map(|x| (2.0 * x) as usize));
            let nodes: Vec<_> = child.places.iter().map(node).collect();
            (child, nodes)
        };
        let around = |&vertex| parent.around_diagonal(vertex).into_iter().map(with_nodes).collect();
        let children: Vec<Vec<_>> = parent.vertices().iter().map(around).collect();

        let mut mesh = Self::without_cells(self.dimension, self.positions.clone());
        for cell in 0..self.cells() {
            for (_, nodes) in &children[start(cell)] {
                mesh.push_cell(shape, nodes.iter().map(|&local| self.nodes(cell)[local]));
            }
        }
        self.with_boundaries(mesh, |cell, k| &children[start(cell)][k].0)
    }

    /// The shortest inner diagonal of a tetrahedron; 0 for other shapes. Splitting along it keeps
    /// tetrahedra from growing flatter with each refinement.
    pub(super) fn shortest_diagonal(&self, cell: usize) -> usize {
        if self.shape(cell) != Shape::Tetrahedron {
            return 0;
        }
        let lengths = Shape::DIAGONALS.map(|ends| {
            let [from, to] = ends.map(|local| self.position(self.nodes(cell)[local]));
            (to - from).norm()
        });
        // Rounding must not break a tie, or periodic and mirrored cells would be split differently.
        let shortest = lengths.into_iter().fold(f64::INFINITY, f64::min);
        lengths.iter().position(|&length| length <= shortest * (1.0 + 1e-6)).unwrap_or(0)
    }

    /// Transfers the boundaries and the ownership to a `finer` mesh, in which each cell's children
    /// are consecutive.
    fn with_boundaries<'a>(
        &self,
        mut finer: Self,
        child: impl Fn(usize, usize) -> &'a Child,
    ) -> Self {
        let count = finer.cells() / self.cells();
        let cut = |faces: &[Face]| -> Vec<_> {
            let part = |Face { cell, side }, k| {
                Some(Face { cell: cell * count + k, side: child(cell, k).sides[side]? })
            };
            faces.iter().flat_map(|&face| (0..count).filter_map(move |k| part(face, k))).collect()
        };
        self.hand_down_boundaries(&mut finer, cut);
        finer.part = self.part.as_ref().map(|part| part.with_children(count));
        finer
    }

    /// Copies the boundaries and the periodicity to an `other` mesh. `faces` maps a list of this
    /// mesh's faces to the other's faces that lie on them.
    pub(super) fn hand_down_boundaries(
        &self,
        other: &mut Self,
        faces: impl Fn(&[Face]) -> Vec<Face>,
    ) {
        let boundary =
            |old: &Boundary| Boundary { name: old.name.clone(), faces: faces(&old.faces), ..*old };
        other.exterior = faces(&self.exterior);
        other.boundaries = self.boundaries.iter().map(boundary).collect();
        (other.periods, other.is_exact) = (self.periods.clone(), self.is_exact);
    }
}
