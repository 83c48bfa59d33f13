//! The numbering of a field's unknowns.

use crate::mesh::Twins;
use crate::parallel::{LANES, Ownership};

const NONE: u32 = u32::MAX;

/// Unknowns are numbered as the batches first meet them. Periodic twins share one.
pub struct Space {
    unknown_of_node: Vec<u32>,
    node_of_unknown: Vec<u32>,
    /// For each batch and each of its local nodes, the unknown in each lane.
    pub(super) lanes: Vec<[u32; LANES]>,
}

impl Space {
    pub(super) fn empty(nodes: usize) -> Self {
        Self { unknown_of_node: vec![NONE; nodes], node_of_unknown: Vec::new(), lanes: Vec::new() }
    }

    /// Adds a batch and returns where it starts in `lanes`. `node` gives the mesh node of a lane
    /// and a local index, and `twins` the node that stands for each in a periodic domain.
    pub(super) fn push(
        &mut self,
        locals: usize,
        node: impl Fn(usize, usize) -> u32,
        twins: &[u32],
    ) -> usize {
        let start = self.lanes.len();
        self.lanes.resize(start + locals, [0; LANES]);
        for lane in 0..LANES {
            for local in 0..locals {
                let node = node(lane, local) as usize;
                let twin = twins[node] as usize;
                if self.unknown_of_node[twin] == NONE {
                    self.unknown_of_node[twin] = self.node_of_unknown.len() as u32;
                    self.node_of_unknown.push(twin as u32);
                }
                self.unknown_of_node[node] = self.unknown_of_node[twin];
                self.lanes[start + local][lane] = self.unknown_of_node[node];
            }
        }
        start
    }

    fn ownership(&self) -> Ownership {
        Ownership::sole(self.node_of_unknown.len())
    }

    /// The length of a scalar field.
    pub fn len(&self) -> usize {
        self.ownership().with_ghosts()
    }

    pub fn owned(&self) -> usize {
        self.ownership().owned()
    }

    /// Ends every sum over cells or faces, scalar or vector.
    pub fn complete<T>(&self, sums: &mut [T]) {
        self.ownership().complete_sums(sums, sums.len() / self.len());
    }

    /// The unknown at a node, which must have one.
    #[inline(always)]
    pub fn unknown(&self, node: u32) -> usize {
        self.unknown_of_node[node as usize] as usize
    }

    pub fn node(&self, unknown: usize) -> u32 {
        self.node_of_unknown[unknown]
    }
}

/// For each node, the least of those that `pairs` link it to, directly or not.
pub(super) fn twins(nodes: usize, pairs: &[Twins]) -> Vec<u32> {
    let mut twins: Vec<u32> = (0..nodes as u32).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for pair in pairs {
            let [a, b] = pair.nodes.map(|node| node as usize);
            changed |= twins[a] != twins[b];
            let least = twins[a].min(twins[b]);
            (twins[a], twins[b]) = (least, least);
        }
    }
    twins
}
