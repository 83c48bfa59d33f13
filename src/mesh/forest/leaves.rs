//! Makes the mesh of a tree's leaves, with its hanging nodes.

use rustc_hash::FxHashMap;

use super::family::{Family, Lies};
use super::generation::Generation;
use super::share::{self, SPARE_LAYERS};
use super::{Forest, Tree};
use crate::mesh::hanging::{HangingNodes, Master, Refinement};
use crate::mesh::{Face, Mesh};
use crate::parallel::ranks;

/// The leaves that have been found so far, level by level.
pub(super) struct Leaves<'a> {
    pub tree: &'a Tree,
    /// Their shapes and their nodes, without any positions.
    pub mesh: Mesh,
    /// Each one's number among all cells of the tree.
    pub cells: Vec<usize>,
    levels: Vec<u8>,
    /// The masters of each hanging node, for quadratic and for linear elements.
    masters: [FxHashMap<u32, Vec<Master>>; 2],
    /// Faces that lie on a coarser one, with that. Their cells have the tree's numbers.
    transitions: Vec<[Face; 2]>,
}

impl Forest {
    /// The mesh of a `tree`'s leaves. On several ranks it is this rank's part, with this many
    /// `layers` of ghost cells.
    pub fn mesh(&self, tree: &Tree, layers: u8) -> Mesh {
        let mut leaves = Leaves {
            tree,
            mesh: Mesh::without_cells(self.roots.dimension, Vec::new()),
            cells: Vec::new(),
            levels: Vec::new(),
            masters: Default::default(),
            transitions: Vec::new(),
        };
        let (mut generation, mut cells) =
            (Generation::of_roots(self), Vec::from_iter(0..self.roots.cells()));
        for level in 0.. {
            let held = share::held_cells(&leaves, (&generation, &cells), layers + SPARE_LAYERS);
            let (split, unsplit): (Vec<_>, Vec<_>) =
                held.into_iter().partition(|&k| tree.splits[cells[k]] > 0);
            for &k in &unsplit {
                leaves
                    .mesh
                    .push_cell(generation.mesh.shape(k), generation.mesh.nodes(k).iter().copied());
                leaves.cells.push(cells[k]);
                leaves.levels.push(level);
            }
            if split.is_empty() {
                break;
            }
            let mut splits = vec![0; cells.len()];
            split.iter().for_each(|&k| splits[k] = tree.splits[cells[k]]);
            let children = generation.children(&splits);
            leaves.find_hanging_nodes((&generation, &cells), [&split, &unsplit], &children.mesh);
            cells = split.iter().flat_map(|&k| tree.children(cells[k])).collect();
            generation = children;
        }
        let mut mesh = leaves.into_mesh(&generation, layers);
        self.hand_down_boundaries(tree, &mut mesh);
        mesh
    }

    fn hand_down_boundaries(&self, tree: &Tree, mesh: &mut Mesh) {
        let numbers = Vec::from_iter((0..mesh.cells()).map(|cell| mesh.cell_number(cell) as usize));
        self.roots.hand_down_boundaries(mesh, |of_roots| {
            let mut faces = Vec::new();
            for &face in of_roots {
                tree.add_faces_on(self.roots.shape(face.cell), face, &mut faces);
            }
            let held =
                |face: Face| Some(Face { cell: numbers.binary_search(&face.cell).ok()?, ..face });
            faces.into_iter().filter_map(held).collect()
        });
        mesh.refinement.extent = Some(self.roots.extent(0..self.roots.positions.len() as u32));
    }
}

