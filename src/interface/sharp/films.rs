//! The rupture of thin films, by which bodies merge, break up and touch walls. A film that is
//! thinner than a cell moves with the fluid beside it, and would never drain.

use rustc_hash::FxHashSet;

use super::redistance::{Motion, Redistanced};
use super::surface::Nearest;
use crate::linalg::Point;

/// The thickness, in cells, at which a film ruptures.
const RUPTURE: f64 = 0.2;

/// The same for a film of the lighter fluid on a wall, which a spreading liquid would leave behind.
const LIGHT_ON_WALL: f64 = 0.3;

/// How far, in cells, the node of a ruptured film comes to lie in the other fluid.
const OPENING: f64 = 0.1;

/// The cosine of the angle within which two surfaces count as the sides of a film.
const PARALLEL: f64 = 0.9;

impl Motion<'_> {
    /// Opens the films that have become too thin: between two parts of the interface, or between
    /// the interface and a wall that the film's fluid does not wet. Returns how many of
    /// this rank's nodes it has opened.
    pub fn rupture_films(
        &self,
        Redistanced { distance, band, nearest, .. }: &mut Redistanced,
    ) -> usize {
        let (grid, mut opened) = (self.grid, Vec::new());
        for &cell in band.iter() {
            for &node in grid.mesh.nodes(cell) {
                let unknown = grid.quadratic.unknown(node);
                let Some(&nearest) = nearest.get(&unknown) else { continue };
                let width = self.ruptures_at(cell, node, distance[unknown], nearest);
                opened.extend(
                    width.map(|width| (unknown, -(OPENING * width).copysign(distance[unknown]))),
                );
            }
        }
        opened.iter().for_each(|&(unknown, value)| distance[unknown] = value);
        FxHashSet::from_iter(opened.iter().map(|at| at.0).filter(|&i| grid.layer(i) == 0)).len()
    }

    /// The cell's width across a film that ruptures at a node, if one does.
    fn ruptures_at(&self, cell: usize, node: u32, distance: f64, nearest: Nearest) -> Option<f64> {
        let (grid, markers) = (self.grid, self.after.markers);
        let on_wall = if distance > 0.0 { RUPTURE } else { LIGHT_ON_WALL };
        let normal = markers.points[nearest.marker].normal;
        let width = markers.sheets[nearest.sheet].width(normal);
        if distance.abs() > on_wall * width {
            return None;
        }
        // Beside a contact line the nearest marker is the line's, and only the level set sees the film.
        let of_level_set = self.old.is_cut[cell].then(|| {
            let at = grid.walk(cell, grid.mesh.position(node));
            grid.cell_map(at.cell).at(at.reference).gradient(self.old.at(grid, at).gradient).unit()
        });
        let is_parallel = |outward: Point| {
            of_level_set
                .into_iter()
                .chain([normal])
                .any(|normal| outward.dot(normal) * distance.signum() > PARALLEL)
        };
        let is_against_wall = grid.faces(cell).any(|face| {
            let wets = |angle: f64| angle.cos() * distance.signum() > 1e-9;
            self.walls.has(face)
                && !self.walls.contact_angle(face).is_some_and(wets)
                && grid.mesh.face_nodes(face).any(|other| other == node)
                && grid.surface_points(face).any(|at| is_parallel(at.normal))
        });

        let is_opposite = |k: usize| markers.points[k].normal.dot(normal) < -PARALLEL;
        let is_thin = || {
            let other = self.search.nearest_of(
                grid.mesh.position(node),
                0.5 * self.after.width(nearest.sheet),
                is_opposite,
            );
            let thickness = |other| (distance + self.after.project(other).distance).abs();
            other.is_some_and(|other| thickness(other) < RUPTURE * width)
        };
        (is_against_wall || is_thin()).then_some(width)
    }
}
