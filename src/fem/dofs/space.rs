//! The numbering of a finite-element space's degrees of freedom, which the code calls unknowns.

use std::sync::Arc;

use super::Degree;
use super::hanging::HangingTerm;
use crate::mesh::HangingNodes;
use crate::mesh::Mesh;
use crate::parallel::{Halo, LANES, Ownership};

const NONE: u32 = u32::MAX;
/// The provisional number of the first ghost, until the count of owned unknowns is known.
const GHOSTS: u32 = 1 << 31;

/// The degrees of freedom of a scalar on linear or quadratic elements. Unknowns are numbered as the
/// batches first meet them, and ghosts after all others. Periodic twins share one, and
/// hanging nodes have none.
pub struct Space {
    pub degree: Degree,
    pub ownership: Arc<Ownership>,
    pub hanging: HangingNodes,
    unknown_of_node: Vec<u32>,
    node_of_unknown: Vec<u32>,
    node_of_ghost: Vec<u32>,
    /// For each batch that is not consecutive and each of its local nodes, the unknown in each
    /// lane.
    lanes: Vec<[u32; LANES]>,
    /// For each consecutive batch and each of its local nodes, the unknown in the first lane.
    firsts: Vec<u32>,
    /// The masters of the batches' hanging nodes, node by node and then lane by lane.
    terms: Vec<HangingTerm>,
}

/// Where a space keeps the unknowns of a batch.
#[derive(Clone, Copy)]
pub enum Record {
    /// The start of its lanes, and the start and the end of its terms.
    Scattered(usize, [u32; 2]),
    Consecutive(usize),
}

/// The unknowns of a batch, or other places in an array, node by node.
#[derive(Clone, Copy)]
pub enum Places<'a> {
    /// The index in each lane, and the masters that take its place where a node hangs.
    Scattered(&'a [[u32; LANES]], &'a [HangingTerm]),
    /// The index in the first lane only. The other lanes follow it, so that all are loaded
    /// together.
    Consecutive(&'a [u32]),
}

impl<'a> Places<'a> {
    pub fn masters(self) -> &'a [HangingTerm] {
        if let Self::Scattered(_, terms) = self { terms } else { &[] }
    }

    pub fn of_node(self, local: usize) -> [u32; LANES] {
        match self {
            Self::Scattered(lanes, _) => lanes[local],
            Self::Consecutive(firsts) => std::array::from_fn(|lane| firsts[local] + lane as u32),
        }
    }
}

impl Space {
    pub(in crate::fem) fn empty(degree: Degree, mesh: &Mesh) -> Self {
        let (ownership, node_of_unknown, node_of_ghost, lanes, firsts, terms) = Default::default();
        let hanging = match degree {
            Degree::Linear => mesh.refinement.linear.clone(),
            Degree::Quadratic => mesh.refinement.quadratic.clone(),
        };
        let unknown_of_node = vec![NONE; mesh.positions.len()];
        Self {
            degree,
            ownership,
            hanging,
            unknown_of_node,
            node_of_unknown,
            node_of_ghost,
            lanes,
            firsts,
            terms,
        }
    }

