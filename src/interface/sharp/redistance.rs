//! The level set after the markers have moved: the distance from their patches, in a band that
//! covers all cells that the interface has swept.

use std::f64::consts::PI;

use rustc_hash::FxHashMap;

use super::Repairs;
use super::contact::Walls;
use super::inflow::Source;
use super::patch::Local;
use super::surface::{MarkerSearch, Nearest, Surface};
use crate::fem::{Grid, INSIDE, LevelSet, Location};
use crate::linalg::Point;
use crate::mesh::Face;
use crate::parallel::map_in_order;

/// The distance, in cells, over which the interface loses the detail that its patches do not have.
const SMOOTHING_DISTANCE: f64 = 0.25;

/// The share of that detail that it loses while the shortest wave turns by a radian.
const SMOOTHING_PER_RADIAN: f64 = 0.1;

/// By how much a patch may differ from the old level set along the markers' path: a share of the
/// path's length, and a share of a cell. Where it would differ more, it does not resolve the shape.
const TRUST: [f64; 2] = [0.25, 0.05];

/// The farthest, in cells, that a point of the interface lies from any marker.
const MARKER_GAP: f64 = 0.5;

/// The least depth, in cells, from which fluid counts as having entered.
const ENTERED: f64 = 1e-9;

/// A step of the interface.
pub struct Motion<'a> {
    pub grid: &'a Grid,
    pub walls: &'a Walls,
    pub old: &'a LevelSet,
    pub before: &'a Surface<'a>,
    pub after: &'a Surface<'a>,
    pub search: MarkerSearch,
    pub sources: &'a [Source],
    /// The velocity with which fluid enters the domain, and the step's size.
    pub velocity: &'a [f64],
    pub size: f64,
    /// The accelerations of a ripple per its height: by gravity over its wavenumber, and by surface
    /// tension over that cubed. Both are multiplied by the step's square.
    pub restoring: [f64; 2],
}

/// The level set's values after a step.
pub struct Redistanced {
    /// Its ghosts are not up to date.
    pub distance: Vec<f64>,
    /// The cells of the band, in ascending order.
    pub band: Vec<usize>,
    /// The nearest marker of each quadratic unknown in the band.
    pub nearest: FxHashMap<usize, Nearest>,
    /// Those in this rank's cells.
    pub repairs: Repairs,
}

