//! Contact angles, and the force with which an interface pulls at a wall.

use std::collections::BTreeMap;

use crate::boundary::Boundary;
use crate::case::Case;
use crate::fem::{Grid, SurfacePoint};
use crate::formula::Program;
use crate::linalg::Point;
use crate::mesh::Face;
use crate::sampling::Fields;

pub struct Wetting {
    surface_tension: Program,
    /// The cosine of the contact angle on each face where that is not 90°.
    cosines: BTreeMap<Face, f64>,
}

impl Wetting {
    /// The contact angles of a case, or `None` unless a diffuse interface has surface tension.
    pub fn new(case: &Case, boundary: &Boundary) -> Option<Self> {
        case.flow.fluids.diffuse_interface().filter(|interface| interface.has_tension)?;
        let surface_tension = Program::new([&case.flow.fluids.surface_tension.value]);
        Some(Self { surface_tension, cosines: wetted_faces(boundary).collect() })
    }

    pub fn contact_cosine(&self, face: Face) -> f64 {
        self.cosines.get(&face).copied().unwrap_or(0.0)
    }

    /// The traction with which the interface pulls at a wall, spread over its profile.
    pub fn pull(&self, grid: &Grid, (face, at): (Face, &SurfacePoint), fields: Fields) -> Point {
        let cosine = self.contact_cosine(face);
        let gradient =
            grid.evaluator(face.cell, &at.location.basis(grid)).scalar_gradient(fields.composition);
        let (input, mut tension) = (|_, variable| fields.at(grid, at.location, variable), 0.0);
        self.surface_tension
            .evaluate(1, fields.time, input, |_, _, value| tension = value.max(0.0));
        let along = gradient.perpendicular_to(at.normal);
        let sine = (1.0 - cosine * cosine).sqrt();
        (along * cosine - at.normal * (sine * along.norm())) * tension
    }
}

/// The faces whose contact angle is not 90°, each with that angle's cosine.
pub(super) fn wetted_faces(boundary: &Boundary) -> impl Iterator<Item = (Face, f64)> {
    let wetted = boundary.entries.iter().filter(|(entry, _)| entry.contact_cosine != 0.0);
    wetted.flat_map(|(entry, faces)| faces.iter().map(|&face| (face, entry.contact_cosine)))
}
