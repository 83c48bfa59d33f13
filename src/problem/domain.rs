//! Makes the mesh that a case asks for, if this machine can hold it.

use std::sync::Arc;

use crate::case::{Case, Key, MeshOrigin, MeshRequest, Read};
use crate::error::rounded;
use crate::mesh::{Axis, Mesh, Shape, box_mesh};
use crate::parallel::memory_limit;

/// Indices have 32 bits, and a cell has up to 27 nodes.
const MAX_CELLS: f64 = 1e8;

/// The narrowest cell, relative to its coordinates, whose width keeps enough digits.
const MIN_WIDTH: f64 = 1e-10;

/// The peak of a run with the default numerics, from measurements on Rayleigh-Taylor. Hard steps
/// keep more Krylov vectors.
pub fn estimated_memory(case: &Case) -> f64 {
    let (request, has_interface) = (&case.mesh, case.flow.fluids.interface.is_some());
    let extra = match (case.numerics.is_density_quadratic, has_interface) {
        (false, false) => 1.0,
        (false, true) => 1.15,
        (true, false) => 1.45,
        (true, true) => 1.8,
    };
    let per_cell = |shape| match shape {
        Shape::Quadrilateral => 3_600.0,
        Shape::Hexahedron => 11_000.0,
        Shape::Triangle => 2_200.0,
        Shape::Tetrahedron => 2_500.0,
    };
    15e6 + extra
        * Shape::ALL.map(|shape| per_cell(shape) * cells(request, shape)).iter().sum::<f64>()
}

/// As a float, because a request may not fit an integer.
fn cells(request: &MeshRequest, shape: Shape) -> f64 {
    let d = request.dimension();
    let unrefined = match &request.origin {
        MeshOrigin::Box { axes, of_simplices } if shape == Shape::of(d, *of_simplices) => {
            let parts = if *of_simplices { (1..=d).product() } else { 1 };
            axes.iter().map(|axis| axis.cells as f64).product::<f64>() * parts as f64
        }
        MeshOrigin::Box { .. } => 0.0,
        MeshOrigin::File { mesh, .. } => {
            (0..mesh.cells()).filter(|&cell| mesh.shape(cell) == shape).count() as f64
        }
    };
    unrefined * 2_f64.powi((d * request.refine) as i32)
}

pub fn build_mesh(case: &Case) -> Read<Arc<Mesh>> {
    check_size(case)?;
    let request = &case.mesh;
    match &request.origin {
        MeshOrigin::Box { axes, of_simplices } => {
            Ok(Arc::new(box_mesh(&coordinates(axes, request.refine)?, *of_simplices)))
        }
        MeshOrigin::File { mesh, .. } => {
            Ok((0..request.refine).fold(mesh.clone(), |mesh, _| Arc::new(mesh.refined())))
        }
    }
}

fn check_size(case: &Case) -> Read<()> {
    let request = &case.mesh;
    let cells: f64 = Shape::ALL.map(|shape| cells(request, shape)).iter().sum();
    let too_large = |cause: String| {
        let key = Key::of(match request.origin {
            _ if request.refine > 0 => "mesh.refine",
            MeshOrigin::Box { .. } => "mesh.cells",
            MeshOrigin::File { .. } => "mesh.file",
        });
        Err(key.error(format!("{} cells {cause}", rounded(cells)), "use fewer cells"))
    };
    if cells > MAX_CELLS {
        return too_large(format!("are more than the limit of {MAX_CELLS:e}"));
    }
    let needed = estimated_memory(case);
    if let Some(limit) = memory_limit().filter(|limit| (limit.bytes as f64) < needed) {
        let [needed, allowed] = [needed, limit.bytes as f64].map(|bytes| rounded(bytes / 1e9));
        return too_large(format!(
            "need about {needed} GB of memory, and {} allows {allowed}",
            limit.set_by
        ));
    }
    Ok(())
}

fn coordinates(axes: &[Axis], refine: usize) -> Read<Vec<Vec<f64>>> {
    let coordinates: Vec<_> = axes.iter().map(|axis| axis.coordinates(1 << refine)).collect();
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
    Ok(coordinates)
}
