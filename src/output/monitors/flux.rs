//! The `flux` monitor: the volume, the mass and the scalars that leave through a boundary per unit
//! time.

use super::Gauge;
use crate::boundary::FaceKind;
use crate::case::Case;
use crate::discretisation::Discretisation;
use crate::fem::{Grid, SurfacePoint};
use crate::fem::{Location, SidePoint};
use crate::linalg::Point;
use crate::mesh::Face;
use crate::parallel::sums_over_ranks;
use crate::state::{COMPOSITION, State};

pub struct Flux {
    /// This rank's faces, with their points.
    faces: Vec<(Face, Vec<SurfacePoint>)>,
    scalars: Vec<String>,
    /// Its place among the fluxes of each scalar's ledger.
    place: usize,
}

impl Flux {
    pub fn new(case: &Case, domain: &Discretisation, name: &str, faces: &[Face]) -> Self {
        let boundary = &domain.boundary;
        // The equations count nothing as crossing a curved slip wall.
        let crossable = faces.iter().filter(|&&face| boundary.kind(face) != FaceKind::CurvedSlip);
        let owned = crossable.filter(|face| domain.grid.mesh.owns_cell(face.cell));
        let faces = owned.map(|&face| (face, domain.grid.surface_points(face).collect())).collect();
        let place = case.flux_monitors().take_while(|other| other.0 != name).count();
        let scalars = case.flow.scalars.iter().map(|scalar| scalar.name.clone()).collect();
        Self { scalars, place, faces }
    }
}

impl Gauge for Flux {
    fn columns(&self, _: &Grid) -> Vec<String> {
        ["volume".into(), "mass".into()].into_iter().chain(self.scalars.clone()).collect()
    }

    fn read(
        &self,
        Discretisation { grid, boundary, .. }: &Discretisation,
        state: &State,
        _: &[f64],
    ) -> Vec<Option<f64>> {
        // There are no mass fluxes before the first step.
        let (fields, mass_fluxes) =
            (state.fields(), &state.newest().scalars[COMPOSITION].boundary_fluxes);
        let mut sums = [0.0; 2];
        for (face, points) in &self.faces {
            let whole = |at: &SurfacePoint| {
                (at.weight * at.normal_velocity(fields.velocity), at.scalar(fields.density))
            };
            let in_phase = |(at, normal): (SidePoint, Point)| {
                let place = Location { cell: face.cell, reference: at.reference };
                let velocity = grid.velocity_at(fields.velocities[at.phase], place);
                (at.weight * velocity.dot(normal), fields.mixture.density_at(at.phase as f64))
            };
            let fluxes: Vec<_> = match fields.cut_face(grid, *face) {
                Some(points) => points.into_iter().map(in_phase).collect(),
                None => points.iter().map(whole).collect(),
            };
            // The transport has counted the mass that it let cross.
            let counted =
                boundary.permeable_range(*face).and_then(|places| mass_fluxes.get(places));
            sums[0] += fluxes.iter().map(|flux| flux.0).sum::<f64>();
            sums[1] += match counted {
                Some(masses) => masses.iter().sum::<f64>(),
                None => fluxes.iter().map(|(flux, density)| flux * density).sum(),
            };
        }
        sums_over_ranks(&mut sums);
        let of_scalars = state.newest().ledgers.iter().map(|ledger| ledger.fluxes[self.place]);
        sums.into_iter().chain(of_scalars).map(Some).collect()
    }
}
