//! Draws the domain around the surface: the walls that lie behind the fluid, and the lines on which
//! the boundary has an edge or turns away from the viewer.
//!
//! Faces are told apart by their corners' positions, which serves field files and ranks alike.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use rustc_hash::{FxHashMap, FxHashSet};

use super::canvas::{Canvas, Colour};
use super::{LAMP, Projection, Solid};
use crate::linalg::Point;
use crate::mesh::Shape;
use crate::parallel::gather_on_first_rank;

/// The cosine of the least angle between two faces that makes an edge.
const EDGE: f64 = 0.7;
const OUTLINE: Colour = [70; 3];

/// Collective: draws the walls and the outline on the first rank's `canvas`.
pub fn draw(solid: &Solid, projection: &Projection, canvas: &Canvas) {
    let mut edges = FxHashMap::<u64, Point>::default();
    for corners in gather_on_first_rank(boundary(solid)) {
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

/// The corners of this rank's faces that have a cell on one side only, anticlockwise from outside.
fn boundary(solid: &Solid) -> Vec<Vec<Point>> {
    let position = |cell: usize, local: usize| solid.positions[solid.cells[cell].1[local] as usize];
    let keys = Vec::from_iter(solid.positions.iter().map(|&position| key(position)));
    let key_of = |cell: usize, locals: &[usize]| {
        locals
            .iter()
            .map(|&local| keys[solid.cells[cell].1[local] as usize])
            .fold(0, u64::wrapping_add)
    };
    let mut lone = FxHashMap::default();
    for (cell, (shape, _)) in solid.cells.iter().enumerate() {
        for (side, corners) in shape.sides().iter().enumerate() {
            let key = key_of(cell, corners);
            if lone.remove(&key).is_none() {
                lone.insert(key, (cell, side));
            }
        }
    }
    // In an adapted mesh, a face may meet four that are each a quarter of it.
    let quarters = Shape::ALL.map(quarters);
    let mut inner = FxHashSet::default();
    for (&whole, &(cell, side)) in &lone {
        let parts =
            quarters[solid.cells[cell].0 as usize][side].iter().map(|own| key_of(cell, own));
        inner.extend(parts.filter(|part| lone.contains_key(part)).flat_map(|part| [part, whole]));
    }
    lone.retain(|key, (cell, _)| solid.is_own[*cell] && !inner.contains(key));
    let corners = |(cell, side): (usize, usize)| {
        solid.cells[cell].0.sides()[side].iter().map(|&local| position(cell, local)).collect()
    };
    lone.into_values().map(corners).collect()
}

/// For each side of a shape, the corners of the children's sides that tile it.
fn quarters(shape: Shape) -> Vec<Vec<Vec<usize>>> {
    let children = shape.children(0);
    let of_side = |side| {
        let on_side = |child: &Vec<usize>| {
            Vec::from_iter(
                child.iter().copied().filter(|&node| shape.side_nodes(side).any(|own| own == node)),
            )
        };
        let count = shape.sides()[side].len();
        children.iter().map(on_side).filter(|corners| corners.len() == count).collect()
    };
    (0..shape.sides().len()).map(of_side).collect()
}

/// A hash of a position. The sum over its corners names a face or an edge, whatever their order.
fn key(position: Point) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(position.0.map(|x| (x + 0.0).to_bits()))
}
