//! One MPI rank's share of a forest: its stretch of the leaves, and layers of ghost cells.

use rustc_hash::FxHashSet;

use super::Tree;
use super::generation::{Generation, spread};
use super::leaves::Leaves;
use crate::mesh::MAX_NODES;
use crate::mesh::part::Part;
use crate::parallel::{rank, ranks};

/// The layers beyond the ghost cells that are made and then dropped. One has their siblings, which
/// have the masters of their hanging nodes. The next tells which nodes hang, and who owns them.
pub(super) const SPARE_LAYERS: u8 = 2;

/// One more than these `layers` for a cell of the tree that has any of this rank's leaves.
fn reach(tree: &Tree, cell: usize, layers: u8) -> u8 {
    let (within, own) = (tree.leaves_in(cell), tree.own_leaves());
    if within.start < own.end && own.start < within.end { layers + 1 } else { 0 }
}

/// The cells of a generation within these `layers` of this rank's own. Their leaves are no nearer
/// to those than they are themselves. `cells` has their numbers in the tree.
pub(super) fn held_cells(
    leaves: &Leaves,
    (generation, cells): (&Generation, &[usize]),
    layers: u8,
) -> Vec<usize> {
    if ranks() == 1 {
        return (0..cells.len()).collect();
    }
    let all = cells.iter().chain(&leaves.cells);
    let mut reach = Vec::from_iter(all.map(|&cell| reach(leaves.tree, cell, layers)));
    spread(&mut reach, generation.twins.len(), |k| {
        let nodes = match k.checked_sub(cells.len()) {
            Some(leaf) => leaves.mesh.nodes(leaf),
            None => generation.mesh.nodes(k),
        };
        nodes.iter().map(|&node| generation.twin(node))
    });
    (0..cells.len()).filter(|&k| reach[k] > 0).collect()
}

/// Finds the owners and the global numbers, and drops the spare layers from the `order` of the
/// leaves and from their `nodes`. A node belongs to the owner of the first leaf that has it or its
/// twin.
pub(super) fn part(
    leaves: &Leaves,
    last: &Generation,
    layers: u8,
    order: &mut Vec<usize>,
    nodes: &mut Vec<u32>,
) -> Part {
    let (tree, count) = (leaves.tree, last.twins.len());
    let owner = |leaf: usize| tree.owner(leaves.number(leaf)) as u32;
    let (mut keys, mut owners) = (vec![0; count], vec![0; count]);
    for &leaf in order.iter().rev() {
        for (local, &node) in leaves.mesh.nodes(leaf).iter().enumerate() {
            keys[node as usize] = (leaves.number(leaf) * MAX_NODES + local) as u64;
            owners[last.twin(node)] = owner(leaf);
        }
    }

    let mut reach = Vec::from_iter(leaves.cells.iter().map(|&cell| reach(tree, cell, layers)));
    spread(&mut reach, count, |leaf| leaves.mesh.nodes(leaf).iter().map(|&node| last.twin(node)));
    let parent = |leaf: usize| tree.parent(leaves.cells[leaf]);
    let near = (0..reach.len()).filter(|&leaf| reach[leaf] > 0);
    let families = FxHashSet::from_iter(near.filter_map(parent));
    order
        .retain(|&leaf| reach[leaf] > 0 || parent(leaf).is_some_and(|own| families.contains(&own)));
    let mut is_kept = vec![false; count];
    order
        .iter()
        .flat_map(|&leaf| leaves.mesh.nodes(leaf))
        .for_each(|&node| is_kept[node as usize] = true);
    nodes.retain(|&node| is_kept[node as usize]);

    Part {
        rank: rank() as u32,
        total_cells: tree.leaf_count() as u64,
        cell_numbers: order.iter().map(|&leaf| leaves.number(leaf) as u64).collect(),
        cell_owners: order.iter().map(|&leaf| owner(leaf)).collect(),
        has_overlap: true,
        key_limit: (tree.leaf_count() * MAX_NODES) as u64,
        node_keys: nodes.iter().map(|&node| keys[node as usize]).collect(),
        node_owners: nodes.iter().map(|&node| owners[last.twin(node)]).collect(),
    }
}
