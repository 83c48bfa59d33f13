//! The `flux` monitor: the volume, the mass and the scalars that leave through a boundary per unit
//! time.

use std::ops::Range;

use super::Gauge;
use crate::boundary::FaceKind;
use crate::case::Case;
use crate::discretisation::Discretisation;
use crate::fem::{Grid, SurfacePoint};
use crate::mesh::Face;
use crate::parallel::sums_over_ranks;
use crate::state::{COMPOSITION, State};

pub struct Flux {
    /// Each point with its place among the permeable points, where the transport counts what
    /// crosses.
    points: Vec<(SurfacePoint, Option<usize>)>,
    scalars: Vec<String>,
    /// Its place among the fluxes of each scalar's ledger.
    place: usize,
}

impl Flux {
    pub fn new(case: &Case, domain: &Discretisation, name: &str, faces: &[Face]) -> Self {
        let boundary = &domain.boundary;
        // The equations count nothing as crossing a curved slip wall.
        let crossable = faces.iter().filter(|&&face| boundary.kind(face) != FaceKind::CurvedSlip);
        let of_face = |&face: &Face| {
            let mut places: Range<usize> = boundary.permeable_range(face).unwrap_or_default();
            domain.grid.surface_points(face).map(move |point| (point, places.next()))
        };
        let place = case.flux_monitors().take_while(|other| other.0 != name).count();
        let scalars = case.flow.scalars.iter().map(|scalar| scalar.name.clone()).collect();
        Self {
            scalars,
            place,
            points: crossable.flat_map(of_face).filter(|(point, _)| point.is_own).collect(),
        }
    }
}

impl Gauge for Flux {
    fn columns(&self, _: &Grid) -> Vec<String> {
        ["volume".into(), "mass".into()].into_iter().chain(self.scalars.clone()).collect()
    }

    fn read(&self, _: &Discretisation, state: &State, _: &[f64]) -> Vec<Option<f64>> {
        // There are no mass fluxes before the first step.
        let (fields, mass_fluxes) =
            (state.fields(), &state.newest().scalars[COMPOSITION].boundary_fluxes);
        let mut sums = self.points.iter().fold([0.0; 2], |[volume, mass], (point, place)| {
            let flux = point.weight * point.normal_velocity(fields.velocity);
            let counted = place.and_then(|place| mass_fluxes.get(place).copied());
            [volume + flux, mass + counted.unwrap_or_else(|| flux * point.scalar(fields.density))]
        });
        sums_over_ranks(&mut sums);
        let of_scalars = state.newest().ledgers.iter().map(|ledger| ledger.fluxes[self.place]);
        sums.into_iter().chain(of_scalars).map(Some).collect()
    }
}
