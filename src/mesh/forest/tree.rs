//! Which cells of a forest are split. Cells of all levels are numbered breadth first: the roots,
//! then the children of each split cell in turn. The leaves are also numbered depth first, which
//! is their order in the mesh.

use std::ops::Range;

use super::family::Family;
use crate::linalg::Point;
use crate::mesh::{Face, Shape};
use crate::parallel::{rank, ranks};

#[derive(Clone, PartialEq)]
pub struct Tree {
    /// For each cell, zero for a leaf. Otherwise it is one, plus for a tetrahedron the number of
    /// the diagonal that its inner children share.
    pub splits: Vec<u8>,
    /// The greatest level that cells may have.
    pub finest: u8,
    roots: usize,
    /// The number of children of a split cell.
    brood: usize,
    first_children: Vec<u32>,
    /// The parent of each family of children.
    parents: Vec<u32>,
    /// The numbers of the leaves within each cell.
    leaves: Vec<Range<u32>>,
}

impl Tree {
    pub(super) fn new(roots: usize, brood: usize, splits: Vec<u8>, finest: u8) -> Option<Self> {
        let (mut first_children, mut parents) = (Vec::with_capacity(splits.len()), Vec::new());
        for (cell, &split) in splits.iter().enumerate() {
            let next = roots + brood * parents.len();
            (cell < next && usize::from(split) <= Shape::DIAGONALS.len()).then_some(())?;
            first_children.push(next as u32);
            parents.extend((split > 0).then_some(cell as u32));
        }
        (splits.len() == roots + brood * parents.len()).then_some(())?;

        let mut tree =
            Self { splits, finest, roots, brood, first_children, parents, leaves: Vec::new() };
        let mut leaves = vec![0..1; tree.splits.len()];
        for &parent in tree.parents.iter().rev() {
            let count = tree.children(parent as usize).map(|child| leaves[child].end).sum();
            leaves[parent as usize].end = count;
        }
        let families = tree.parents.iter().map(|&cell| (tree.children(cell as usize), Some(cell)));
        for (cells, parent) in [(0..roots, None)].into_iter().chain(families) {
            let mut next = parent.map_or(0, |parent| leaves[parent as usize].start);
            for own in &mut leaves[cells] {
                *own = next..next + own.end;
                next = own.end;
            }
        }
        tree.leaves = leaves;
        Some(tree)
    }

    pub fn leaf_count(&self) -> usize {
        self.leaves[self.roots - 1].end as usize
    }

    pub(super) fn children(&self, cell: usize) -> Range<usize> {
        let first = self.first_children[cell] as usize;
        first..first + if self.splits[cell] > 0 { self.brood } else { 0 }
    }

    pub(super) fn parent(&self, cell: usize) -> Option<usize> {
        Some(self.parents[cell.checked_sub(self.roots)? / self.brood] as usize)
    }

    pub(super) fn leaves_in(&self, cell: usize) -> Range<usize> {
        self.leaves[cell].start as usize..self.leaves[cell].end as usize
    }

    /// The leaves of this rank. Each rank has an equal stretch of them.
    pub(super) fn own_leaves(&self) -> Range<usize> {
        let first = |rank: usize| (rank * self.leaf_count()).div_ceil(ranks());
        first(rank())..first(rank() + 1)
    }

    /// The rank that owns a leaf.
    pub fn owner(&self, leaf: usize) -> usize {
        leaf * ranks() / self.leaf_count()
    }

    pub fn root_of(&self, leaf: usize) -> usize {
        self.path_to(leaf).next().expect("a leaf has a root")
    }

    /// The cells from a root down to a leaf.
    fn path_to(&self, leaf: usize) -> impl Iterator<Item = usize> {
        let among = move |cells: Range<usize>| {
            let before = self.leaves[cells.clone()].partition_point(|own| own.end as usize <= leaf);
            (!cells.is_empty()).then_some(cells.start + before)
        };
        std::iter::successors(among(0..self.roots), move |&cell| among(self.children(cell)))
    }

    fn family(&self, shape: Shape, cell: usize) -> &'static Family {
        Family::of(shape, self.splits[cell])
    }

    /// Adds the leaves' faces that make up a face of any cell of this `shape`.
    pub(super) fn add_faces_on(&self, shape: Shape, face: Face, faces: &mut Vec<Face>) {
        if self.splits[face.cell] == 0 {
            return faces.push(Face { cell: self.leaves_in(face.cell).start, ..face });
        }
        for (cell, child) in self.children(face.cell).zip(&self.family(shape, face.cell).children) {
            if let Some(side) = child.sides[face.side] {
                self.add_faces_on(shape, Face { cell, side }, faces);
            }
        }
    }

    /// A function that finds a point of one of this tree's leaves in an `other` tree. It takes
    /// reference coordinates, and gives a leaf with the coordinates there.
    pub fn locate_in<'a>(
        &'a self,
        other: &'a Self,
        (shape, leaf): (Shape, usize),
    ) -> impl Fn(Point) -> (usize, Point) + 'a {
        // The smallest cell that both trees have, and the way on from it to the leaf.
        let (mut parent, mut below) = (self.root_of(leaf), Vec::new());
        let mut common = parent;
        for cell in self.path_to(leaf).skip(1) {
            let child = cell - self.children(parent).start;
            match other.splits[common] {
                0 => below.push(&self.family(shape, parent).children[child]),
                _ => common = other.children(common).start + child,
            }
            parent = cell;
        }
        move |reference| {
            let mut place = below.iter().rev().fold(reference, |at, child| child.to_parent(at));
            let mut cell = common;
            while other.splits[cell] > 0 {
                let (child, inside) = other.family(shape, cell).child_at(place);
                (cell, place) = (other.children(cell).start + child, inside);
            }
            (other.leaves_in(cell).start, place)
        }
    }

    /// The tree in which a cell is split if it is in either of two.
    pub(super) fn union(&self, other: &Self) -> Self {
        let trees = [self, other];
        let mut pairs = Vec::from_iter((0..self.roots).map(|root| [Some(root); 2]));
        let mut splits = Vec::new();
        while let Some(&pair) = pairs.get(splits.len()) {
            let split = [0, 1].map(|k| pair[k].map_or(0, |cell| trees[k].splits[cell]));
            splits.push(split[0].max(split[1]));
            if split != [0; 2] {
                let child = |n| [0, 1].map(|k| trees[k].children(pair[k]?).nth(n));
                pairs.extend((0..self.brood).map(child));
            }
        }
        Self::new(self.roots, self.brood, splits, self.finest).expect("all children are listed")
    }
}
