//! Reads `mesh.axisymmetric` and `mesh.swirl`, and fits the mesh to its axis.

use std::sync::Arc;

use super::reader::Table;
use super::{InputResult, Key, Mark, MeshOrigin, MeshRequest};
use crate::error::{place, rounded};
use crate::mesh::Symmetry;
use crate::parallel::agreed;

/// The share of a mesh's radius within which a node lies on the axis. CAD kernels leave such nodes
/// a little to either side.
const ON_AXIS: f64 = 1e-9;

const HALF_PLANE: &str =
    "x is the radius and y runs along the axis, so mesh only the half with x >= 0";

pub fn read(top: &Table) -> InputResult<Symmetry> {
    let entries = top.get("mesh").and_then(|mesh| mesh.named().ok()).unwrap_or_default();
    let flag = |name| {
        entries.iter().find(|entry| entry.0 == name).map_or(Ok(false), |entry| entry.1.flag())
    };
    match (flag("axisymmetric")?, flag("swirl")?) {
        (false, false) => Ok(Symmetry::None),
        (true, false) => Ok(Symmetry::Axisymmetric),
        (true, true) => Ok(Symmetry::Swirling),
        (false, true) => Err(Key::of("mesh.swirl")
            .error("only an axisymmetric flow has swirl", "add axisymmetric = true, or remove this")
            .marking(Mark::Name)),
    }
}

/// Gives a mesh its `symmetry`, with the nodes of any axis exactly at x = 0.
pub fn apply(mut request: MeshRequest, symmetry: Symmetry) -> InputResult<MeshRequest> {
    request.symmetry = symmetry;
    if !symmetry.is_axisymmetric() {
        return Ok(request);
    }
    if request.dimension() == 3 {
        let help = "give a plane mesh of the section, with x as the radius, or remove this";
        let error = Key::of("mesh.axisymmetric").error("this mesh has three dimensions", help);
        return Err(error.marking(Mark::Name));
    }
    let snapped = |x: f64, radius: f64| if x.abs() <= ON_AXIS * radius { 0.0 } else { x };
    match &mut request.origin {
        MeshOrigin::Box { axes, .. } => {
            axes[0].lower = snapped(axes[0].lower, axes[0].upper);
            if axes[0].lower < 0.0 {
                let message =
                    format!("an axisymmetric mesh cannot reach x = {}", rounded(axes[0].lower));
                return Err(Key::of("mesh.lower").index(0).error(message, HALF_PLANE));
            }
        }
        MeshOrigin::File { mesh, .. } => {
            let radius = mesh.positions.iter().map(|at| at[0]).fold(0.0, f64::max);
            if mesh.positions.iter().any(|at| at[0] != snapped(at[0], radius)) {
                Arc::make_mut(mesh)
                    .positions
                    .iter_mut()
                    .for_each(|at| at[0] = snapped(at[0], radius));
            }
            let beyond =
                mesh.positions.iter().filter(|at| at[0] < 0.0).min_by(|a, b| a[0].total_cmp(&b[0]));
            agreed(beyond.map_or(Ok(()), |at| {
                let message = format!("an axisymmetric mesh cannot reach {}", place(&at.0[..2]));
                Err(Key::of("mesh.file").error(message, HALF_PLANE))
            }))?;
        }
    }
    Ok(request)
}
