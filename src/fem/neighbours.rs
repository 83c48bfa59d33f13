//! What it takes to walk from cell to cell: which lies across each face, periodic boundaries
//! included, and each cell's map.

use super::{Grid, Location};
use crate::linalg::{Point, Tensor};
use crate::mesh::{CellMap, Face};
use crate::parallel::ranks;

const MAX_SIDES: usize = 6;
const NONE: u32 = u32::MAX;

/// The most cells that a search for a point passes through.
const LONGEST_WALK: usize = 200;

pub(super) struct Neighbours {
    /// For each side of each cell, `MAX_SIDES` times the cell across it plus that cell's side.
    across: Vec<[u32; MAX_SIDES]>,
    is_affine: Vec<bool>,
    /// See [`Grid::layer`]. Empty on one rank.
    layers: Vec<u8>,
}

impl Neighbours {
    pub fn new(grid: &Grid) -> Self {
        let name = |node: u32| {
            grid.twins.get(node as usize).map_or(grid.quadratic.unknown(node) as u32, |&twin| twin)
        };
        let index = |face: Face| (face.cell * MAX_SIDES + face.side) as u32;
        let keyed = |face: Face| (grid.mesh.face_name(face, name), index(face));
        let faces = (0..grid.mesh.cells()).flat_map(|cell| grid.faces(cell));
        let mut faces = Vec::from_iter(faces.map(keyed));
        faces.sort_unstable();
        let mut across = vec![[NONE; MAX_SIDES]; grid.mesh.cells()];
        for pair in faces.chunk_by(|a, b| a.0 == b.0) {
            if let &[(_, a), (_, b)] = pair {
                across.as_flattened_mut()[a as usize] = b;
                across.as_flattened_mut()[b as usize] = a;
            }
        }
        for &[fine, coarse] in &grid.mesh.refinement.transitions {
            across[fine.cell][fine.side] = index(coarse);
            across[coarse.cell][coarse.side] = index(fine);
        }
        Self {
            across,
            is_affine: (0..grid.mesh.cells()).map(|cell| grid.mesh.is_affine(cell)).collect(),
            layers: if ranks() > 1 { layers(grid) } else { Vec::new() },
        }
    }
}

fn layers(grid: &Grid) -> Vec<u8> {
    let start = |unknown| if grid.quadratic.owns(unknown) { 0 } else { u8::MAX };
    let mut layers = Vec::from_iter((0..grid.quadratic.len()).map(start));
    let mut pending = Vec::from_iter(0..grid.mesh.cells());
    for layer in 1..u8::MAX {
        let is_reached = |cell: &mut usize| grid.unknowns(*cell).any(|i| layers[i] < layer);
        for cell in Vec::from_iter(pending.extract_if(.., is_reached)) {
            grid.unknowns(cell).for_each(|i| layers[i] = layers[i].min(layer));
        }
    }
    layers
}

impl Grid {
    pub fn cell_map(&self, cell: usize) -> CellMap<'_> {
        self.mesh.cell_map(cell, self.is_affine(cell))
    }

    /// The tensor `M` for which `x·Mx` is the square of a vector's length in widths of a cell. A
    /// simplex may be a sliver by chance, so its neighbours and theirs count too.
    pub fn metric(&self, cell: usize) -> Tensor<f64, 3> {
        let mut cells = vec![cell];
        if self.mesh.shape(cell).is_simplex() {
            cells.extend(self.adjacent(cell).flat_map(|other| {
                self.adjacent(other).filter(move |&far| far != cell).chain([other])
            }));
        }
        let sum = cells.iter().fold(Tensor::zero(), |sum, &cell| sum + self.mesh.moments(cell));
        (sum * (cells.len() as f64).recip()).invert().0
    }

    pub fn is_affine(&self, cell: usize) -> bool {
        self.neighbours().is_affine[cell]
    }

    /// How many cells lie between a quadratic unknown and those that this rank owns.
    pub fn layer(&self, unknown: usize) -> u8 {
        self.neighbours().layers.get(unknown).copied().unwrap_or(0)
    }

    pub fn faces(&self, cell: usize) -> impl Iterator<Item = Face> + use<> {
        (0..self.mesh.shape(cell).sides().len()).map(move |side| Face { cell, side })
    }

    /// A face as the cell on its other side has it, or `None` on the boundary or the rim of
    /// this rank's part. Where several finer cells lie there, it is one of theirs.
    pub fn across(&self, Face { cell, side }: Face) -> Option<Face> {
        let other = self.neighbours().across[cell][side];
        let index = other as usize;
        (other != NONE).then_some(Face { cell: index / MAX_SIDES, side: index % MAX_SIDES })
    }

    /// Each face between two cells once, as both of them have it.
    pub fn inner_faces(&self) -> impl Iterator<Item = [Face; 2]> {
        let faces = (0..self.mesh.cells()).flat_map(|cell| self.faces(cell));
        let order = |face: Face| (self.mesh.level(face.cell), face);
        faces.filter_map(move |face| {
            Some([face, self.across(face).filter(|&other| order(other) < order(face))?])
        })
    }

    /// The cells that share a face with this one.
    pub fn adjacent(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.faces(cell).filter_map(|face| Some(self.across(face)?.cell))
    }

    /// The translation from a face to its counterpart, which is zero unless they are periodic.
    pub fn shift(&self, face: Face, other: Face) -> Point {
        let is_shared = |node| self.mesh.face_vertices(other).any(|own| own == node);
        // Periodic faces have cells of the same level.
        let is_transition = self.mesh.level(face.cell) != self.mesh.level(other.cell);
        match is_transition || self.mesh.face_vertices(face).all(is_shared) {
            true => Point::zero(),
            false => self.mesh.face_center(other) - self.mesh.face_center(face),
        }
    }

    /// Like [`walk`](Self::walk), but gives a place on the boundary for a `position` beyond it.
    pub fn walk_within(&self, cell: usize, position: Point) -> Location {
        let Location { cell, reference } = self.walk(cell, position);
        Location { cell, reference: self.mesh.shape(cell).clamp(reference) }
    }

    /// Walks from a cell to the one that holds a `position`. Where the boundary is in the way, the
    /// result lies outside its reference cell.
    pub fn walk(&self, cell: usize, position: Point) -> Location {
        self.walk_across_periods(cell, position).0
    }

    /// The image in the domain of a `position` that may lie periods away from a cell.
    pub fn wrapped(&self, cell: usize, position: Point) -> Point {
        self.walk_across_periods(cell, position).1
    }

    fn walk_across_periods(&self, mut cell: usize, mut position: Point) -> (Location, Point) {
        let (mut reference, mut before) = (self.cell_map(cell).invert(position), cell);
        for _ in 0..LONGEST_WALK {
            let beyond = |face: Face| {
                let distance = self.mesh.shape(cell).beyond_side(face.side, reference);
                Some((distance, face, self.across(face)?)).filter(|_| distance > 1e-9)
            };
            let exits = self.faces(cell).filter_map(beyond);
            let Some((distance, face, other)) = exits.max_by(|a, b| a.0.total_cmp(&b.0)) else {
                break;
            };
            // Rounding may put a point on a face outside both of its cells.
            if other.cell == before && distance < 1e-3 {
                break;
            }
            position += self.shift(face, other);
            (before, cell) = (cell, other.cell);
            reference = self.cell_map(cell).invert(position);
        }
        (Location { cell, reference }, position)
    }
}
