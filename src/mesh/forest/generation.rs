//! The cells of one level of a forest, from which those of the next are made.

use rustc_hash::FxHashMap;

use super::Forest;
use super::family::Family;
use crate::linalg::Point;
use crate::mesh::builder::Builder;
use crate::mesh::{Face, Mesh};

/// By how much, over its length, an edge or a diagonal may differ from its periodic twin.
const SAME_SPAN: f64 = 1e-3;

/// The nodes of a face other than its vertices, each as its least twin, in ascending order.
pub type FaceName = [u32; 5];

pub struct Generation {
    /// The cells of this level, with the nodes of all levels so far. It has no boundaries.
    pub mesh: Mesh,
    /// For each node, the least of its periodic twins.
    pub twins: Vec<u32>,
    /// Whether each node has any twin.
    pub is_periodic: Vec<bool>,
}

impl Generation {
    pub fn of_roots(Forest { roots, twins }: &Forest) -> Self {
        let mut is_periodic = vec![false; twins.len()];
        for (node, &twin) in twins.iter().enumerate().filter(|entry| entry.0 != *entry.1 as usize) {
            (is_periodic[node], is_periodic[twin as usize]) = (true, true);
        }
        Self { mesh: Mesh::clone(roots), twins: twins.clone(), is_periodic }
    }

    /// The children of the cells that have `splits`. They follow their parent's map, and so stay
    /// curved.
    pub fn children(&self, splits: &[u8]) -> Self {
        let parents = &self.mesh;
        let mut builder = Builder::new(parents.dimension, parents.positions.clone());
        for cell in (0..splits.len()).filter(|&cell| splits[cell] > 0) {
            let (shape, nodes) = (parents.shape(cell), parents.nodes(cell));
            for child in &Family::of(shape, splits[cell]).children {
                // Offsets from a node nearby keep a coordinate exact on a flat wall or an axis.
                let position = |local: usize| {
                    let weights = &child.nodes[local].weights;
                    let near = parents.position(nodes[weights[0].0]);
                    let offsets =
                        weights.iter().map(|&(k, w)| (parents.position(nodes[k]) - near) * w);
                    Some(near + offsets.fold(Point::zero(), |sum, offset| sum + offset))
                };
                builder.push(shape, child.vertices.iter().map(|&local| nodes[local]), position);
            }
        }
        let (mut twins, mut is_periodic) = (self.twins.clone(), self.is_periodic.clone());
        let mesh = builder.finish();
        twins.extend(twins.len() as u32..mesh.positions.len() as u32);
        is_periodic.resize(twins.len(), false);
        let mut children = Self { mesh, twins, is_periodic };
        if self.is_periodic.contains(&true) {
            children.find_twins();
        }
        children
    }

    /// Pairs the new nodes that lie between the same twins. Where a period is a single root, the
    /// direction from one of those to the other tells them apart.
    fn find_twins(&mut self) {
        let Self { mesh, twins, is_periodic } = self;
        let mut seen = FxHashMap::<[u32; 2], Vec<(Point, u32)>>::default();
        for cell in 0..mesh.cells() {
            let nodes = mesh.nodes(cell);
            for (&node, parents) in nodes.iter().zip(mesh.shape(cell).parents()) {
                let corner = |k: usize| nodes[parents[k]] as usize;
                if parents.len() == 1 || !(0..parents.len()).all(|k| is_periodic[corner(k)]) {
                    continue;
                }
                let least = (0..parents.len()).min_by_key(|&k| twins[corner(k)]).unwrap_or(0);
                let ends = [least, parents.len() - 1 - least].map(corner);
                let span = mesh.positions[ends[1]] - mesh.positions[ends[0]];
                let alike = seen.entry(ends.map(|end| twins[end])).or_default();
                match alike.iter().find(|other| (other.0 - span).norm() < SAME_SPAN * span.norm()) {
                    Some(&(_, first)) if first != node => {
                        twins[node as usize] = first;
                        (is_periodic[node as usize], is_periodic[first as usize]) = (true, true);
                    }
                    Some(_) => {}
                    None => alike.push((span, node)),
                }
            }
        }
    }

    pub fn twin(&self, node: u32) -> usize {
        self.twins[node as usize] as usize
    }

    /// What a face has in common with the face of the cell across it, and with no other.
    pub fn name(&self, face: Face) -> FaceName {
        self.mesh.face_name(face, |node| self.twins[node as usize])
    }

    /// Whether each node, by its least twin, belongs to any of these `cells`.
    pub fn touched_by(&self, cells: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut is_touched = vec![false; self.twins.len()];
        cells
            .flat_map(|cell| self.mesh.nodes(cell))
            .for_each(|&node| is_touched[self.twin(node)] = true);
        is_touched
    }
}

/// Lets each cell's `reach` spread to the cells around it, less one for each layer. `nodes` gives
/// those of a cell, as numbers below `count`.
pub fn spread<N: Iterator<Item = usize>>(
    reach: &mut [u8],
    count: usize,
    nodes: impl Fn(usize) -> N,
) {
    let mut is_reached = vec![false; count];
    for front in (2..=reach.iter().copied().max().unwrap_or(0)).rev() {
        let cells = (0..reach.len()).filter(|&cell| reach[cell] == front);
        cells.flat_map(&nodes).for_each(|node| is_reached[node] = true);
        for (cell, own) in reach.iter_mut().enumerate().filter(|entry| *entry.1 < front - 1) {
            if nodes(cell).any(|node| is_reached[node]) {
                *own = front - 1;
            }
        }
    }
}
