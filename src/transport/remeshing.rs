//! Takes a carried scalar to a new mesh, with its integral and within its bounds.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::limiter::{Limiter, Nodes};
use super::{Scalar, ScalarHistory};
use crate::discretisation::Discretisation;
use crate::fem::{Remap, ScalarField, SurfacePoint};
use crate::linalg::vector::shift;
use crate::parallel::gather_on_all_ranks;
use crate::physics::magnitude;

/// The overshoot, over the bounds' magnitude, that is cut off instead of moved.
const NOISE: f64 = 1e-9;

/// A change of mesh.
pub struct Remeshing<'a> {
    pub old: &'a Discretisation,
    pub new: &'a Discretisation,
    pub remap: &'a Remap<'a>,
}

/// A permeable point's position, its root and its normal. The last two outweigh any distance, so
/// that the nearest point lies on the same face of the case's mesh.
type Place = [f64; 7];

impl Remeshing<'_> {
    /// Collective: interpolates a scalar and restores its integral, within any `bounds`.
    pub fn conserved(&self, old: &ScalarField, bounds: Option<(f64, f64)>) -> ScalarField {
        let [from, to] = [self.old, self.new].map(|domain| domain.scalars_of(old.degree()));
        let (grid, mut new, mut buffer) = (&self.new.grid, self.remap.scalar(old), Vec::new());
        let total = from.integral(&self.old.grid, old, &mut buffer);
        let present = to.integral(grid, &new, &mut buffer);
        match bounds {
            Some(bounds) => to.change_coefficients((&mut new, &mut buffer), bounds, |values| {
                let (mut limiter, neighbours) = (Limiter::new(values.len()), to.neighbours(grid));
                let nodes = &mut Nodes { values, volumes: &to.volumes, neighbours };
                limiter.limit(nodes, bounds, total, NOISE * magnitude(bounds));
            }),
            None => shift(&mut new, (total - present) / grid.volume()),
        }
        new
    }

    /// Collective: the `old` scalar's boundary fluxes, each at the nearest new point.
    pub fn boundary_fluxes(&self, old: &Scalar, is_recorded: bool) -> Vec<f64> {
        if !is_recorded {
            return Vec::new();
        }
        let given = places(self.old).zip(&old.boundary_fluxes).filter(|own| own.0.1.is_own);
        let given =
            gather_on_all_ranks(Vec::from_iter(given.map(|((place, _), &flux)| (place, flux))));
        let own = places(self.new).filter(|own| own.1.is_own).map(|own| own.0);
        let all = RTree::bulk_load(gather_on_all_ranks(own.collect()));
        let mut fluxes = vec![0.0; self.new.boundary.permeable_points().len()];
        let held = RTree::bulk_load(
            places(self.new).zip(0..).map(|(own, k)| GeomWithData::new(own.0, k)).collect(),
        );
        for (place, flux) in given {
            let found =
                all.nearest_neighbor(place).and_then(|&nearest| held.locate_at_point(nearest));
            found.inspect(|point: &&GeomWithData<Place, usize>| fluxes[point.data] += flux);
        }
        fluxes
    }

    /// Collective: the `old` history, with the held inflow of the nearest old point at each new
    /// one.
    pub fn history(&self, old: &ScalarHistory) -> ScalarHistory {
        let mut new = ScalarHistory::new(&self.new.boundary, old.bounds);
        let given = places(self.old).zip(&old.held_inflow).filter(|own| own.0.1.is_own);
        let given =
            gather_on_all_ranks(Vec::from_iter(given.map(|((place, _), &held)| (place, held))));
        if given.iter().any(|own| !own.1.is_nan()) {
            let given = RTree::bulk_load(
                given.into_iter().map(|own| GeomWithData::new(own.0, own.1)).collect(),
            );
            for ((place, _), held) in places(self.new).zip(&mut new.held_inflow) {
                *held = given.nearest_neighbor(place).map_or(f64::NAN, |nearest| nearest.data);
            }
        }
        new
    }
}

/// Collective: the permeable points with their places.
fn places(domain: &Discretisation) -> impl Iterator<Item = (Place, &SurfacePoint)> {
    let (mesh, tree) = (&domain.grid.mesh, &domain.adapted.as_ref().expect("the case adapts").tree);
    let [lower, upper] = mesh.total_extent();
    let size = (upper - lower).norm();
    domain.boundary.permeable_points().iter().map(move |point| {
        let root = tree.root_of(mesh.cell_number(point.location.cell) as usize);
        let ([x, y, z], [a, b, c]) = (point.position.0, (point.normal * size).0);
        ([x, y, z, root as f64 * size, a, b, c], point)
    })
}
