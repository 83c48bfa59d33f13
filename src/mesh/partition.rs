//! Partitions a whole mesh among the MPI ranks, by recursive coordinate bisection of its cells
//! (Berger and Bokhari, 1987).

use std::collections::BTreeSet;
use std::ops::Range;

use super::grouping::cut_across;
use super::{Mesh, Part, PeriodicPair};
use crate::linalg::Point;

impl Mesh {
    /// Each rank's part of the mesh in turn, with its ghost cells and this many layers of
    /// `overlap`. There must be at least as many cells as `ranks`.
    pub fn partition(
        &self,
        ranks: usize,
        periodic: &[PeriodicPair],
        overlap: usize,
    ) -> impl Iterator<Item = Self> {
        let mut places =
            Vec::from_iter((0..self.cells()).map(|cell| (self.center(cell), cell as u32)));
        let mut cell_owners = vec![0; self.cells()];
        share_out(&mut places, 0..ranks as u32, &mut cell_owners);
        let twins = self.least_twins(periodic);
        let node_owners = self.node_owners(&cell_owners, &twins);

        let mut cells_of = vec![Vec::new(); ranks];
        for cell in 0..self.cells() {
            let of_vertices = self.vertices(cell).map(|node| node_owners[node as usize]);
            for rank in of_vertices.chain([cell_owners[cell]]) {
                let cells = &mut cells_of[rank as usize];
                cells.extend((cells.last() != Some(&cell)).then_some(cell));
            }
        }
        let widen = (overlap > 0).then(|| self.widening(twins));
        cells_of.into_iter().zip(0..).map(move |(mut cells, rank)| {
            if let Some(widen) = &widen {
                cells = widen(cells, overlap);
            }
            let (mesh, nodes) = self.subset(&cells);
            let part = Part {
                rank,
                total_cells: self.cells() as u64,
                cell_numbers: cells.iter().map(|&cell| cell as u64).collect(),
                cell_owners: cells.iter().map(|&cell| cell_owners[cell]).collect(),
                has_overlap: overlap > 0,
                key_limit: self.positions.len() as u64,
                node_keys: nodes.iter().map(|&node| node.into()).collect(),
                node_owners: nodes.iter().map(|&node| node_owners[node as usize]).collect(),
            };
            Self { part: Some(part), ..mesh }
        })
    }

    /// A function that adds layers to a list of cells. Each layer has the cells that share a
    /// vertex, or its periodic twin, with the layer before.
    fn widening(&self, twins: Vec<u32>) -> impl Fn(Vec<usize>, usize) -> Vec<usize> {
        let mut cells_at = vec![Vec::new(); twins.len()];
        for cell in 0..self.cells() {
            self.vertices(cell).for_each(|node| cells_at[twins[node as usize] as usize].push(cell));
        }
        move |mut front, layers| {
            let mut cells = BTreeSet::from_iter(front.iter().copied());
            for _ in 0..layers {
                let vertices = front.iter().flat_map(|&cell| self.vertices(cell));
                let around = vertices.flat_map(|node| &cells_at[twins[node as usize] as usize]);
                front = around.copied().filter(|&cell| cells.insert(cell)).collect();
            }
            cells.into_iter().collect()
        }
    }

    /// The owner of each node. A vertex goes to the highest rank that owns a cell there, and other
    /// nodes to the lowest owner of their vertices, so a cell's interior node mostly goes to the
    /// cell's owner.
    fn node_owners(&self, cell_owners: &[u32], twins: &[u32]) -> Vec<u32> {
        let mut of_twins = vec![0; self.positions.len()];
        for (cell, &owner) in cell_owners.iter().enumerate() {
            for twin in self.vertices(cell).map(|node| twins[node as usize] as usize) {
                of_twins[twin] = owner.max(of_twins[twin]);
            }
        }
        let mut owners = Vec::from_iter(twins.iter().map(|&twin| of_twins[twin as usize]));
        for cell in 0..self.cells() {
            for (local, &node) in self.nodes(cell).iter().enumerate() {
                owners[node as usize] = self.owner_between(&owners, cell, local);
            }
        }
        owners
    }
}

fn share_out(cells: &mut [(Point, u32)], ranks: Range<u32>, owners: &mut [u32]) {
    if ranks.len() == 1 {
        return cells.iter().for_each(|cell| owners[cell.1 as usize] = ranks.start);
    }
    let half = ranks.len() / 2;
    let [lower, upper] = cut_across(cells, cells.len() * half / ranks.len());
    share_out(lower, ranks.start..ranks.start + half as u32, owners);
    share_out(upper, ranks.start + half as u32..ranks.end, owners);
}
