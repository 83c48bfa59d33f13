//! The connected components of things that lie in cells, such as the bodies of a fluid.

use std::collections::BTreeSet;

use super::Grid;
use crate::mesh::UnionFind;
use crate::parallel::{ranks, union_over_ranks};

impl Grid {
    /// Collective: labels `width` things in each cell by their component. `links` are the pairs of
    /// things that this rank knows to be joined, each thing as `width` times its cell plus its
    /// place there. A label is that index of the component's first thing, in the whole mesh.
    pub fn label_components(
        &self,
        width: usize,
        links: impl Iterator<Item = [usize; 2]>,
    ) -> Vec<u64> {
        let count = width * self.mesh.cells();
        let mut joined = UnionFind::new(count);
        links.for_each(|[a, b]| joined.join(a as u32, b as u32));
        let number =
            |k: usize| self.mesh.cell_number(k / width) * width as u64 + (k % width) as u64;
        let mut labels =
            Vec::from_iter((0..count as u32).map(|k| number(joined.first(k) as usize)));
        if ranks() > 1 {
            self.merge_across_ranks(width, &mut labels);
        }
        labels
    }

    /// Gives the same label to the components that a ghost cell has here and on its owner.
    fn merge_across_ranks(&self, width: usize, labels: &mut [u64]) {
        let mut of_owners = labels.to_vec();
        self.cell_halo.update_ghosts(&mut of_owners, width);
        let pairs = labels.iter().zip(of_owners).map(|(&own, theirs)| [own, theirs]);
        let pairs = union_over_ranks(pairs.filter(|[own, theirs]| own != theirs));
        let shared = Vec::from_iter(BTreeSet::from_iter(pairs.iter().flatten().copied()));
        let mut joined = UnionFind::new(shared.len());
        for pair in pairs {
            let [a, b] = pair.map(|label| shared.partition_point(|&other| other < label) as u32);
            joined.join(a, b);
        }
        for label in labels {
            if let Ok(place) = shared.binary_search(label) {
                *label = shared[joined.first(place as u32) as usize];
            }
        }
    }
}
