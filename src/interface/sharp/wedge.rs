//! Drains the wedge of lighter fluid ahead of a contact line that advances over a no-slip wall.
//!
//! The front rolls over that wedge. A real gas would escape from it, but within one cell it has the
//! velocity of the liquid above. It would stay behind as a film, on which the liquid slides.

use super::markers::{Markers, REACH};
use crate::linalg::Point;

/// How far the wedge closes in a step, over the distance by which its contact line slips.
const DRAINAGE: f64 = 4.0;

/// The most cells by which it closes in a step.
const GREATEST: f64 = 0.25;

/// How far each marker moves into the lighter fluid. `slip` gives the displacement of a marker
/// beyond that of the fluid.
pub fn drainage(markers: &Markers, slip: impl Fn(usize) -> Point) -> Vec<f64> {
    let mut distances = vec![0.0; markers.points.len()];
    for sheet in &markers.sheets {
        let own_contacts = sheet.contacts.iter().map(|&(k, _)| markers.of_contact(k));
        let own_contacts = own_contacts.filter(|&k| markers.points[k].location.cell == sheet.cell);
        for k in sheet.points.clone().chain(own_contacts) {
            let at = markers.points[k];
            let drained = |&(index, shift): &(usize, Point)| {
                let contact = &markers.contacts[index];
                let offset = at.position - contact.point.position - shift;
                let closeness = (1.0 - sheet.squared_length(offset) / REACH.powi(2)).max(0.0);
                let advance = -slip(markers.of_contact(index)).dot(contact.along_wall());
                DRAINAGE * advance.max(0.0) * closeness * contact.overhang(at.normal)
            };
            let distance = sheet.contacts.iter().map(drained).fold(distances[k], f64::max);
            distances[k] = distance.min(GREATEST * sheet.width(at.normal));
        }
    }
    distances
}
