//! Surface tension, as the continuum surface force `σκ∇H` (Brackbill, Kothe and Zemach, 1992). The
//! step `H` lies on the pressure's elements, so that a pressure balances it exactly wherever the
//! curvature `κ` is uniform: the balanced force of Francois et al. (2006).

use super::capillary_limit::CapillaryLimit;
use super::profile::distance_on_profile;
use super::tension::Tension;
use super::wetting::wetted_faces;
use super::{CapillaryForce, assemble_areas, assemble_curvature};
use crate::case::Case;
use crate::case::InputResult;
use crate::discretisation::Discretisation;
use crate::fem::{Degree, Grid, PointField};
use crate::linalg::vector::{add, update};
use crate::parallel::{GRAIN, for_chunks};
use crate::physics::Mixture;
use crate::sampling::Fields;

/// How often the curvature is averaged. An odd number would turn the sign of the shortest ripples.
const MEANS: usize = 4;

pub struct SurfaceTension {
    tension: Tension,
    mixture: Mixture,
    /// The contact angle's term `⟨cos θ, q⟩` of the curvature, at each vertex.
    wetting: Vec<f64>,
    /// The smoothed step `H` of the fraction, at each vertex.
    step: Vec<f64>,
    /// The pressure jump `σκ` at each vertex.
    jump: Vec<f64>,
    /// Each vertex's share of the interface's area. `per_area_around` is one over its sum for the
    /// vertex and its neighbours.
    areas: Vec<f64>,
    per_area_around: Vec<f64>,
    scratch: Vec<f64>,
    by_batch: Vec<f64>,
}

impl SurfaceTension {
    /// The surface tension of a case, or `None` if it has none.
    pub fn new(
        case: &Case,
        Discretisation { grid, boundary, .. }: &Discretisation,
    ) -> Option<Self> {
        case.flow.fluids.diffuse_interface().filter(|interface| interface.has_tension)?;
        let zeros = vec![0.0; grid.linear.len()];
        let mut wetting = zeros.clone();
        for (face, cosine) in wetted_faces(boundary) {
            let points = grid.surface_points(face);
            points.for_each(|point| point.add_scalar(Degree::Linear, &mut wetting, cosine));
        }
        grid.linear.update_ghosts(&mut wetting);
        Some(Self {
            tension: Tension::new(&case.flow.fluids),
            mixture: case.flow.fluids.mixture,
            wetting,
            step: zeros.clone(),
            jump: zeros.clone(),
            areas: zeros.clone(),
            per_area_around: zeros.clone(),
            scratch: zeros,
            by_batch: vec![0.0; grid.batch_count()],
        })
    }

    /// Finds the force for these `fields`. Returns the capillary limit of the step.
    pub fn update(
        &mut self,
        Discretisation { grid, boundary, .. }: &Discretisation,
        fields: Fields,
        viscosity: &PointField<f64>,
    ) -> InputResult<f64> {
        self.tension.update(grid, fields)?;
        let fraction = fields.composition;
        let Self { step, scratch: distance, jump, .. } = self;
        for_chunks(
            (&mut step[..], &mut distance[..]),
            GRAIN / 4,
            |vertices, (steps, distances)| {
                for ((i, step), distance) in vertices.zip(steps).zip(distances) {
                    let fraction = grid.at_vertex(fraction, i);
                    // Steeper than the fraction, to keep the force from where the curvature is
                    // noise.
                    *step = fraction * fraction * (3.0 - 2.0 * fraction);
                    *distance = distance_on_profile(fraction);
                }
            },
        );
        assemble_curvature(grid, distance, jump);
        add(jump, -1.0, &self.wetting);
        update(jump, &grid.volumes, |sum, volume| sum / volume);
        assemble_areas(grid, step, &mut self.areas);
        self.extend_curvature(grid, &boundary.open.vertices);
        self.average_curvature(grid);

        for (vertex, jump) in self.jump.iter_mut().enumerate() {
            *jump *= self.tension.at_unknown(grid.unknown_at_vertex(Degree::Quadratic, vertex));
        }
        let (surface_tension, mixture) = (self.tension.greatest, self.mixture);
        let limit = CapillaryLimit { surface_tension, mixture, fraction, viscosity };
        Ok(limit.longest_step(grid, &mut self.by_batch))
    }

    /// Gives open vertices the curvature from inside, since an interface may cross an open boundary
    /// at any angle.
    fn extend_curvature(&mut self, grid: &Grid, open_vertices: &[usize]) {
        open_vertices.iter().for_each(|&i| self.areas[i] = 0.0);
        for &i in open_vertices {
            let sum: f64 = around(grid, i).map(|j| self.areas[j] * self.jump[j]).sum();
            self.jump[i] = sum / area_around(grid, &self.areas, i);
        }
        grid.linear.update_ghosts(&mut self.jump);
    }

    /// Evens the curvature out across the profile, and over the noise of an unstructured mesh. Two
    /// vertices exchange equal forces: a mean that changed their sum would feed the oscillation of
    /// a drop.
    fn average_curvature(&mut self, grid: &Grid) {
        let Self { jump, scratch: before, areas, per_area_around, .. } = self;
        for_chunks(&mut per_area_around[..], GRAIN / 8, |vertices, inverses| {
            vertices
                .zip(inverses)
                .for_each(|(i, inverse)| *inverse = area_around(grid, areas, i).recip());
        });
        grid.linear.update_ghosts(per_area_around);
        for _ in 0..MEANS {
            std::mem::swap(jump, before);
            for_chunks(&mut jump[..], GRAIN / 8, |vertices, jumps| {
                for (i, jump) in vertices.zip(jumps) {
                    let own = per_area_around[i];
                    let share = |j: usize| areas[j] * per_area_around[j].min(own);
                    let gains = around(grid, i).map(|j| share(j) * (before[j] - before[i]));
                    *jump = before[i] + gains.sum::<f64>();
                }
            });
            grid.linear.update_ghosts(jump);
        }
    }

    pub fn force(&self) -> CapillaryForce<'_> {
        CapillaryForce { jump: &self.jump, step: &self.step, varying: self.tension.varying() }
    }
}

/// A vertex and its neighbours.
fn around(grid: &Grid, vertex: usize) -> impl Iterator<Item = usize> {
    grid.linear_pattern().row(vertex).iter().map(|&other| other as usize)
}

/// The sum of the `areas` of a vertex and its neighbours. It is never zero.
fn area_around(grid: &Grid, areas: &[f64], vertex: usize) -> f64 {
    around(grid, vertex).map(|other| areas[other]).sum::<f64>() + f64::MIN_POSITIVE
}
