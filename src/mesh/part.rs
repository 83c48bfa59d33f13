//! One MPI rank's part of a mesh: the cells that it owns, and as ghost cells all others that touch
//! a node that it owns.
//!
//! A sum over cells, faces or neighbours is therefore complete at each owned node. The periodic
//! images of a node all have the same owner. A part may have further layers of ghost cells, its
//! overlap, for methods that look several cells far.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Face, MAX_NODES, Mesh, PeriodicPair};
use crate::linalg::Point;
use crate::parallel::{Halo, Order, minima_over_ranks};

/// The node keys reserved for each cell in a refinement: for new nodes on its edges, on its faces
/// and inside it.
const KEYS_PER_CELL: u64 = 3 * MAX_NODES as u64;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Part {
    pub rank: u32,
    pub total_cells: u64,
    /// Each local cell's number in the whole mesh, ascending.
    pub cell_numbers: Vec<u64>,
    pub cell_owners: Vec<u32>,
    pub has_overlap: bool,
    pub key_limit: u64,
    /// A sort key for each local node. The keys of owned nodes order them as the whole mesh does.
    pub node_keys: Vec<u64>,
    pub node_owners: Vec<u32>,
}

/// Collective: the lower and upper corner of the box that holds each rank's own.
pub fn extent_over_ranks([lower, upper]: [Point; 2]) -> [Point; 2] {
    let mut both = [lower.0, (-upper).0];
    minima_over_ranks(both.as_flattened_mut());
    [Point::padded(&both[0]), -Point::padded(&both[1])]
}

impl Part {
    /// The ownership data after each cell has been split into `count` consecutive children.
    pub fn with_children(&self, count: usize) -> Self {
        let children = |&number: &u64| number * count as u64..(number + 1) * count as u64;
        Self {
            total_cells: self.total_cells * count as u64,
            cell_numbers: self.cell_numbers.iter().flat_map(children).collect(),
            cell_owners: self.cell_owners.iter().flat_map(|&rank| [rank].repeat(count)).collect(),
            ..self.clone()
        }
    }
}

impl Mesh {
    /// Whether this rank owns a cell. Ghost cells do not count in integrals, and are not written.
    #[inline(always)]
    pub fn owns_cell(&self, cell: usize) -> bool {
        self.part.as_ref().is_none_or(|part| part.cell_owners[cell] == part.rank)
    }

    pub fn own_cells(&self) -> impl Iterator<Item = usize> {
        (0..self.cells()).filter(|&cell| self.owns_cell(cell))
    }

    pub fn owns_node(&self, node: u32) -> bool {
        self.part.as_ref().is_none_or(|part| part.node_owners[node as usize] == part.rank)
    }

    /// Whether a cell adds to the integrals or to an owned node. Those of the overlap do not.
    pub fn is_in_sums(&self, cell: usize) -> bool {
        self.owns_cell(cell) || self.support(cell).any(|node| self.owns_node(node))
    }

    pub fn total_cells(&self) -> usize {
        self.part.as_ref().map_or(self.cells(), |part| part.total_cells as usize)
    }

    /// A local cell's number in the whole mesh.
    pub fn cell_number(&self, cell: usize) -> u64 {
        self.part.as_ref().map_or(cell as u64, |part| part.cell_numbers[cell])
    }

    /// The local cell that has a number in the whole mesh.
    pub fn cell_with_number(&self, number: usize) -> usize {
        self.part.as_ref().map_or(number, |part| {
            part.cell_numbers.partition_point(|&other| other < number as u64)
        })
    }

    /// Collective: the lower and upper corner of the bounding box of the whole mesh.
    pub fn total_extent(&self) -> [Point; 2] {
        let of_nodes = || self.extent(0..self.positions.len() as u32);
        extent_over_ranks(self.refinement.extent.unwrap_or_else(of_nodes))
    }

    /// Collective: the order of the `wanted` nodes in the whole mesh, for files that do not depend
    /// on the partition.
    pub fn node_order(&self, wanted: impl Fn(u32) -> bool) -> Order {
        let key =
            |node| self.part.as_ref().map_or(node as u64, |part| part.node_keys[node as usize]);
        let nodes =
            (0..self.positions.len() as u32).filter(|&node| self.owns_node(node) && wanted(node));
        Order::by_keys(nodes.map(|node| (key(node), node)))
    }

    /// Aligns periodic pairs of nodes exactly. Also returns each node's representative among its
    /// periodic images, and the halo for updating ghost nodes.
    pub fn join_twins(self: Arc<Self>, pairs: &[PeriodicPair]) -> (Arc<Self>, Vec<u32>, Halo) {
        let (mut twins, halo) = (self.least_twins(pairs), self.halo());
        let mut mesh = self.align(pairs);
        let Some(Part { node_owners, rank, .. }) = &mesh.part else { return (mesh, twins, halo) };
        // Only a node's owner is sure to see all its periodic images.
        halo.update_ghosts(&mut twins, 1);
        let mut least = HashMap::new();
        for (node, (twin, owner)) in twins.iter_mut().zip(node_owners).enumerate() {
            if owner != rank {
                *twin = *least.entry((*owner, *twin)).or_insert(node as u32);
            }
        }
        halo.update_ghosts(&mut Arc::make_mut(&mut mesh).positions, 1);
        (mesh, twins, halo)
    }