impl Motion<'_> {
    /// Spreads from the old cut cells for as long as nodes have changed sides or the interface is
    /// near.
    pub fn redistance(&self) -> Redistanced {
        let (grid, old) = (self.grid, self.old);
        let mut distance =
            Vec::from_iter(old.distance.iter().map(|value| old.far.copysign(*value)));
        let (mut nearest, mut repairs) = (FxHashMap::default(), Repairs::default());
        let (mut is_known, mut is_in_band) =
            (vec![false; distance.len()], vec![0_u8; old.is_cut.len()]);
        let seeds = old.cut.iter().map(|cut| cut.cell).chain(self.sources.iter().map(|at| at.cell));
        let reached = self
            .after
            .markers
            .sheets
            .iter()
            .map(|sheet| grid.walk(sheet.cell, self.after.positions[sheet.points.start]).cell);
        let mut front = Vec::from_iter(seeds.chain(reached));
        while !front.is_empty() {
            front.retain(|&cell| std::mem::replace(&mut is_in_band[cell], 1) == 0);
            let mut nodes = Vec::new();
            for &cell in &front {
                let is_new = |&&node: &&u32| {
                    !grid.quadratic.hangs(node)
                        && !std::mem::replace(&mut is_known[grid.quadratic.unknown(node)], true)
                };
                nodes.extend(grid.mesh.nodes(cell).iter().filter(is_new).map(|&node| (cell, node)));
            }
            let found = map_in_order(nodes.len(), 256, |range| {
                Vec::from_iter(nodes[range].iter().map(|&(cell, node)| {
                    let marker = self.search.nearest(grid.mesh.position(node));
                    let mut repairs = Repairs::default();
                    (self.at_node(cell, node, marker, &mut repairs), marker, repairs)
                }))
            });
            for (&(cell, node), (found, marker, of_node)) in
                nodes.iter().zip(found.into_iter().flatten())
            {
                if grid.mesh.owns_cell(cell) {
                    repairs += of_node;
                }
                let unknown = grid.quadratic.unknown(node);
                distance[unknown] = found;
                nearest.extend(marker.map(|marker| (unknown, marker)));
            }

            let is_reached = |&&cell: &&usize| {
                old.is_cut[cell]
                    || grid.unknowns(cell).any(|i| (distance[i] > 0.0) != (old.phase(i) == INSIDE))
                    || LevelSet::is_near_zero(grid.unknowns(cell).map(|i| distance[i]), old.far)
            };
            front = front.iter().filter(is_reached).flat_map(|&cell| grid.adjacent(cell)).collect();
        }

        grid.cell_halo.update_ghosts(&mut is_in_band, 1);
        let band = (0..is_in_band.len()).filter(|&cell| is_in_band[cell] == 1).collect();
        Redistanced { distance, band, nearest, repairs }
    }

    /// The path of a marker in this step.
    pub fn path(&self, marker: usize) -> Point {
        self.after.positions[marker] - self.before.positions[marker]
    }

    /// The distance at a node of a cell, from its `nearest` marker if it has one.
    fn at_node(
        &self,
        cell: usize,
        node: u32,
        nearest: Option<Nearest>,
        repairs: &mut Repairs,
    ) -> f64 {
        let (position, far) = (self.grid.mesh.position(node), self.old.far);
        let old = self.old.distance[self.grid.quadratic.unknown(node)];
        let carried = match nearest {
            Some(nearest) => self
                .entering(cell, node, nearest)
                .unwrap_or_else(|| self.carried(cell, (position, old), nearest, repairs)),
            None => far.copysign(old),
        };
        let entered =
            self.sources.iter().fold(carried, |value, source| source.join(position, value));
        entered.clamp(-far, far)
    }

    /// The distance at a node whose fluid has entered through an opening in this step: the old one
    /// where it entered. No marker has come from there, and continuing the patches upstream would be
    /// unstable.
    fn entering(&self, cell: usize, node: u32, nearest: Nearest) -> Option<f64> {
        let (grid, markers) = (self.grid, self.after.markers);
        // An interface that does not meet the opening moves away from it.
        let mut contacts = markers.sheets[nearest.sheet].contacts.iter();
        contacts.find(|contact| !markers.contacts[contact.0].is_on_wall)?;
        let path = grid.velocity_at_node(self.velocity, node) * self.size;
        let Location { cell, reference } = grid.walk(cell, grid.mesh.position(node) - path);
        let beyond = |face: Face, at| grid.mesh.shape(cell).beyond_side(face.side, at);
        let is_opening = |face: Face| grid.across(face).is_none() && !self.walls.has(face);
        let face =
            grid.faces(cell).find(|&face| is_opening(face) && beyond(face, reference) > ENTERED)?;
        let path = grid.cell_map(cell).at(reference).inverse_jacobian.dot(path);
        let [before, after] = [reference, reference + path].map(|at| beyond(face, at));
        let entry = reference + path * (before / (before - after.min(0.0)));
        let entry = Location { cell, reference: grid.mesh.shape(cell).clamp(entry) };
        let is_known = grid.unknowns(cell).all(|i| self.old.distance[i].abs() < self.old.far);
        is_known.then(|| self.old.at(grid, entry).value)
    }

    /// The distance at a node that had an `old` one, from what the patches say about it.
    fn carried(
        &self,
        cell: usize,
        (position, old): (Point, f64),
        nearest: Nearest,
        repairs: &mut Repairs,
    ) -> f64 {
        let local = self.after.project(nearest);
        let (grid, sheet) = (self.grid, &self.after.markers.sheets[nearest.sheet]);
        let path = self.path(nearest.marker);
        let (width, depth) = (self.after.width(nearest.sheet), sheet.width(local.normal));
        let smoothing = self.smoothing(sheet.squared_length(path).sqrt(), width);
        let mut distance = local.distance;
        // Smoothing in full at every step would wear a shape down faster the smaller the steps are.
        if smoothing < 1.0 && self.old.is_cut[cell] {
            distance += (1.0 - smoothing) * (old - self.before.project(nearest).distance);
        }
        let slack = TRUST[0] * path.norm() + TRUST[1] * smoothing * depth;
        let origin = grid.walk(cell, position - path);
        if grid.mesh.shape(origin.cell).distance_outside(origin.reference) < 0.5 {
            let traced = self.old.is_cut[origin.cell].then(|| self.old.at(grid, origin).value);
            let held =
                traced.map_or(distance, |traced| distance.clamp(traced - slack, traced + slack));
            repairs.held_to_paths += usize::from(held != distance);
            let was_inside = traced.map_or_else(
                || self.old.phase_of(grid, origin.cell) == INSIDE,
                |traced| traced > 0.0,
            );
            // Beyond a tip the patches go on, but the interface does not. At a boundary they
            // should.
            let least = match (nearest.distance.powi(2) - (MARKER_GAP * width).powi(2)).sqrt() {
                least if least > 0.0 && !self.is_beyond_boundary(nearest, local) => 0.9 * least,
                least if least > 0.0 => 0.3 * (nearest.distance - MARKER_GAP * width),
                _ => traced.map_or(-slack, |_| f64::NEG_INFINITY),
            };
            distance = if was_inside { held.max(least) } else { held.min(-least) };
            repairs.held_at_tips += usize::from((distance > 0.0) != (held > 0.0));
        }
        let greatest = nearest.distance + TRUST[1] * depth;
        distance.clamp(-greatest, greatest)
    }

    /// Whether the foot of a point lies on the patches' continuation out of the domain.
    fn is_beyond_boundary(&self, nearest: Nearest, local: Local) -> bool {
        let (markers, foot) = (self.after.markers, nearest.image - local.normal * local.distance);
        markers.sheets[nearest.sheet].contacts.iter().any(|&(k, shift)| {
            let contact = self.after.positions[markers.of_contact(k)] + shift;
            (foot - contact).dot(markers.contacts[k].outward) > 0.0
        })
    }

    /// The share of its unresolved detail that the interface loses as it moves by this many cells.
    fn smoothing(&self, cells: f64, width: f64) -> f64 {
        let ([gravity, tension], wavenumber) = (self.restoring, PI / width);
        let phase = (gravity * wavenumber + tension * wavenumber.powi(3)).sqrt();
        (cells / SMOOTHING_DISTANCE + SMOOTHING_PER_RADIAN * phase).min(1.0)
    }
}
