//! What an adapted mesh has beyond a conforming one: cells of several levels, and hanging nodes.
//!
//! A node hangs if it lies on an edge or a face of a coarser cell that has no such node. A field's
//! value there is interpolated from that cell's nodes, its masters, and so is continuous. Cells
//! that touch differ by one level at most, so that no master hangs itself.

use serde::{Deserialize, Serialize};

use super::{Face, Mesh};
use crate::linalg::Point;

/// A node or an unknown from which a hanging node is interpolated. The weights are multiples of
/// 1/64, and so are exact in single precision.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Master {
    pub index: u32,
    pub weight: f32,
}

/// The masters of each node, for the elements of one degree.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct HangingNodes {
    /// Where each node's masters start, and the last one's end. Empty if no node hangs.
    starts: Vec<u32>,
    masters: Vec<Master>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Refinement {
    /// The level of each cell: how often the cell of the case's mesh has been halved to give it.
    /// Empty unless the mesh is adapted.
    pub levels: Vec<u8>,
    /// The greatest level that cells may have.
    pub finest: u8,
    pub quadratic: HangingNodes,
    /// A vertex in the middle of a coarser cell's edge or face hangs for linear elements only.
    pub linear: HangingNodes,
    /// Each face that is a part of a coarser cell's face, with that face.
    pub transitions: Vec<[Face; 2]>,
    /// The bounding box of the case's mesh. That of finer cells differs where they are curved.
    pub(super) extent: Option<[Point; 2]>,
}

impl HangingNodes {
    /// From the masters of each node in turn, of which the first has the greatest weight.
    pub(super) fn new(of_nodes: impl Iterator<Item = impl Iterator<Item = Master>>) -> Self {
        let (mut starts, mut masters) = (vec![0], Vec::new());
        for own in of_nodes {
            masters.extend(own);
            starts.push(masters.len() as u32);
        }
        if masters.is_empty() { Self::default() } else { Self { starts, masters } }
    }

    /// The masters of a node, or none unless it hangs.
    #[inline]
    pub fn masters(&self, node: u32) -> &[Master] {
        match self.starts.get(node as usize..node as usize + 2) {
            Some(&[start, end]) => &self.masters[start as usize..end as usize],
            _ => &[],
        }
    }

    #[inline]
    pub fn has(&self, node: u32) -> bool {
        !self.masters(node).is_empty()
    }

    /// A hanging node's master of the greatest weight, or any other node itself.
    pub fn stand_in(&self, node: u32) -> u32 {
        self.masters(node).first().map_or(node, |master| master.index)
    }

    /// A hanging node's masters with their weights, or any other node itself.
    #[inline]
    pub fn resolve(&self, node: u32) -> impl Iterator<Item = (u32, f64)> + Clone {
        let masters = self.masters(node);
        let own = masters.is_empty().then_some((node, 1.0));
        own.into_iter().chain(masters.iter().map(|master| (master.index, master.weight.into())))
    }
}

impl Mesh {
    pub fn is_adapted(&self) -> bool {
        !self.refinement.levels.is_empty()
    }

    pub fn level(&self, cell: usize) -> u8 {
        self.refinement.levels.get(cell).copied().unwrap_or(0)
    }

    /// How many levels a cell lies above the finest.
    pub fn coarseness(&self, cell: usize) -> u8 {
        self.refinement.finest - self.level(cell)
    }

    /// The width of the finest level's cells over that of this one.
    pub fn shrinkage(&self, cell: usize) -> f64 {
        0.5_f64.powi(self.coarseness(cell).into())
    }

    /// The nodes on which the fields in a cell depend. Some may come more than once.
    pub fn support(&self, cell: usize) -> impl Iterator<Item = u32> {
        let Refinement { quadratic, linear, .. } = &self.refinement;
        let of_nodes = self.nodes(cell).iter().flat_map(|&node| quadratic.resolve(node));
        let of_vertices = self.vertices(cell).flat_map(|node| linear.masters(node));
        of_nodes.map(|(node, _)| node).chain(of_vertices.map(|master| master.index))
    }
}
