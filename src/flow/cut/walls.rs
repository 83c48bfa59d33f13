//! How the boundary holds each phase at the nodes of cut cells.
//!
//! It holds a phase only on the faces that this phase touches. Otherwise a core would be pinned
//! through a film that is thinner than a cell.
//!
//! On a no-slip wall a contact line could never move (Huh and Scriven, 1971). So the nodes of the
//! faces that the interface crosses slide, and those faces have [friction](super::faces) instead.

use rustc_hash::{FxHashMap, FxHashSet};

use super::CutInput;
use crate::boundary::FaceKind;
use crate::fem::{Constraints, CutSpaces, Grid, Hold, PHASES};
use crate::linalg::{Point, Vector};
use crate::mesh::Face;

/// The cosine of the angle within which the faces at a node are one smooth wall.
const SMOOTH: f64 = 0.7;

pub(super) struct Walls {
    pub constraints: Constraints,
    pub prescribed: Vec<(usize, Point)>,
    /// The usual unknowns that slide although their wall has no slip.
    released: FxHashSet<usize>,
}

/// A face that holds a node.
struct Holder {
    face: Face,
    /// The node's place in the face's cell.
    local: usize,
    /// Whether the face holds only the velocity across it.
    slips: bool,
    /// Whether the face is a wall or the axis, and so no inlet.
    is_impermeable: bool,
}

impl Walls {
    /// Collective: the constraints around the `near` cells.
    pub fn new(input: &CutInput, spaces: &CutSpaces, near: &[usize]) -> Self {
        let CutInput { grid, boundary, level_set, .. } = *input;
        let (mut holds, mut released) = (Vec::new(), FxHashSet::default());
        for (unknown, holders) in holders(input, spaces, near) {
            let is_crossed = |holder: &Holder| {
                !holder.slips && (0..PHASES).all(|k| level_set.touches(grid, holder.face, k))
            };
            let is_released = holders.iter().any(is_crossed)
                && holders.iter().all(|holder| holder.is_impermeable);
            released.extend(is_released.then_some(unknown));
            for phase in 0..PHASES {
                let touched = holders.iter().filter(|by| level_set.touches(grid, by.face, phase));
                let touched = Vec::from_iter(touched);
                let is_usual = touched.len() == holders.len() || touched.iter().any(|by| !by.slips);
                let hold = match is_usual && !is_released {
                    true => boundary.constraints.hold(unknown),
                    false => Hold::Along(normals(grid, &touched)),
                };
                holds.push((spaces.quadratic.index(unknown, phase), hold));
            }
        }
        let second = |&(unknown, velocity): &(usize, Point)| {
            let is_doubled = spaces.quadratic.is_doubled(unknown);
            is_doubled
                .then(|| (spaces.quadratic.index(unknown, 1 - level_set.phase(unknown)), velocity))
        };
        let seconds = input.prescribed.iter().filter_map(second);
        Self {
            constraints: boundary.constraints.with_holds(holds, |i| !spaces.linear.is_doubled(i)),
            prescribed: input.prescribed.iter().copied().chain(seconds).collect(),
            released,
        }
    }

    /// Whether a face has a node that slides although its wall has no slip.
    pub fn has_released_node(&self, grid: &Grid, face: Face) -> bool {
        grid.mesh.face_nodes(face).any(|node| self.released.contains(&grid.quadratic.unknown(node)))
    }
}

/// The faces that hold each node of a cut cell, by its usual unknown.
fn holders(input: &CutInput, spaces: &CutSpaces, near: &[usize]) -> FxHashMap<usize, Vec<Holder>> {
    let CutInput { grid, boundary, .. } = *input;
    let mut holders = FxHashMap::<_, Vec<_>>::default();
    let faces = near.iter().flat_map(|&cell| grid.faces(cell));
    for face in faces.filter(|&at| grid.across(at).is_none() && boundary.kind(at) != FaceKind::Free)
    {
        let entry = boundary.entry_of(face).map(|index| &boundary.entries[index].0);
        let slips = entry.is_none_or(|entry| entry.condition.slips());
        let is_impermeable = entry.is_none_or(|entry| entry.is_wall);
        for local in grid.mesh.shape(face.cell).side_nodes(face.side) {
            let unknown = grid.quadratic.unknown(grid.mesh.nodes(face.cell)[local]);
            if spaces.quadratic.is_doubled(unknown) {
                holders.entry(unknown).or_default().push(Holder {
                    face,
                    local,
                    slips,
                    is_impermeable,
                });
            }
        }
    }
    holders
}

/// The directions in which these faces keep their common node from moving.
fn normals(grid: &Grid, holders: &[&Holder]) -> Vec<Point> {
    let mut normals = Vec::<Point>::new();
    for &&Holder { face, local, .. } in holders {
        if grid.symmetry.has_swirl() && grid.symmetry.is_axis(&grid.mesh, face) {
            normals.push(Vector([0.0, 0.0, 1.0]));
        }
        let shape = grid.mesh.shape(face.cell);
        let [_, first, second] = shape.side_frame(face.side);
        let area = grid.cell_map(face.cell).at(shape.place(local)).area(first.cross(second));
        match normals.iter_mut().find(|sum| sum.unit().dot(area.unit()) > SMOOTH) {
            Some(sum) => *sum += area,
            None => normals.push(area),
        }
    }
    normals
}
