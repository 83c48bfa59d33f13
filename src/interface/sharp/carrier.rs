//! The velocity that moves the markers. It is the fluid's, except on no-slip walls, where a contact
//! line could never move. Their nodes slide with the fluid a little way from the wall.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::markers::Markers;
use crate::boundary::Boundary;
use crate::case::Condition;
use crate::error::{place, rounded};
use crate::failure::Failure;
use crate::fem::{Grid, Location};
use crate::linalg::Point;
use crate::parallel::{greatest_of_ranks, map_in_order, ranks};

/// The distance from the wall of the fluid whose velocity a wall's node takes, in depths of its
/// cell. It acts on the interface like a slip length, and so the wall's own is taken off it.
const SLIP_DEPTH: f64 = 0.25;

/// How often the trapezoidal rule is iterated.
const ITERATIONS: usize = 2;

/// The most cells that a marker may pass in a step on several ranks, for their overlap to suffice.
const LONGEST_PATH: f64 = 3.0;

pub struct Carrier {
    /// The sliding nodes, by their quadratic unknowns.
    sliding: FxHashMap<usize, SlidingNode>,
}

pub struct SlidingNode {
    pub unknown: usize,
    /// The place whose velocity the node takes.
    source: Location,
    /// The outward normals of the boundaries that meet at the node, made orthogonal.
    normals: Vec<Point>,
    /// The outward normal of the wall along which it slides, and the cosine of its contact angle.
    pub outward: Point,
    pub contact_cosine: f64,
}

impl Carrier {
    pub fn new(grid: &Grid, boundary: &Boundary) -> Self {
        let mut nodes = FxHashMap::<usize, (Option<_>, Vec<Point>)>::default();
        for (entry, faces) in boundary.entries.iter().filter(|(entry, _)| entry.is_wall) {
            let slip_length = match entry.condition {
                Condition::Slip => f64::INFINITY,
                Condition::Navier { length, .. } => length,
                _ => 0.0,
            };
            for &face in faces {
                let Some(point) = grid.surface_points(face).next() else { continue };
                for (unknown, node) in grid.quadratic.regular(grid.mesh.face_nodes(face)) {
                    let (source, normals) = nodes.entry(unknown).or_default();
                    let rest =
                        normals.iter().fold(point.normal, |rest, &n| rest.perpendicular_to(n));
                    normals.extend((rest.norm() > 0.6).then(|| rest.unit()));
                    let lacking = SLIP_DEPTH * point.depth - slip_length;
                    if lacking > 0.0 && source.is_none() {
                        let inward = point.normal * -lacking;
                        let place = locate(grid, face.cell, grid.mesh.position(node) + inward);
                        *source = Some((place, point.normal, entry.contact_cosine));
                    }
                }
            }
        }
        let sliding = nodes.into_iter().filter_map(|(unknown, (source, normals))| {
            let (source, outward, contact_cosine) = source?;
            Some((unknown, SlidingNode { unknown, source, normals, outward, contact_cosine }))
        });
        Self { sliding: sliding.collect() }
    }

    /// The sliding nodes among a cell's vertices, each with its place among those.
    pub fn walls_at(
        &self,
        grid: &Grid,
        cell: usize,
    ) -> impl Iterator<Item = (usize, &SlidingNode)> {
        let nodes =
            grid.mesh.vertices(cell).map(|node| self.sliding.get(&grid.quadratic.unknown(node)));
        nodes.enumerate().filter_map(|(vertex, node)| Some((vertex, node?)))
    }

    /// The velocity of the markers, from that of the `fluid`.
    pub fn velocity(&self, grid: &Grid, fluid: &[f64]) -> Vec<f64> {
        let (d, mut carrier) = (grid.velocity_components(), fluid.to_vec());
        for SlidingNode { unknown, source, normals, .. } in self.sliding.values() {
            let near = grid.velocity_at(fluid, *source);
            let along = normals.iter().fold(near, |rest, &normal| rest.perpendicular_to(normal));
            carrier[unknown * d..][..d].copy_from_slice(&along.0[..d]);
        }
        carrier
    }
}

/// A `velocity` without any swirl, which moves no marker.
pub fn without_swirl<'a>(grid: &Grid, velocity: &'a [f64]) -> Cow<'a, [f64]> {
    let mut velocity = Cow::Borrowed(velocity);
    if grid.symmetry.has_swirl() {
        velocity.to_mut().chunks_exact_mut(3).for_each(|node| node[2] = 0.0);
    }
    velocity
}

/// Where the markers are after a `step`, with these velocities at its start and at its end.
pub fn moved(grid: &Grid, markers: &Markers, step: f64, [start, end]: [&[f64]; 2]) -> Vec<Point> {
    let moved = |k: usize| {
        let (location, origin) = (markers.points[k].location, markers.points[k].position);
        let first = grid.velocity_at(start, location);
        (0..ITERATIONS).fold(origin + first * step, |position, _| {
            let last = grid.velocity_at(end, locate(grid, location.cell, position));
            origin + (first + last) * (step / 2.0)
        })
    };
    map_in_order(markers.points.len(), 1024, |range| Vec::from_iter(range.map(moved))).concat()
}

/// Collective: fails if the markers have moved to `positions` from beyond another rank's overlap.
pub fn check_within_overlap(
    grid: &Grid,
    markers: &Markers,
    positions: &[Point],
) -> Result<(), Failure> {
    if ranks() == 1 {
        return Ok(());
    }
    let own = markers.sheets.iter().filter(|sheet| grid.mesh.owns_cell(sheet.cell));
    let paths = own.map(|sheet| {
        let path = |k: usize| sheet.squared_length(positions[k] - markers.points[k].position);
        (sheet.points.clone().map(path).fold(0.0, f64::max).sqrt(), sheet.center)
    });
    let longest = paths.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, Point::zero()));
    let (cells, near) = greatest_of_ranks(longest.0, longest);
    if cells <= LONGEST_PATH {
        return Ok(());
    }
    Err(Failure::Numerical {
        cause: format!(
            "the interface moves {} cells in a step near {}, and on several ranks the limit is \
             {LONGEST_PATH}",
            rounded(cells),
            place(&near.0[..grid.velocity_components()])
        ),
        remedy: "take a smaller time.step, or set time.cfl".into(),
    })
}

/// The place of a `position` near a cell, or one on the boundary if it lies outside the domain.
fn locate(grid: &Grid, cell: usize, position: Point) -> Location {
    let Location { cell, reference } = grid.walk(cell, position);
    Location { cell, reference: grid.mesh.shape(cell).clamp(reference) }
}