impl Leaves<'_> {
    /// Finds the nodes of the `children` that lie on an edge or a face which their parent, among
    /// the `split` cells, shares with one of the `unsplit` ones.
    fn find_hanging_nodes(
        &mut self,
        (parents, cells): (&Generation, &[usize]),
        [split, unsplit]: [&[usize]; 2],
        children: &Mesh,
    ) {
        let mesh = &parents.mesh;
        let [by_split, by_leaf] =
            [split, unsplit].map(|own| parents.touched_by(own.iter().copied()));
        let faces_within = |cell: usize, touched: &[bool]| {
            let has = |node| touched[parents.twin(node)];
            let sides =
                if mesh.vertices(cell).any(has) { mesh.shape(cell).sides().len() } else { 0 };
            let faces = (0..sides).map(|side| Face { cell, side });
            Vec::from_iter(faces.filter(|&face| mesh.face_vertices(face).all(has)))
        };
        let coarse = unsplit.iter().flat_map(|&cell| faces_within(cell, &by_split));
        let coarse = FxHashMap::from_iter(coarse.map(|face| (parents.name(face), face)));

        for (family, &parent) in split.iter().enumerate() {
            if !mesh.vertices(parent).any(|node| by_leaf[parents.twin(node)]) {
                continue;
            }
            let (shape, nodes, mut across) = (mesh.shape(parent), mesh.nodes(parent), [None; 6]);
            for face in faces_within(parent, &by_leaf) {
                across[face.side] = coarse.get(&parents.name(face)).copied();
            }
            let members = &Family::of(shape, self.tree.splits[cells[parent]]).children;
            let numbered = self.tree.children(cells[parent]).zip(family * members.len()..);
            for (member, (cell, child)) in members.iter().zip(numbered) {
                for (side, other) in member.sides.iter().zip(across) {
                    let Some((side, other)) = side.zip(other) else { continue };
                    self.transitions
                        .push([Face { cell, side }, Face { cell: cells[other.cell], ..other }]);
                }
                for (&node, own) in children.nodes(child).iter().zip(&member.nodes) {
                    let is_on_coarser = match own.lies {
                        Lies::OnEdge(middle) => by_leaf[parents.twin(nodes[middle])],
                        Lies::OnFace(side) => across[side].is_some(),
                        Lies::Elsewhere => false,
                    };
                    if !is_on_coarser {
                        continue;
                    }
                    let master =
                        |k: usize, weight: f64| Master { index: nodes[k], weight: weight as f32 };
                    match own.weights[..] {
                        // One of the parent's own nodes, which is a vertex of the child.
                        [(local, _)] => self.masters[1].entry(node).or_insert_with(|| {
                            let ends = &shape.parents()[local];
                            ends.iter().map(|&k| master(k, (ends.len() as f64).recip())).collect()
                        }),
                        _ => self.masters[0].entry(node).or_insert_with(|| {
                            own.weights.iter().map(|&(k, weight)| master(k, weight)).collect()
                        }),
                    };
                }
            }
        }
    }

    pub fn number(&self, leaf: usize) -> usize {
        self.tree.leaves_in(self.cells[leaf]).start
    }

    /// The mesh of the leaves in their order, with the nodes of the `last` generation in the order
    /// in which the leaves first have them.
    fn into_mesh(self, last: &Generation, layers: u8) -> Mesh {
        let mut order = Vec::from_iter(0..self.cells.len());
        order.sort_by_key(|&leaf| self.number(leaf));
        let (mut nodes, mut is_seen) = (Vec::new(), vec![false; last.twins.len()]);
        for &node in order.iter().flat_map(|&leaf| self.mesh.nodes(leaf)) {
            nodes.extend((!std::mem::replace(&mut is_seen[node as usize], true)).then_some(node));
        }
        let part = (ranks() > 1).then(|| share::part(&self, last, layers, &mut order, &mut nodes));

        let mut renumbered = vec![u32::MAX; last.twins.len()];
        nodes.iter().zip(0..).for_each(|(&old, new)| renumbered[old as usize] = new);
        let positions = nodes.iter().map(|&node| last.mesh.position(node)).collect();
        let mut mesh = Mesh::without_cells(self.mesh.dimension, positions);
        for &leaf in &order {
            let own = self.mesh.nodes(leaf).iter().map(|&node| renumbered[node as usize]);
            mesh.push_cell(self.mesh.shape(leaf), own);
        }
        let [quadratic, linear] = self.masters.each_ref().map(|masters| {
            HangingNodes::new(nodes.iter().map(|node| {
                let own = masters.get(node).into_iter().flatten();
                own.map(|&master| Master { index: renumbered[master.index as usize], ..master })
            }))
        });
        let held = |face: Face| {
            let number = self.tree.leaves_in(face.cell).start;
            let cell = order.binary_search_by_key(&number, |&leaf| self.number(leaf)).ok()?;
            Some(Face { cell, ..face })
        };
        let transitions = self
            .transitions
            .iter()
            .filter_map(|&[fine, coarse]| Some([held(fine)?, held(coarse)?]));
        mesh.refinement = Refinement {
            levels: order.iter().map(|&leaf| self.levels[leaf]).collect(),
            finest: self.tree.finest,
            quadratic,
            linear,
            transitions: transitions.collect(),
            extent: None,
        };
        Mesh { part, ..mesh }
    }
}
