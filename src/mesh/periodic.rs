//! Pairs the nodes of two boundaries that are one and the same in a periodic domain.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::{Boundary, Mesh};

impl Mesh {
    /// `None` unless a translation takes the nodes of one boundary onto those of the other.
    pub fn periodic_pairs(&self, from: &Boundary, to: &Boundary) -> Option<Vec<[u32; 2]>> {
        let [from, to] = [from, to].map(|boundary| {
            let mut nodes: Vec<_> =
                boundary.faces.iter().flat_map(|&f| self.face_nodes(f)).collect();
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        });
        let [lower, upper] = self.extent(to.iter().copied());
        let shift = lower - self.extent(from.iter().copied())[0];
        let tolerance = 1e-8 * (upper - lower).norm();
        if from.len() != to.len() || shift.norm() <= tolerance {
            return None;
        }
        let targets = to.iter().map(|&node| GeomWithData::new(self.position(node).0, node));
        let targets = RTree::bulk_load(targets.collect());
        let pair = |&node: &u32| {
            let moved = self.position(node) + shift;
            let twin = targets.nearest_neighbor(moved.0)?.data;
            ((self.position(twin) - moved).norm() <= tolerance).then_some([node, twin])
        };
        from.iter().map(pair).collect()
    }
}
