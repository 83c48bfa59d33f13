//! Makes the mesh that a case asks for, or this rank's part of it.

use std::sync::Arc;

use super::size::check_size;
use crate::boundary::Assignment;
use crate::case::Keyed;
use crate::case::{BoundaryEntry, Case, InputResult, Key, MeshOrigin, MeshRequest};
use crate::mesh::{Axis, Mesh, Symmetry, box_mesh, box_part};
use crate::parallel::from_first_rank;
use crate::parallel::{agreed, on_first_rank, rank, ranks, scatter_from_first_rank};

/// With fewer cells than this per rank, a mesh file is refined before it is partitioned, to even
/// the shares.
const FEW_CELLS: usize = 256;

/// The narrowest cell, relative to its coordinates, whose width keeps enough digits.
const MIN_WIDTH: f64 = 1e-10;

/// The layers of overlap that a sharp interface needs. Its distance at a node depends on markers up
/// to five cells away, which have come from up to three cells farther. With fewer, the cut cells'
/// preconditioner also takes more iterations than on one rank.
pub const SHARP_OVERLAP: usize = 7;

pub fn build_mesh(case: &Case) -> InputResult<(Arc<Mesh>, Assignment<'_>)> {
    agreed(check_size(case))?;
    let (&MeshRequest { ref origin, refine, symmetry }, entries) = (&case.mesh, &case.boundaries);
    let overlap = if case.flow.fluids.has_sharp_interface() { SHARP_OVERLAP } else { 0 };
    let (mesh, precedence) = match (origin, ranks()) {
        (_, 1) => (whole_mesh(&case.mesh)?, None),
        (MeshOrigin::Box { axes, of_simplices }, _) => {
            part_of_box(&coordinates(axes, refine)?, *of_simplices, (entries, symmetry), overlap)?
        }
        (MeshOrigin::File { mesh, .. }, _) => {
            part_of_file(mesh.clone(), refine, (entries, symmetry), overlap)?
        }
    };
    let assignment = match precedence {
        Some(precedence) => agreed(Assignment::of_part((&mesh, symmetry), entries, precedence))?,
        None => Assignment::new((&mesh, symmetry), entries)?,
    };
    Ok((mesh, assignment))
}

fn refined(mesh: Arc<Mesh>, times: usize) -> Arc<Mesh> {
    (0..times).fold(mesh, |mesh, _| Arc::new(mesh.refined()))
}

/// Collective: the whole mesh, on every rank.
fn whole_mesh(MeshRequest { origin, refine, .. }: &MeshRequest) -> InputResult<Arc<Mesh>> {
    Ok(match origin {
        MeshOrigin::Box { axes, of_simplices } => {
            Arc::new(box_mesh(&coordinates(axes, *refine)?, *of_simplices))
        }
        MeshOrigin::File { mesh, .. } => {
            refined(from_first_rank((rank() == 0).then(|| mesh.clone())), *refine)
        }
    })
}

/// Collective: the roots of a mesh that adapts by up to this many `levels`.
pub fn build_roots(case: &Case, levels: &Keyed<u8>) -> InputResult<Arc<Mesh>> {
    agreed(check_size(case))?;
    let mesh = whole_mesh(&case.mesh)?;
    let is_too_thin = |cell| {
        let (inverse, _) = mesh.corner_jacobian(cell).invert();
        let least = MIN_WIDTH * mesh.center(cell).norm() * 2_f64.powi(levels.value.into());
        inverse.0[..mesh.dimension].iter().any(|across| across.norm() * least > 1.0)
    };
    match (0..mesh.cells()).any(is_too_thin) {
        true => Err(levels.key.error(
            "the finest cells would be too thin for double precision",
            "use fewer levels, or move the mesh closer to the origin",
        )),
        false => Ok(mesh),
    }
}

/// A rank's part of the mesh, with the precedence of the boundary's entries.
type Share = (Arc<Mesh>, Option<Vec<usize>>);

fn part_of_box(
    coordinates: &[Vec<f64>],
    of_simplices: bool,
    (entries, symmetry): (&[BoundaryEntry], Symmetry),
    overlap: usize,
) -> InputResult<Share> {
    // A box of one cell has the same boundaries.
    let ends = |along: &Vec<f64>| [along[0], along[along.len() - 1]];
    let one_cell = coordinates.iter().map(ends).map(|[a, b]| vec![a, (a + b) / 2.0, b]);
    let outline = box_mesh(&Vec::from_iter(one_cell), false);
    let Assignment { periodic, precedence, .. } = Assignment::new((&outline, symmetry), entries)?;
    let is_periodic = [0, 1, 2].map(|axis| {
        let mut pairs =
            periodic.iter().map(|twins| twins.nodes.map(|node| outline.position(node)[axis]));
        pairs.any(|[from, to]| from != to)
    });
    let part = box_part(coordinates, of_simplices, is_periodic, (rank(), ranks()), overlap);
    Ok((Arc::new(part), Some(precedence)))
}

fn part_of_file(
    mut whole: Arc<Mesh>,
    mut refine: usize,
    (entries, symmetry): (&[BoundaryEntry], Symmetry),
    overlap: usize,
) -> InputResult<Share> {
    let checked = on_first_rank(|| {
        while refine > 0 && whole.cells() < FEW_CELLS * ranks() {
            (whole, refine) = (Arc::new(whole.refined()), refine - 1);
        }
        Assignment::new((&whole, symmetry), entries)
    })?;
    let shares = checked.iter().flat_map(|Assignment { periodic, precedence, .. }| {
        // Refinement multiplies the layers of the overlap, but not the layer of ghost cells before
        // it.
        let overlap = if overlap > 0 { (overlap + 1).div_ceil(1 << refine) } else { 0 };
        whole.partition(ranks(), periodic, overlap).map(|part| (part, refine, precedence.clone()))
    });
    let (part, refine, precedence) = scatter_from_first_rank(shares);
    Ok((refined(Arc::new(part), refine), Some(precedence)))
}

fn coordinates(axes: &[Axis], refine: usize) -> InputResult<Vec<Vec<f64>>> {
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
