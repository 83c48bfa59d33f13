//! Makes the mesh that a case asks for, if this machine can hold it.

use crate::case::{BoxMesh, Key, Read};
use crate::error::rounded;
use crate::mesh::{Mesh, box_mesh};
use crate::parallel::installed_memory;

/// Indices have 32 bits, and a cell has up to 27 nodes.
const MAX_CELLS: f64 = 1e8;

/// The narrowest cell, relative to its coordinates, whose width keeps enough digits.
const MIN_WIDTH: f64 = 1e-10;

/// The peak of a run with the default numerics, from measurements on Rayleigh-Taylor. Hard steps
/// keep more Krylov vectors.
pub fn estimated_memory(dimension: usize, cells: f64) -> f64 {
    let per_cell = if dimension == 2 { 4_500.0 } else { 14_000.0 };
    15e6 + per_cell * cells
}

pub fn build_mesh(request: &BoxMesh) -> Read<Mesh> {
    let cells = request.cells();
    let too_large = |cause: String| {
        let key = Key::of(if request.refine > 0 { "mesh.refine" } else { "mesh.cells" });
        key.error(format!("{} cells {cause}", rounded(cells)), "use fewer cells")
    };
    if cells > MAX_CELLS {
        return Err(too_large(format!("are more than the limit of {MAX_CELLS:e}")));
    }
    let needed = estimated_memory(request.axes.len(), cells);
    let installed = installed_memory().map_or(f64::INFINITY, |bytes| bytes as f64);
    if installed < needed {
        let [needed, installed] = [needed, installed].map(|bytes| rounded(bytes / 1e9));
        return Err(too_large(format!("need about {needed} GB, and this machine has {installed}")));
    }

    let coordinates: Vec<_> =
        request.axes.iter().map(|a| a.coordinates(1 << request.refine)).collect();
    for (along, axis) in coordinates.iter().zip(["x", "y", "z"]) {
        let span = along[along.len() - 1] - along[0];
        let resolved = |pair: &[f64]| pair[1] - pair[0] > MIN_WIDTH * pair[1].abs().max(span);
        if !along.windows(2).all(resolved) {
            return Err(Key::of("mesh").error(
                format!("some cells are too thin along {axis} for double precision"),
                "use a milder grading, or move the box closer to the origin",
            ));
        }
    }
    Ok(box_mesh(&coordinates))
}
