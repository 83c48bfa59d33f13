//! Partitions a box mesh into a block of cells for each MPI rank. A rank generates only its own
//! block, and never holds the whole mesh.
//!
//! A block owns the nodes of its cells, except those that it shares with a block on its upper
//! sides. So it needs a layer of ghost cells on its lower sides only. An overlap lies on all sides.

use std::collections::BTreeSet;
use std::ops::Range;

use super::boxes::{box_submesh, cell_counts, lattice};
use super::{Mesh, Part};

/// A block's range of cell indices along each axis.
type Block = [Range<usize>; 3];

/// Generates one rank's part of a box mesh, with its ghost cells and this many layers of `overlap`.
/// `ranks` must not exceed the number of cells, counted before any are split into simplices.
pub fn box_part(
    coordinates: &[Vec<f64>],
    of_simplices: bool,
    is_periodic: [bool; 3],
    (rank, ranks): (usize, usize),
    overlap: usize,
) -> Mesh {
    let (counts, mut blocks) = (cell_counts(coordinates), Vec::new());
    divide(counts.map(|count| 0..count), ranks, &mut blocks);
    let cells = [0, 1, 2].map(|axis| {
        let Range { start, end } = blocks[rank][axis];
        let (count, wanted) = (
            counts[axis] as isize,
            start as isize - 1 - overlap as isize..(end + overlap) as isize,
        );
        let wrapped =
            wanted.map(|cell| if is_periodic[axis] { cell.rem_euclid(count) } else { cell });
        let cells = wrapped.filter(|cell| (0..count).contains(cell)).map(|cell| cell as usize);
        Vec::from_iter(BTreeSet::from_iter(cells))
    });
    let cell_of = |axis: usize, node: usize| match node / 2 {
        cell if cell < counts[axis] => cell,
        _ if is_periodic[axis] => 0,
        beyond => beyond - 1,
    };
    box_submesh(coordinates, of_simplices, &cells, |nodes| {
        let is_met = |block: &Block, axis: usize| {
            nodes[axis].iter().any(|&node| block[axis].contains(&cell_of(axis, node)))
        };
        let near =
            blocks.iter().zip(0..).filter(|(block, _)| (0..3).all(|axis| is_met(block, axis)));
        let near: Vec<(&Block, u32)> = near.collect();
        let owner = |cell: [usize; 3]| {
            let has = |block: &Block| (0..3).all(|axis| block[axis].contains(&cell[axis]));
            near.iter().find(|entry| has(entry.0)).expect("the blocks fill the box").1
        };
        let number =
            |[i, j, k]: [usize; 3], [nx, ny, _]: [usize; 3]| (i + nx * (j + ny * k)) as u64;
        let node_counts = [0, 1, 2].map(|axis| coordinates.get(axis).map_or(1, Vec::len));
        Some(Part {
            rank: rank as u32,
            total_cells: counts.iter().product::<usize>() as u64,
            cell_numbers: lattice(&cells).map(|cell| number(cell, counts)).collect(),
            cell_owners: lattice(&cells).map(owner).collect(),
            has_overlap: overlap > 0,
            key_limit: node_counts.iter().product::<usize>() as u64,
            node_keys: lattice(nodes).map(|node| number(node, node_counts)).collect(),
            node_owners: lattice(nodes)
                .map(|node| owner([0, 1, 2].map(|axis| cell_of(axis, node[axis]))))
                .collect(),
        })
    })
}

/// Divides a block among `ranks` by recursive bisection. Of the cuts near the middle it takes the
/// one that balances the load best.
fn divide(block: Block, ranks: usize, blocks: &mut Vec<Block>) {
    if ranks == 1 {
        return blocks.push(block);
    }
    // The cell kernels are faster on whole rows along x, so the length along x counts half.
    let length = |axis: usize| if axis == 0 { block[0].len() } else { 2 * block[axis].len() };
    let divisible = (0..3).filter(|&axis| block[axis].len() > 1);
    let axis = divisible.max_by_key(|&axis| length(axis)).expect("each rank has a cell");
    let layers = block[axis].len();
    let layer = block.iter().map(Range::len).product::<usize>() / layers;
    let ranks_below = |cut: usize| {
        let fewest = ranks.saturating_sub((layers - cut) * layer).max(1);
        ((ranks * cut + layers / 2) / layers).clamp(fewest, (ranks - 1).min(cut * layer))
    };
    let heavier = |cut: usize| {
        let below = ranks_below(cut);
        (cut as f64 / below as f64).max((layers - cut) as f64 / (ranks - below) as f64)
    };
    let cuts = ((layers / 3).max(1)..=layers / 2).rev();
    let cut = cuts.min_by(|&a, &b| heavier(a).total_cmp(&heavier(b))).unwrap_or(1);
    let (mut lower, mut upper) = (block.clone(), block.clone());
    (lower[axis].end, upper[axis].start) = (block[axis].start + cut, block[axis].start + cut);
    divide(lower, ranks_below(cut), blocks);
    divide(upper, ranks - ranks_below(cut), blocks);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sizes(counts: [usize; 3], ranks: usize) -> Vec<usize> {
        let mut blocks = Vec::new();
        divide(counts.map(|count| 0..count), ranks, &mut blocks);
        blocks.iter().map(|block| block.iter().map(Range::len).product()).collect()
    }

    #[test]
    fn any_number_of_ranks_gets_a_block_each() {
        for counts in [[1, 7, 1], [5, 3, 1], [3, 4, 5]] {
            for ranks in 1..=counts.iter().product() {
                let sizes = sizes(counts, ranks);
                assert_eq!(
                    (sizes.len(), sizes.iter().sum::<usize>()),
                    (ranks, counts.iter().product())
                );
                assert!(!sizes.contains(&0), "{counts:?} on {ranks}");
            }
        }
    }

    #[test]
    fn a_thousand_ranks_share_a_cube_evenly() {
        for ranks in [997, 1000, 1024] {
            let largest = sizes([320; 3], ranks).into_iter().max().unwrap();
            assert!(largest as f64 <= 1.06 * 320_f64.powi(3) / ranks as f64, "{ranks}: {largest}");
        }
    }
}
