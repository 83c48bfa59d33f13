//! The sharp interface: how it moves, and its curvature. `docs/method/sharp-interface.md` has the
//! method.
//!
//! The state is a level set. A step puts markers on its zero, moves them with the flow, fits
//! patches through them, and takes the distance from those as the new level set. It does so twice:
//! with the old velocity, for the flow's equations, and then with their solution.
//!
//! On several ranks, each does this for its whole part of the mesh. The part's overlap is so wide
//! that its rim does not affect the nodes that it owns. The others then take their owners' values.

mod bodies;
mod body_moments;
mod carrier;
mod contact;
mod cost;
mod films;
mod given;
mod inflow;
mod initial;
mod local_gains;
mod markers;
mod patch;
mod redistance;
mod remeshing;
mod step_limit;
mod surface;
mod volume;
mod wedge;

use super::tension::Tension;
pub use body_moments::{Body, bodies_of};
use contact::Walls;
pub use cost::{check_memory, is_large, is_too_large_for_default};
pub use given::given_level_set;
pub use initial::initial_level_set;
pub use remeshing::{SHARP_CLEARANCE, check_clearance, refined_interface, remeshed_interface};

use crate::case::{Case, InputResult};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{Degree, Grid, InterfacePoint, LevelSet};
use crate::linalg::Point;
use crate::parallel::{any_rank, sum_over_ranks};
use crate::physics::Mixture;
use carrier::Carrier;
use inflow::{FaceFlux, Inflow, points_of};
use markers::Markers;
use redistance::{Motion, Redistanced};
use surface::{MarkerSearch, Surface};
use wedge::Restoring;

pub struct SharpInterface {
    pub walls: Walls,
    pub tension: Tension,
    mixture: Mixture,
    carrier: Carrier,
    inflow: Inflow,
    /// The curvature at each quadratic unknown near the predicted interface.
    pub curvature: Vec<f64>,
    /// The volume of the fluid inside that the latest correction could not keep.
    pub lost_volume: f64,
    /// The markers of the step under way, from its prediction to its correction.
    markers: Option<Markers>,
}

/// What is known when the interface takes a step.
#[derive(Clone, Copy)]
pub struct InterfaceStep<'a> {
    pub old: &'a LevelSet,
    /// The time at the end of the step.
    pub time: f64,
    pub size: f64,
    /// The fluid's velocity at the start of the step and at its end.
    pub velocities: [&'a [f64]; 2],
    pub gravity: Point,
}

/// The interface at the end of a step.
pub struct Corrected {
    pub level_set: LevelSet,
    /// The mass that has left at each permeable point per unit time.
    pub mass_fluxes: Vec<f64>,
}

impl SharpInterface {
    /// The interface of a case, or `None` unless it is sharp.
    pub fn new(case: &Case, domain: &Discretisation) -> Option<Self> {
        let interface = case.flow.fluids.interface.filter(|interface| interface.is_sharp)?;
        Some(Self {
            walls: Walls::new(&domain.boundary, interface.has_tension),
            tension: Tension::new(&case.flow.fluids),
            mixture: case.flow.fluids.mixture,
            carrier: Carrier::new(&domain.grid, &domain.boundary),
            inflow: Inflow::new(domain),
            curvature: Vec::new(),
            lost_volume: 0.0,
            markers: None,
        })
    }

    /// Moves the interface for the flow's equations, and finds its curvature.
    pub fn predict(
        &mut self,
        domain: &Discretisation,
        step: InterfaceStep,
    ) -> Result<LevelSet, Failure> {
        let markers = Markers::new(&domain.grid, &self.walls, step.old);
        let (Redistanced { distance, curvature, .. }, _) =
            self.moved(domain, &markers, step, false)?;
        (self.curvature, self.markers) = (curvature, Some(markers));
        Ok(LevelSet::new(&domain.grid, distance, step.old.far))
    }

    /// Fails if a mixture would enter at this `time`.
    pub fn check_inflow(
        &self,
        domain: &Discretisation,
        level_set: &LevelSet,
        time: f64,
    ) -> InputResult<()> {
        self.inflow
            .fluxes(domain, level_set, &vec![0.0; domain.grid.velocity_len()], time)
            .map(drop)
    }

    /// Finds the curvature of an interface where it is.
    pub fn find_curvature(
        &mut self,
        domain: &Discretisation,
        old: &LevelSet,
        time: f64,
    ) -> Result<(), Failure> {
        let at_rest = &vec![0.0; domain.grid.velocity_len()][..];
        let step = InterfaceStep {
            old,
            time,
            size: 0.0,
            velocities: [at_rest; 2],
            gravity: Point::zero(),
        };
        self.predict(domain, step).map(drop)
    }

