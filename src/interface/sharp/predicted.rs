//! What the flow's equations need to know at the quadrature points of the predicted interface.

use super::contact::Contact;
use super::paths::Paths;
use super::redistance::Motion;
use crate::fem::{CutCell, InterfacePoint, LevelSet};
use crate::linalg::{Point, VectorAndGradient};
use crate::parallel::map_in_order;

#[derive(Clone, Copy)]
pub struct PredictedPoint {
    /// The curvature of the patches. Interpolating it from the nodes would give the shortest ripples
    /// a stiffness that the implicit tension does not have.
    pub curvature: f64,
    /// The velocity `c` with which the point would stay where it is predicted.
    pub reference: VectorAndGradient<f64, 3>,
}

/// The points of one cut cell.
pub struct PredictedCell {
    /// One for each of its points on the interface.
    pub surface: Vec<PredictedPoint>,
    /// Its points on the boundary.
    pub contacts: Vec<(Contact, PredictedPoint)>,
}

impl Motion<'_> {
    /// The points of each cut cell of the `level_set` that this motion along the `paths` has made.
    pub fn at_points_of(&self, level_set: &LevelSet, paths: &Paths) -> Vec<PredictedCell> {
        let at_point = |at: &InterfacePoint| {
            let (curvature, path) =
                self.search.nearest(at.position).map_or((0.0, Point::zero()), |nearest| {
                    (self.after.project(nearest).curvature, self.path(nearest.marker))
                });
            PredictedPoint { curvature, reference: paths.reference(self.grid, at, path) }
        };
        let in_cell = |cut: &CutCell| {
            let contacts = self.walls.contacts_in(self.grid, level_set, cut.cell).into_iter();
            PredictedCell {
                surface: cut.surface.iter().map(at_point).collect(),
                contacts: contacts.map(|contact| (contact, at_point(&contact.point))).collect(),
            }
        };
        let cut = &level_set.cut;
        let pieces =
            map_in_order(cut.len(), 64, |range| Vec::from_iter(cut[range].iter().map(in_cell)));
        pieces.into_iter().flatten().collect()
    }
}
