//! What the axis of an axisymmetric mesh asks of the boundary's entries, and of gravity.

use crate::case::{BoundaryEntry, Condition, InputResult, Keyed, Mark};
use crate::error::{place, rounded};
use crate::fem::Grid;
use crate::formula::{Formula, Program};
use crate::mesh::{Face, Mesh, PeriodicPair, Symmetry};
use crate::parallel::{agreed, max_over_ranks};

/// The share of gravity, or of a period, that rounding may leave across the axis.
const ROUNDING: f64 = 1e-9;

pub(super) const PERIODIC_RADIUS: &str =
    "x is the radius of an axisymmetric mesh, and only y can be periodic";

/// Refuses an entry that names nothing but the axis. A slip wall passes, since it says the same.
pub(super) fn refuse_entry_on_axis(
    (mesh, symmetry): (&Mesh, Symmetry),
    entry: &BoundaryEntry,
    faces: &[Face],
) -> InputResult<()> {
    let is_axis = !faces.is_empty() && faces.iter().all(|&face| symmetry.is_axis(mesh, face));
    let is_plain_slip = matches!(entry.condition, Condition::Slip) && entry.contact_cosine == 0.0;
    if !is_axis || is_plain_slip {
        return Ok(());
    }
    let help = match entry.condition {
        Condition::Periodic(_) => PERIODIC_RADIUS,
        _ => "remove this entry. For a wall there, start the mesh at x > 0",
    };
    Err(entry
        .key
        .error("this boundary is the axis, which takes no condition", help)
        .marking(Mark::Name))
}

/// Refuses a periodic `entry` whose `pairs` join different radii.
pub(super) fn refuse_periodic_radius(
    (mesh, symmetry): (&Mesh, Symmetry),
    entry: &BoundaryEntry,
    pairs: &[PeriodicPair],
) -> InputResult<()> {
    let is_radial = |pair: &PeriodicPair| {
        let shift = mesh.position(pair.nodes[1]) - mesh.position(pair.nodes[0]);
        shift[0].abs() > ROUNDING.sqrt() * shift.norm()
    };
    if symmetry.is_axisymmetric() && pairs.iter().any(is_radial) {
        return Err(entry.key.error("this makes the radius periodic", PERIODIC_RADIUS));
    }
    Ok(())
}

/// Collective: refuses a `gravity` that points across the axis at this `time`, since it would have
/// no direction there.
pub fn check_gravity_on_axis(
    grid: &Grid,
    gravity: &Keyed<Vec<Formula>>,
    time: f64,
) -> InputResult<()> {
    let nodes = Vec::from_iter(grid.axis_unknowns().map(|i| grid.position(&grid.quadratic, i)));
    let (mut greatest, mut across) = (0.0_f64, (0.0_f64, 0, 0));
    let mut take = |node, component, value: f64| {
        greatest = greatest.max(value.abs());
        if component != 1 && value.abs() > across.0.abs() {
            across = (value, node, component);
        }
    };
    Program::new(&gravity.value).evaluate_at(nodes.len(), |k| nodes[k].0, time, &mut take);
    let (value, node, component) = across;
    let is_along_axis = value.abs() <= ROUNDING * max_over_ranks(greatest);
    agreed(if is_along_axis {
        Ok(())
    } else {
        let part = if component == 0 { "radial" } else { "azimuthal" };
        let (at, time) = (place(&nodes[node].0[..2]), rounded(time));
        Err(gravity.key.error(
            format!("its {part} part is {} on the axis, at {at} at t = {time}", rounded(value)),
            "x is the radius and y runs along the axis, so give gravity along y. Any other part \
             has to vanish at x = 0",
        ))
    })
}
