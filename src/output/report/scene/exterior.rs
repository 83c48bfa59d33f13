//! Finds the boundary of the mesh in a field file. Faces are told apart by their corners'
//! positions, since the pieces of several ranks need not share their nodes.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Solid;
use super::walls::key;
use crate::mesh::{Face, Shape};

/// The faces that have a cell on one side only.
pub fn exterior(solid: &Solid) -> Vec<Face> {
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
                lone.insert(key, Face { cell, side });
            }
        }
    }
    // In an adapted mesh, a face may meet four that are each a quarter of it.
    let quarters = Shape::ALL.map(quarters);
    let mut inner = FxHashSet::default();
    for (&whole, &Face { cell, side }) in &lone {
        let parts =
            quarters[solid.cells[cell].0 as usize][side].iter().map(|own| key_of(cell, own));
        inner.extend(parts.filter(|part| lone.contains_key(part)).flat_map(|part| [part, whole]));
    }
    lone.into_iter().filter(|own| !inner.contains(&own.0)).map(|own| own.1).collect()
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