    /// The ghost-exchange pattern of the nodes. A ghost node is named to its owner by a global cell
    /// number and a local index, since the owner has every cell around it.
    fn halo(&self) -> Halo {
        let Some(part) = &self.part else { return Halo::default() };
        let (mut is_named, mut ghosts) = (vec![false; self.positions.len()], Vec::new());
        for (cell, number) in part.cell_numbers.iter().enumerate() {
            for (&node, local) in self.nodes(cell).iter().zip(0..) {
                if !self.owns_node(node) && !std::mem::replace(&mut is_named[node as usize], true) {
                    let owner = part.node_owners[node as usize] as usize;
                    ghosts.push((node, owner, number * MAX_NODES as u64 + local));
                }
            }
        }
        Halo::new(ghosts.into_iter(), |name| {
            let cell = part.cell_numbers.binary_search(&(name / MAX_NODES as u64));
            self.nodes(cell.expect("an owner has the cells around"))[name as usize % MAX_NODES]
        })
    }

    /// Collective: the ghost-exchange pattern for arrays with an entry for each cell.
    pub fn cell_halo(&self) -> Halo {
        let Some(Part { cell_numbers, cell_owners, .. }) = &self.part else {
            return Halo::default();
        };
        let ghosts = (0..self.cells()).filter(|&cell| !self.owns_cell(cell));
        Halo::new(
            ghosts.map(|cell| (cell as u32, cell_owners[cell] as usize, cell_numbers[cell])),
            |number| cell_numbers.binary_search(&number).expect("an owner has its cells") as u32,
        )
    }

    /// The owner of a cell's node: the lowest rank among the owners of the vertices that it lies
    /// between. That rank has all cells around the node, and every rank with the node agrees on it.
    pub(super) fn owner_between(&self, owners: &[u32], cell: usize, local: usize) -> u32 {
        let parents = self.shape(cell).parents()[local].iter();
        parents.map(|&parent| owners[self.nodes(cell)[parent] as usize]).min().unwrap_or_default()
    }

    /// After a refinement, gives the new nodes owners and keys. Unless the part has an overlap, it
    /// drops the ghost cells that no longer touch an owned node.
    pub(super) fn adopt_new_nodes(mut self) -> Self {
        let Some(mut part) = self.part.take() else { return self };
        part.node_keys.resize(self.positions.len(), u64::MAX);
        part.node_owners.resize(self.positions.len(), 0);
        for cell in 0..self.cells() {
            for (local, &node) in self.nodes(cell).iter().enumerate() {
                if part.node_keys[node as usize] == u64::MAX {
                    // Keys follow the order in which a `Builder` makes nodes: edges, faces,
                    // interior.
                    let round = self.shape(cell).parents()[local].len().ilog2() as usize - 1;
                    let first = part.key_limit + part.cell_numbers[cell] * KEYS_PER_CELL;
                    part.node_keys[node as usize] = first + (round * MAX_NODES + local) as u64;
                    part.node_owners[node as usize] =
                        self.owner_between(&part.node_owners, cell, local);
                }
            }
        }
        part.key_limit += part.total_cells * KEYS_PER_CELL;
        if self.part.insert(part).has_overlap {
            return self;
        }
        self.subset(&Vec::from_iter((0..self.cells()).filter(|&cell| self.is_in_sums(cell)))).0
    }

    /// The submesh of these cells, which must be in ascending order, and the old number of each of
    /// its nodes.
    pub fn subset(&self, cells: &[usize]) -> (Self, Vec<u32>) {
        let mut nodes = Vec::from_iter(cells.iter().flat_map(|&cell| self.nodes(cell)).copied());
        nodes.sort_unstable();
        nodes.dedup();
        nodes.shrink_to_fit();
        let positions = nodes.iter().map(|&node| self.position(node)).collect();
        let mut mesh = Self::without_cells(self.dimension, positions);
        for &cell in cells {
            let renumbered = |node: &u32| nodes.partition_point(|other| other < node) as u32;
            mesh.push_cell(self.shape(cell), self.nodes(cell).iter().map(renumbered));
        }
        self.hand_down_boundaries(&mut mesh, |faces| {
            let kept =
                |&Face { cell, side }| Some(Face { cell: cells.binary_search(&cell).ok()?, side });
            faces.iter().filter_map(kept).collect()
        });
        mesh.part = self.part.as_ref().map(|part| Part {
            cell_numbers: cells.iter().map(|&cell| part.cell_numbers[cell]).collect(),
            cell_owners: cells.iter().map(|&cell| part.cell_owners[cell]).collect(),
            node_keys: nodes.iter().map(|&node| part.node_keys[node as usize]).collect(),
            node_owners: nodes.iter().map(|&node| part.node_owners[node as usize]).collect(),
            ..*part
        });
        (mesh, nodes)
    }
}
