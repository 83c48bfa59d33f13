//! Draws the domain around the surface: the walls that lie behind the fluid, and the lines on which
//! the boundary has an edge or turns away from the viewer.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use rustc_hash::FxHashMap;

use super::canvas::{Canvas, Colour};
use super::{LAMP, Projection, Solid};
use crate::linalg::Point;
use crate::mesh::Face;
use crate::parallel::gather_on_first_rank;

/// The cosine of the least angle between two faces that makes an edge.
const EDGE: f64 = 0.7;
const OUTLINE: Colour = [70; 3];

/// Collective: draws the walls and the outline of a solid with these `exterior` faces, on the first
/// rank's `canvas`.
pub fn draw(solid: &Solid, exterior: &[Face], projection: &Projection, canvas: &Canvas) {
    let mut edges = FxHashMap::<u64, Point>::default();
    let corners = |&Face { cell, side }: &Face| {
        let (shape, nodes) = solid.cells[cell];
        Vec::from_iter(shape.sides()[side].iter().map(|&own| solid.positions[nodes[own] as usize]))
    };
    let own = exterior.iter().filter(|face| solid.is_own[face.cell]);
    for corners in gather_on_first_rank(own.map(corners).collect()) {
        let (count, last) = (corners.len(), corners[corners.len() - 1]);
        let outward = projection.turn((corners[2] - corners[0]).cross(last - corners[1]).unit());
        let places = Vec::from_iter(corners.iter().map(|&corner| projection.place(corner)));
        if outward[2] < 0.0 {
            let grey = (214.0 - 36.0 * outward.dot(Point::padded(&LAMP)).min(0.5)) as u8;
            (2..count)
                .for_each(|k| canvas.fill([places[0], places[k - 1], places[k]], |_| [grey; 3]));
        }
        for ends in (0..count).map(|k| [k, (k + 1) % count]) {
            let other =
                edges.insert(key(corners[ends[0]]).wrapping_add(key(corners[ends[1]])), outward);
            if other.is_some_and(|other| {
                other.dot(outward) < EDGE || (other[2] < 0.0) != (outward[2] < 0.0)
            }) {
                canvas.line(ends.map(|end| places[end]), OUTLINE);
            }
        }
    }
}

/// A hash of a position. The sum over its corners names a face or an edge, whatever their order.
pub(super) fn key(position: Point) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(position.0.map(|x| (x + 0.0).to_bits()))
}
