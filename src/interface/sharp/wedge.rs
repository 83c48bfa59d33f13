//! Drains the wedge of lighter fluid ahead of a contact line on a no-slip wall.
//!
//! An advancing front rolls over that wedge. A real gas would escape from it, but within one cell
//! it has the velocity of the liquid above. It would stay as a film, on which the liquid slides.
//!
//! A layer that reaches no contact line is left alone. So is any shape that the interface can have
//! at rest: draining would take it out of balance, and pump energy into its waves.

use rustc_hash::FxHashSet;

use super::carrier::Carrier;
use super::markers::Markers;
use crate::fem::{Grid, InterfacePoint};
use crate::linalg::Point;
use crate::parallel::{any_rank, union_over_ranks};

/// How far the wedge closes in a step, over the distance by which the wall's markers slip.
const DRAINAGE: f64 = 16.0;

/// The most cells by which it closes in a step.
const GREATEST: f64 = 0.25;

/// The cosine of the angle from a level surface, 60°, within which nothing drains.
const LEVEL: f64 = 0.5;

/// The overhang that a meniscus may have at rest, by bending within a cell. Its radius is then
/// four.
const MENISCUS: f64 = 0.25;

/// What gives the interface its shape at rest.
#[derive(Clone, Copy)]
pub struct Restoring {
    /// The direction of gravity, or zero if the interface has no weight.
    pub down: Point,
    pub has_tension: bool,
}

/// How much each marker in a wedge overhangs the wall: 0 up to a right angle or the contact angle,
/// and 1 where it lies flat.
fn overhangs(grid: &Grid, carrier: &Carrier, markers: &Markers, restoring: Restoring) -> Vec<f64> {
    let bend = if restoring.has_tension { MENISCUS } else { 0.0 };
    let overhang = |at: &InterfacePoint| {
        let leaning = carrier.walls_at(grid, at.location.cell).map(|(_, node)| {
            let least = (-node.contact_cosine).max(0.0) + bend;
            (-at.normal.dot(node.outward) - least).max(0.0) / (1.0 - least).max(f64::EPSILON)
        });
        let steepness = (1.0 - at.normal.dot(restoring.down) / LEVEL).clamp(0.0, 1.0);
        steepness * leaning.fold(0.0, f64::max)
    };
    let mut overhangs = Vec::from_iter(markers.points.iter().map(overhang));
    if !any_rank(overhangs.iter().any(|&overhang| overhang > 0.0)) {
        return overhangs;
    }
    let cells = markers.points.iter().map(|at| at.location.cell);
    let on_wall =
        FxHashSet::from_iter(cells.filter(|&cell| carrier.walls_at(grid, cell).next().is_some()));
    let links =
        on_wall.iter().flat_map(|&cell| grid.adjacent(cell).map(move |other| [cell, other]));
    let labels = grid.label_components(1, links.filter(|[_, other]| on_wall.contains(other)));
    let touching = markers.contacts.iter().filter(|contact| contact.is_on_wall);
    let wedges = union_over_ranks(touching.map(|contact| labels[contact.point.location.cell]));
    for (overhang, at) in overhangs.iter_mut().zip(&markers.points) {
        *overhang *= f64::from(wedges.contains(&labels[at.location.cell]));
    }
    overhangs
}

/// How far each marker moves into the lighter fluid. `slip` gives the displacement of a quadratic
/// unknown's markers beyond that of the fluid.
pub fn drainage(
    grid: &Grid,
    carrier: &Carrier,
    markers: &Markers,
    restoring: Restoring,
    slip: impl Fn(usize) -> Point,
) -> Vec<f64> {
    let drained = |(at, overhang): (&InterfacePoint, f64)| {
        if overhang == 0.0 {
            return 0.0;
        }
        let (cell, basis) = (at.location.cell, at.location.basis(grid));
        let slips = carrier
            .walls_at(grid, cell)
            .map(|(vertex, node)| basis.linear[vertex].value * slip(node.unknown).norm());
        let depth = at.normal.dot(grid.metric(cell).dot(at.normal)).sqrt().recip();
        (DRAINAGE * overhang * slips.sum::<f64>()).min(GREATEST * depth)
    };
    markers.points.iter().zip(overhangs(grid, carrier, markers, restoring)).map(drained).collect()
}
