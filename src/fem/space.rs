//! The numbering of a field's unknowns.

use crate::mesh::Twins;
use crate::parallel::{LANES, Ownership};

const NONE: u32 = u32::MAX;

/// Unknowns are numbered as the batches first meet them. Periodic twins share one.
pub struct Space {
    unknown_of_node: Vec<u32>,
    node_of_unknown: Vec<u32>,
    /// For each batch that is not consecutive and each of its local nodes, the unknown in each
    /// lane.
    lanes: Vec<[u32; LANES]>,
    /// For the others, that in the first lane.
    firsts: Vec<u32>,
}

/// Where a space keeps the unknowns of a batch.
#[derive(Clone, Copy)]
pub(super) enum Record {
    Scattered(usize),
    Consecutive(usize),
}

/// The unknowns of a batch, or other places in an array, node by node.
#[derive(Clone, Copy)]
pub(super) enum Places<'a> {
    Scattered(&'a [[u32; LANES]]),
    /// Each lane's follows that of the lane before, so that they are loaded together.
    Consecutive(&'a [u32]),
}

impl Places<'_> {
    pub fn of_node(self, local: usize) -> [u32; LANES] {
        match self {
            Self::Scattered(lanes) => lanes[local],
            Self::Consecutive(firsts) => std::array::from_fn(|lane| firsts[local] + lane as u32),
        }
    }
}

impl Space {
    pub(super) fn empty(nodes: usize) -> Self {
        let (node_of_unknown, lanes, firsts) = Default::default();
        Self { unknown_of_node: vec![NONE; nodes], node_of_unknown, lanes, firsts }
    }

    /// Adds a batch. `node` gives the mesh node of a lane and a local index, `line` the nodes to
    /// number along with one, and `twins` the node that stands for each in a periodic domain.
    pub(super) fn push<L: Iterator<Item = u32>>(
        &mut self,
        locals: usize,
        node: impl Fn(usize, usize) -> u32,
        line: impl Fn(u32) -> L,
        twins: &[u32],
    ) -> Record {
        let start = self.lanes.len();
        self.lanes.resize(start + locals, [0; LANES]);
        for lane in 0..LANES {
            for local in 0..locals {
                let node = node(lane, local);
                if self.unknown_of_node[node as usize] == NONE {
                    line(node).for_each(|node| self.number(node as usize, twins[node as usize]));
                }
                self.lanes[start + local][lane] = self.unknown_of_node[node as usize];
            }
        }
        let follows = |lanes: &[u32; LANES]| lanes.windows(2).all(|pair| pair[1] == pair[0] + 1);
        if !self.lanes[start..].iter().all(follows) {
            return Record::Scattered(start);
        }
        self.firsts.extend(self.lanes.drain(start..).map(|lanes| lanes[0]));
        Record::Consecutive(self.firsts.len() - locals)
    }

    fn number(&mut self, node: usize, twin: u32) {
        if self.unknown_of_node[twin as usize] == NONE {
            self.unknown_of_node[twin as usize] = self.node_of_unknown.len() as u32;
            self.node_of_unknown.push(twin);
        }
        self.unknown_of_node[node] = self.unknown_of_node[twin as usize];
    }

    #[inline(always)]
    pub(super) fn places(&self, record: Record, locals: usize) -> Places<'_> {
        match record {
            Record::Scattered(start) => Places::Scattered(&self.lanes[start..][..locals]),
            Record::Consecutive(start) => Places::Consecutive(&self.firsts[start..][..locals]),
        }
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
