//! Pairs the nodes of periodic boundaries. The two nodes of a pair are called twins.

use std::sync::Arc;

use rstar::RTree;
use rstar::primitives::GeomWithData;
use serde::{Deserialize, Serialize};

use super::{Face, Mesh};
use crate::linalg::Point;
use crate::parallel::gather_on_all_ranks;

/// How far, in widths of its face, a node may lie from its translated twin, if the mesh declares
/// the translation. `GUESSED` is the tolerance for a translation inferred from the faces.
const DECLARED: f64 = 1e-3;
const GUESSED: f64 = 1e-6;

/// The periodicity that a mesh file declares.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Periods {
    pub translations: Vec<Point>,
    /// Whether the file also pairs nodes by a map that is not a translation.
    pub has_rotations: bool,
}

/// A periodic pair of nodes, and the translation from the first to the second.
#[derive(Clone, Copy)]
pub struct PeriodicPair {
    pub nodes: [u32; 2],
    shift: Point,
}

/// Collective: a linearly independent set among the translations of all ranks' periodic pairs.
pub fn periods(twins: &[PeriodicPair]) -> Vec<Point> {
    let independent = |shifts: Vec<Point>| {
        let (mut kept, mut directions) = (Vec::new(), Vec::<Point>::new());
        for shift in shifts {
            let rest = directions.iter().fold(shift, |rest, &along| rest - along * along.dot(rest));
            if rest.norm() > DECLARED * shift.norm() {
                kept.push(shift);
                directions.push(rest.unit());
            }
        }
        kept
    };
    let own = independent(twins.iter().map(|twins| twins.shift).collect());
    independent(gather_on_all_ranks(own))
}

impl Mesh {
    /// Moves the second node of each periodic pair exactly onto the translated first. Faces that
    /// differ even in the twelfth digit would leak, and the pressure level would have to make up
    /// for it.
    pub fn align(mut self: Arc<Self>, all: &[PeriodicPair]) -> Arc<Self> {
        for &PeriodicPair { nodes: [from, to], shift } in all {
            let place = self.position(from) + shift;
            if (self.position(to) - place).norm()
                > 4.0 * f64::EPSILON * (place.norm() + shift.norm())
            {
                Arc::make_mut(&mut self).positions[to as usize] = place;
            }
        }
        self
    }

    /// For each node, the lowest-numbered node that `pairs` identify it with, directly or in a
    /// chain.
    pub fn least_twins(&self, pairs: &[PeriodicPair]) -> Vec<u32> {
        let mut twins: Vec<u32> = (0..self.positions.len() as u32).collect();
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

    /// Pairs the nodes of two periodic boundaries; `None` unless their faces match one to one under
    /// translation. The mesh file's translations may differ from face to face, so with those a
    /// boundary can also be its own partner.
    pub fn periodic_pairs(&self, from: &[Face], to: &[Face]) -> Option<Vec<PeriodicPair>> {
        let [from, to] = &[from, to].map(|faces| self.with_own_nodes(faces));
        if from.len() != to.len() {
            return None;
        }
        let declared = self.periods.translations.iter().flat_map(|&shift| [shift, -shift]);
        self.pairs(from, to, &Vec::from_iter(declared), DECLARED).ok().or_else(|| {
            let lowest =
                |faces: &[Face]| self.extent(faces.iter().flat_map(|&f| self.face_nodes(f)))[0];
            self.pairs(from, to, &[lowest(to) - lowest(from)], GUESSED).ok()
        })
    }

    /// Pairs the nodes of periodic faces among themselves, by the mesh file's translations or
    /// across a box. The error is a face that has no partner.
    pub fn pairs_among(&self, faces: &[Face]) -> Result<Vec<PeriodicPair>, Face> {
        let mut translations = self.periods.translations.clone();
        if self.is_exact {
            let [lower, upper] = self.total_extent();
            translations.extend((0..self.dimension).map(|axis| {
                let mut across = Point::zero();
                across[axis] = upper[axis] - lower[axis];
                across
            }));
        }
        let shifts = Vec::from_iter(translations.iter().flat_map(|&shift| [shift, -shift]));
        let faces = self.with_own_nodes(faces);
        self.pairs(&faces, &faces, &shifts, DECLARED)
    }

    /// The faces that have a node owned by this rank. Only these are sure to have their periodic
    /// partner in its part of the mesh.
    fn with_own_nodes(&self, faces: &[Face]) -> Vec<Face> {
        let is_own = |face: &Face| self.face_nodes(*face).any(|node| self.owns_node(node));
        faces.iter().copied().filter(is_own).collect()
    }

    fn pairs(
        &self,
        from: &[Face],
        to: &[Face],
        shifts: &[Point],
        slack: f64,
    ) -> Result<Vec<PeriodicPair>, Face> {
        let targets = to.iter().map(|&face| GeomWithData::new(self.face_center(face).0, face));
        let targets = RTree::bulk_load(targets.collect());
        let twins = |face: Face, shift: Point| -> Option<Vec<_>> {
            let other = targets.nearest_neighbor((self.face_center(face) + shift).0)?.data;
            let [lower, upper] = self.extent(self.face_nodes(face));
            let twin = |node| {
                let miss = |twin| (self.position(twin) - self.position(node) - shift).norm();
                let twin = self.face_nodes(other).min_by(|&a, &b| miss(a).total_cmp(&miss(b)))?;
                (twin != node && miss(twin) <= slack * (upper - lower).norm())
                    .then_some(PeriodicPair { nodes: [node, twin], shift })
            };
            self.face_nodes(face).map(twin).collect()
        };
        let of_face =
            |&face: &Face| shifts.iter().find_map(|&shift| twins(face, shift)).ok_or(face);
        let mut all = from.iter().map(of_face).collect::<Result<Vec<_>, _>>()?.concat();
        // Sorted by translation, so that aligning the pairs in order keeps shared corners aligned.
        all.sort_by_key(|twins| shifts.iter().position(|&shift| shift == twins.shift));
        Ok(all)
    }
}