    /// Moves the interface again from where the step began, and restores the volumes.
    pub fn correct(
        &mut self,
        domain: &Discretisation,
        step: InterfaceStep,
    ) -> Result<Corrected, Failure> {
        let markers = self.markers.take().expect("a prediction comes first");
        let (moved, sources) = self.moved(domain, &markers, step, true)?;
        let fluxes = self.mean_fluxes(domain, step, &moved)?;
        let faces = domain.boundary.patches.iter().flat_map(|patch| &patch.faces);
        let own =
            faces.clone().zip(&fluxes).filter(|(face, _)| domain.grid.mesh.owns_cell(face.cell));
        let entered = -step.size * sum_over_ranks(own.map(|(_, flux)| flux.of_inside).sum());
        let (level_set, lost_volume) =
            volume::conserve(domain, step.old, moved, (entered, &sources));
        let mut mass_fluxes = vec![0.0; domain.boundary.permeable_points().len()];
        for (&face, FaceFlux { of_both, of_inside }) in faces.zip(fluxes) {
            let points = &mut mass_fluxes[points_of(domain, face)];
            let mass = self.mixture.base * of_both + self.mixture.slope * of_inside;
            points.fill(mass / points.len() as f64);
        }
        self.lost_volume = lost_volume;
        Ok(Corrected { level_set, mass_fluxes })
    }

    /// Gives each vertex that the correction has put into the other fluid the `pressure` of that
    /// fluid. The flow was solved for the `predicted` interface.
    pub fn follow_with_pressure(
        &self,
        grid: &Grid,
        [predicted, corrected]: [&LevelSet; 2],
        pressure: &mut [f64],
    ) {
        for (vertex, pressure) in pressure.iter_mut().enumerate() {
            let i = grid.unknown_at_vertex(Degree::Quadratic, vertex);
            let entered = f64::from(corrected.is_inside(i)) - f64::from(predicted.is_inside(i));
            *pressure += entered * self.tension.at_unknown(i) * self.curvature[i];
        }
    }

    /// The level set's values after a step, and the cells in which a fluid has newly entered.
    fn moved(
        &self,
        domain: &Discretisation,
        markers: &Markers,
        InterfaceStep { old, time, size, velocities, gravity }: InterfaceStep,
        is_final: bool,
    ) -> Result<(Redistanced, Vec<usize>), Failure> {
        let grid = &domain.grid;
        let velocities = velocities.map(|velocity| carrier::without_swirl(grid, velocity));
        let velocities = [&*velocities[0], &*velocities[1]];
        let [start, end] = velocities.map(|velocity| self.carrier.velocity(grid, velocity));
        let before =
            Surface::new(grid, markers, markers.points.iter().map(|at| at.position).collect());
        let mut positions = carrier::moved(grid, markers, size, [&start, &end]);
        // The displacement beyond the fluid's, at the place where `at` reads a velocity.
        let slip = |at: &dyn Fn(&[f64]) -> Point| {
            (at(&start) + at(&end) - (at(velocities[0]) + at(velocities[1]))) * (size / 2.0)
        };
        let at_node = |unknown| slip(&|velocity| grid.nodal_velocity(velocity, unknown));
        let has_weight = self.mixture.slope * gravity.norm() > 0.0;
        let down = if has_weight { gravity.unit() } else { Point::zero() };
        let restoring = Restoring { down, has_tension: self.tension.greatest > 0.0 };
        let drainage = wedge::drainage(grid, &self.carrier, markers, restoring, at_node);
        for ((position, at), distance) in positions.iter_mut().zip(&markers.points).zip(&drainage) {
            *position -= at.normal * *distance;
        }
        carrier::check_within_overlap(grid, markers, &positions)?;
        let after = Surface::new(grid, markers, positions);
        let sources = self.inflow.sources(domain, old, velocities[1], (time - size / 2.0, size))?;
        let per_inertia = size * size / (2.0 * self.mixture.density_at(0.5));
        let motion = Motion {
            grid,
            walls: &self.walls,
            old,
            before: &before,
            after: &after,
            search: MarkerSearch::new(&after, &domain.boundary.periods),
            sources: &sources,
            restoring: [self.mixture.slope * gravity.norm(), self.tension.greatest]
                .map(|force| force * per_inertia),
        };
        let mut moved = motion.redistance();
        if is_final {
            motion.rupture_films(&mut moved);
            let outward = |(at, drained): (&InterfacePoint, &f64)| {
                drained - slip(&|velocity| grid.velocity_at(velocity, at.location)).dot(at.normal)
            };
            if !any_rank(!sources.is_empty()) {
                let slips = Vec::from_iter(markers.points.iter().zip(&drainage).map(outward));
                motion.take_back_local_gains(&mut moved, &slips);
            }
        }
        Ok((moved, sources.iter().map(|source| source.cell).collect()))
    }

    /// The flux through each permeable face as a mean over the step, by the trapezoidal rule.
    fn mean_fluxes(
        &self,
        domain: &Discretisation,
        InterfaceStep { old, time, size, velocities: [start, end], .. }: InterfaceStep,
        moved: &Redistanced,
    ) -> InputResult<Vec<FaceFlux>> {
        if domain.boundary.is_impermeable {
            return Ok(Vec::new());
        }
        let (new, middle) =
            (LevelSet::new(&domain.grid, moved.distance.clone(), old.far), time - size / 2.0);
        let first = self.inflow.fluxes(domain, old, start, middle)?;
        let mean = |(a, b): (FaceFlux, FaceFlux)| FaceFlux {
            of_both: (a.of_both + b.of_both) / 2.0,
            of_inside: (a.of_inside + b.of_inside) / 2.0,
        };
        Ok(first
            .into_iter()
            .zip(self.inflow.fluxes(domain, &new, end, middle)?)
            .map(mean)
            .collect())
    }
}
