//! Adaptive refinement. Each cell of the case's mesh is the root of a tree of cells, in which a
//! cell is split as in uniform refinement. The leaves make the mesh (Burstedde, Wilcox and Ghattas,
//! 2011).
//!
//! A [`Tree`] only says which cells are split. Nodes are made anew from the roots for each mesh,
//! level by level, and on each rank only around its own leaves.

mod family;
mod generation;
mod leaves;
mod planning;
mod share;
#[cfg(test)]
mod tests;
mod tree;

use std::sync::Arc;

pub use planning::Wish;
pub use tree::Tree;

use super::{Mesh, PeriodicPair};

/// The roots, which every rank holds.
pub struct Forest {
    roots: Arc<Mesh>,
    /// For each of their nodes, the least of its periodic twins.
    twins: Vec<u32>,
}

impl Forest {
    pub fn new(roots: Arc<Mesh>, periodic: &[PeriodicPair]) -> Self {
        Self { twins: roots.least_twins(periodic), roots: roots.align(periodic) }
    }

    /// The tree in which no root is split.
    pub fn unsplit(&self) -> Tree {
        self.tree(vec![0; self.roots.cells()], 0).expect("each root is a leaf")
    }

    /// A CRC-32 of how the roots are joined, on which it depends whether a tree suits them.
    pub fn checksum(&self) -> u32 {
        let mut sum = crc32fast::Hasher::new();
        for &node in &self.roots.nodes {
            sum.update(&self.twins[node as usize].to_le_bytes());
        }
        sum.finalize()
    }

    /// The tree with these [`splits`](Tree::splits), or `None` if they make none on these roots.
    pub fn tree(&self, splits: Vec<u8>, finest: u8) -> Option<Tree> {
        Tree::new(self.roots.cells(), 1 << self.roots.dimension, splits, finest)
    }
}
