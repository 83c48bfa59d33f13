//! Finds the tree that meets what the cells of a mesh wish for.
//!
//! It grows from the roots. On each level, the cells that hold a wish for a finer one are split
//! with some layers of cells around them. Those layers leave room for the next level's, so cells
//! that touch differ by one level at most (the proper nesting of Berger and Colella, 1989). A union
//! of such trees has that property too, so each rank plans for its own cells alone.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::generation::{Generation, spread};
use super::{Forest, Tree};
use crate::mesh::{Face, Shape, UnionFind};
use crate::parallel::{agreed, from_first_rank, gather_on_first_rank};

/// The levels that a cell's place should have in the next mesh.
#[derive(Clone, Copy, Default)]
pub struct Wish {
    /// The least level within the cell.
    pub within: u8,
    /// The least level within it and some `layers` of such cells around it, for what may move.
    pub around: u8,
    pub layers: u8,
    /// Whether the finest level should reach the plan's whole margin around it.
    pub has_interface: bool,
}

/// One attempt at a tree.
struct Growth<'a> {
    old: &'a Tree,
    /// For each cell of the old tree, all that this rank's leaves within it wish for.
    wishes: &'a [Wish],
    finest: u8,
    /// The layers of finest cells around an interface.
    margin: u8,
    /// The layers that each level gets beyond those that a box would need.
    spare: u8,
    most: usize,
}

/// Why a tree has stopped growing.
#[derive(Serialize, Deserialize)]
enum Obstacle {
    /// One level leaves too little room for the next.
    Crowded,
    TooLarge,
}

impl Forest {
    /// Collective: the tree that meets the `wishes` of this rank's leaves of an `old` one, in their
    /// order, up to the `finest` level. An interface gets a `margin` of such cells on each side.
    /// `None` if it has more than the `most` leaves.
    pub fn plan(
        &self,
        old: &Tree,
        wishes: &[Wish],
        (finest, margin): (u8, u8),
        most: usize,
    ) -> Option<Tree> {
        let (mut of_cells, own) = (vec![Wish::default(); old.splits.len()], old.own_leaves());
        for cell in (0..of_cells.len()).rev() {
            let leaf = old.leaves_in(cell).start;
            of_cells[cell] = match old.splits[cell] {
                0 if own.contains(&leaf) => wishes[leaf - own.start],
                _ => {
                    old.children(cell).map(|child| of_cells[child]).fold(Wish::default(), Wish::and)
                }
            };
        }
        // The inner children of a tetrahedron reach through it in a single layer.
        let least = u8::from(self.roots.shape(0) == Shape::Tetrahedron);
        let attempt = |spare| match agreed(
            Growth { old, wishes: &of_cells, finest, margin, spare, most }.splits(self),
        ) {
            Err(Obstacle::Crowded) => None,
            outcome => Some(outcome.ok()),
        };
        let splits = (least..).find_map(attempt).expect("enough layers split all cells")?;
        let tree = |splits| self.tree(splits, finest).expect("all children are listed");
        let union =
            gather_on_first_rank(vec![splits]).into_iter().map(tree).reduce(|a, b| a.union(&b));
        Some(tree(from_first_rank(union.map(|tree| tree.splits))))
            .filter(|tree| tree.leaf_count() <= most)
    }
}

impl Wish {
    pub fn and(self, other: Self) -> Self {
        Self {
            within: self.within.max(other.within),
            around: self.around.max(other.around),
            layers: self.layers.max(other.layers),
            has_interface: self.has_interface || other.has_interface,
        }
    }
}

impl Growth<'_> {
    fn splits(&self, forest: &Forest) -> Result<Vec<u8>, Obstacle> {
        let mut leaves = forest.roots.cells();
        let mut generation = Generation::of_roots(forest);
        // For each cell, the same one in the old tree, or else the old leaf that holds it.
        let mut old_cells = Vec::from_iter(0..forest.roots.cells());
        let (mut all, mut is_by_coarser) = (Vec::new(), vec![false; generation.twins.len()]);
        for level in 0..self.finest {
            let mesh = &generation.mesh;
            let vertices = |cell| mesh.vertices(cell).map(|node| generation.twin(node));
            let mut reach = Vec::from_iter(old_cells.iter().map(|&old| self.reach(old, level)));
            spread(&mut reach, generation.twins.len(), vertices);
            match_periodic_faces(&generation, &mut reach);
            let split = (0..mesh.cells()).filter(|&cell| reach[cell] > 0);
            if split.clone().flat_map(vertices).any(|vertex| is_by_coarser[vertex]) {
                return Err(Obstacle::Crowded);
            }
            leaves += split.clone().count() * ((1 << mesh.dimension) - 1);
            if leaves > self.most {
                return Err(Obstacle::TooLarge);
            }
            let mut splits = vec![0; mesh.cells()];
            split.clone().for_each(|cell| splits[cell] = 1 + mesh.shortest_diagonal(cell) as u8);
            let of_children = |cell: usize| {
                let old = old_cells[cell];
                (0..1 << mesh.dimension).map(move |k| self.old.children(old).nth(k).unwrap_or(old))
            };
            old_cells = split.flat_map(of_children).collect();
            all.extend(&splits);
            if level + 1 < self.finest {
                is_by_coarser =
                    generation.touched_by((0..splits.len()).filter(|&k| splits[k] == 0));
                generation = generation.children(&splits);
            }
        }
        all.resize(all.len() + old_cells.len(), 0);
        Ok(all)
    }

    /// Zero unless the wishes in an `old` cell split it on this `level`, and otherwise one more
    /// than the layers around it that are split too.
    fn reach(&self, old: usize, level: u8) -> u8 {
        // The layers on this level that leave room for these `layers` of the `wanted` one.
        let layers = |wanted: u8, layers: u8| {
            let coarser = |finer: u8| (finer + 1).div_ceil(2) + self.spare;
            let between = wanted.min(self.finest).checked_sub(level + 1)?;
            Some((0..between).fold(layers.div_ceil(2), |finer, _| coarser(finer)))
        };
        let Wish { within, around, layers: padding, has_interface } = self.wishes[old];
        let of_interface = layers(if has_interface { self.finest } else { 0 }, self.margin);
        layers(within, 0)
            .max(layers(around, padding))
            .max(of_interface)
            .map_or(0, |layers| layers + 1)
    }
}

/// Gives the cells on the two sides of each periodic face the same `reach`.
fn match_periodic_faces(generation: &Generation, reach: &mut [u8]) {
    let Generation { mesh, is_periodic, .. } = generation;
    if !is_periodic.contains(&true) {
        return;
    }
    let (mut firsts, mut joined) = (FxHashMap::default(), UnionFind::new(mesh.cells()));
    let is_near = |&cell: &usize| mesh.vertices(cell).any(|node| is_periodic[node as usize]);
    for cell in (0..mesh.cells()).filter(is_near) {
        for face in (0..mesh.shape(cell).sides().len()).map(|side| Face { cell, side }) {
            if mesh.face_nodes(face).all(|node| is_periodic[node as usize]) {
                joined
                    .join(*firsts.entry(generation.name(face)).or_insert(cell as u32), cell as u32);
            }
        }
    }
    let groups = Vec::from_iter((0..reach.len() as u32).map(|cell| joined.first(cell) as usize));
    groups
        .iter()
        .enumerate()
        .for_each(|(cell, &first)| reach[first] = reach[first].max(reach[cell]));
    groups.iter().enumerate().for_each(|(cell, &first)| reach[cell] = reach[first]);
}