    /// Adds a batch. `node` gives the mesh node of a lane and a local index, `line` the nodes to
    /// number along with one, and `twins` the node that stands for each in a periodic domain.
    pub(in crate::fem) fn push<L: Iterator<Item = u32>>(
        &mut self,
        locals: usize,
        node: impl Fn(usize, usize) -> u32,
        line: impl Fn(u32) -> L,
        (mesh, twins): (&Mesh, &[u32]),
    ) -> Record {
        let start = self.lanes.len();
        self.lanes.resize(start + locals, [0; LANES]);
        for lane in 0..LANES {
            for local in 0..locals {
                let node = node(lane, local);
                if self.unknown_of_node[node as usize] == NONE {
                    line(node).for_each(|node| self.number(mesh, node, twins));
                }
                self.lanes[start + local][lane] = self.unknown_of_node[node as usize];
            }
        }
        let first_term = self.terms.len();
        for (local, lane) in (0..locals).flat_map(|local| (0..LANES).map(move |lane| (local, lane)))
        {
            // These get their unknowns once all nodes have one.
            self.terms.extend(self.hanging.masters(node(lane, local)).iter().map(|master| {
                let (local, lane, place) = (local as u8, lane as u8, master.index);
                HangingTerm { local, lane, column: 0, place, weight: master.weight }
            }));
        }
        let follows = |lanes: &[u32; LANES]| lanes.windows(2).all(|pair| pair[1] == pair[0] + 1);
        if self.terms.len() > first_term || !self.lanes[start..].iter().all(follows) {
            return Record::Scattered(start, [first_term, self.terms.len()].map(|k| k as u32));
        }
        self.firsts.extend(self.lanes.drain(start..).map(|lanes| lanes[0]));
        Record::Consecutive(self.firsts.len() - locals)
    }

    /// Gives a node the unknown of its twin or its stand-in, which is a new one if that has none
    /// yet.
    pub(in crate::fem) fn number(&mut self, mesh: &Mesh, node: u32, twins: &[u32]) {
        let twin = twins[self.hanging.stand_in(node) as usize];
        if self.unknown_of_node[twin as usize] == NONE {
            let (first, nodes) = match mesh.owns_node(twin) {
                true => (0, &mut self.node_of_unknown),
                false => (GHOSTS, &mut self.node_of_ghost),
            };
            self.unknown_of_node[twin as usize] = first + nodes.len() as u32;
            nodes.push(twin);
        }
        self.unknown_of_node[node as usize] = self.unknown_of_node[twin as usize];
    }

    /// Numbers the ghosts and sets the ownership, after the last batch has been added. `halo` is
    /// that of the mesh's nodes.
    pub(in crate::fem) fn finish(&mut self, halo: &Halo) {
        let owned = self.node_of_unknown.len();
        for unknowns in [&mut self.unknown_of_node, self.lanes.as_flattened_mut(), &mut self.firsts]
        {
            let ghosts = unknowns.iter_mut().filter(|unknown| (GHOSTS..NONE).contains(unknown));
            ghosts.for_each(|ghost| *ghost -= GHOSTS - owned as u32);
        }
        self.node_of_unknown.extend(std::mem::take(&mut self.node_of_ghost));
        for term in &mut self.terms {
            term.place = self.unknown_of_node[term.place as usize];
        }
        let has_own = |node: usize| self.unknown_of_node[node] != NONE && !self.hangs(node as u32);
        let halo = halo.mapped(|node| has_own(node).then(|| self.unknown(node as u32)));
        self.ownership = Arc::new(Ownership::new(owned, self.len(), halo));
    }

    #[inline(always)]
    pub(in crate::fem) fn places(&self, record: Record, locals: usize) -> Places<'_> {
        match record {
            Record::Scattered(start, [first, end]) => Places::Scattered(
                &self.lanes[start..][..locals],
                &self.terms[first as usize..end as usize],
            ),
            Record::Consecutive(start) => Places::Consecutive(&self.firsts[start..][..locals]),
        }
    }

    /// The length of a scalar field.
    pub fn len(&self) -> usize {
        self.node_of_unknown.len()
    }

    pub fn owns(&self, unknown: usize) -> bool {
        unknown < self.ownership.owned
    }

    pub fn halo(&self) -> &Halo {
        &self.ownership.halo
    }

    /// The unknown at a node of this space. A hanging node has that of its nearest master, which
    /// tells where it is but not its value: [`at_node`](Self::at_node) does.
    #[inline(always)]
    pub fn unknown(&self, node: u32) -> usize {
        self.unknown_of_node[node as usize] as usize
    }

    pub fn node(&self, unknown: usize) -> u32 {
        self.node_of_unknown[unknown]
    }
}
