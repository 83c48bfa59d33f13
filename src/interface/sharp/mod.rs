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

mod contact;

mod films;
mod given;
mod inflow;
mod initial;
mod local_gains;
mod markers;
mod patch;
mod paths;
mod predicted;
mod redistance;
mod remeshing;
mod repairs;
mod step_limit;
mod surface;
mod volume;

use super::tension::Tension;
pub use body_moments::{Body, bodies_of};
pub use contact::Contact;
use contact::Walls;
pub use given::given_level_set;
pub use initial::initial_level_set;
pub use paths::{Paths, Unforeseen, mean_velocity};
pub use predicted::{PredictedCell, PredictedPoint};
pub use remeshing::{SHARP_CLEARANCE, check_clearance, refined_interface, remeshed_interface};
pub use repairs::Repairs;

use crate::case::{Case, InputResult};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{LevelSet, PHASES};
use crate::linalg::Point;
use crate::parallel::{any_rank, sum_over_ranks};
use crate::physics::Mixture;

use inflow::{FaceFlux, Inflow, points_of};
use markers::Markers;
use redistance::{Motion, Redistanced};
use surface::{MarkerSearch, Surface};

pub struct SharpInterface {
    pub walls: Walls,
    pub tension: Tension,
    mixture: Mixture,

    inflow: Inflow,
    /// For each cut cell of the predicted interface, what the flow's equations need of it.
    pub predicted: Vec<PredictedCell>,
    /// The volume of the fluid inside that the latest correction could not keep.
    pub lost_volume: f64,
    /// Those of the latest correction.
    pub repairs: Repairs,
    /// The markers of the step under way, from its prediction to its correction.
    markers: Option<Markers>,
}

/// What is known when the interface takes a step.
#[derive(Clone, Copy)]
pub struct InterfaceStep<'a> {
    pub old: &'a LevelSet,
    /// The time at the end of the step.
    pub time: f64,
    pub paths: &'a Paths,
    /// Each phase's velocity at the start of the step, and at its end as far as that is known.
    pub velocities: [[&'a [f64]; PHASES]; 2],
    pub gravity: Point,
}

/// The interface at the end of a step.
pub struct Corrected {
    pub level_set: LevelSet,
    /// The mass that has left at each permeable point per unit time.
    pub mass_fluxes: Vec<f64>,
    pub unforeseen: Unforeseen,
}

impl SharpInterface {
    /// The interface of a case, or `None` unless it is sharp.
    pub fn new(case: &Case, domain: &Discretisation) -> Option<Self> {
        let interface = case.flow.fluids.interface.filter(|interface| interface.is_sharp)?;
        Some(Self {
            walls: Walls::new(&domain.boundary, interface.has_tension),
            tension: Tension::new(&case.flow.fluids),
            mixture: case.flow.fluids.mixture,

            inflow: Inflow::new(domain),
            predicted: Vec::new(),
            lost_volume: 0.0,
            repairs: Repairs::default(),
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
        let (grid, paths) = (&domain.grid, step.paths);
        let positions = paths.predicted(grid, &markers);
        let (level_set, predicted) =
            self.moved(domain, &markers, step, positions, &paths.velocities[0], |motion| {
                let mut level_set = LevelSet::new(grid, motion.redistance().distance, step.old.far);
                level_set.include_swept(grid, step.old);
                let predicted = motion.at_points_of(&level_set, paths);
                (level_set, predicted)
            })?;
        (self.predicted, self.markers) = (predicted, Some(markers));
        Ok(level_set)
    }

    /// Fails if a mixture would enter at this `time`.
    pub fn check_inflow(
        &self,
        domain: &Discretisation,
        level_set: &LevelSet,
        time: f64,
    ) -> InputResult<()> {
        self.inflow
            .fluxes(domain, level_set, [&vec![0.0; domain.grid.velocity_len()]; PHASES], time)
            .map(drop)
    }

    /// Finds the curvature of an interface where it is.
    pub fn find_curvature(
        &mut self,
        domain: &Discretisation,
        old: &LevelSet,
        time: f64,
    ) -> Result<(), Failure> {
        let paths = &Paths::at_rest(&domain.grid);
        let velocities = [[&paths.velocities[0][..]; PHASES]; 2];
        let step = InterfaceStep { old, time, paths, velocities, gravity: Point::zero() };
        let markers = Markers::new(&domain.grid, &self.walls, old);
        let positions = paths.predicted(&domain.grid, &markers);
        self.predicted =
            self.moved(domain, &markers, step, positions, &paths.velocities[0], |motion| {
                motion.at_points_of(old, paths)
            })?;
        Ok(())
    }

    /// Moves the interface again from where the step began, and restores the volumes.
    pub fn correct(
        &mut self,
        domain: &Discretisation,
        step: InterfaceStep,
    ) -> Result<Corrected, Failure> {
        let markers = self.markers.take().expect("a prediction comes first");
        let velocity = mean_velocity(&domain.grid, step.velocities[1], step.paths.shares);
        let positions = step.paths.corrected(&domain.grid, &markers, &velocity);
        let unforeseen = step.paths.unforeseen(&domain.grid, &markers, &positions);
        let (moved, repairs, sources) =
            self.moved(domain, &markers, step, positions, &velocity, |motion| {
                let mut moved = motion.redistance();
                let ruptures = motion.rupture_films(&mut moved);
                let has_sources = any_rank(!motion.sources.is_empty());
                let taken_back =
                    if has_sources { 0.0 } else { motion.take_back_local_gains(&mut moved) };
                let repairs = Repairs { ruptures, taken_back, ..moved.repairs }.over_ranks();
                (moved, repairs, Vec::from_iter(motion.sources.iter().map(|source| source.cell)))
            })?;
        let fluxes = self.mean_fluxes(domain, step, &moved)?;
        let faces = domain.boundary.patches.iter().flat_map(|patch| &patch.faces);
        let own =
            faces.clone().zip(&fluxes).filter(|(face, _)| domain.grid.mesh.owns_cell(face.cell));
        let entered = -step.paths.size * sum_over_ranks(own.map(|(_, flux)| flux.of_inside).sum());
        let (level_set, lost_volume) =
            volume::conserve(domain, step.old, moved, (entered, &sources));
        let mut mass_fluxes = vec![0.0; domain.boundary.permeable_points().len()];
        for (&face, FaceFlux { of_both, of_inside }) in faces.zip(fluxes) {
            let points = &mut mass_fluxes[points_of(domain, face)];
            let mass = self.mixture.base * of_both + self.mixture.slope * of_inside;
            points.fill(mass / points.len() as f64);
        }
        (self.lost_volume, self.repairs) = (lost_volume, repairs);
        Ok(Corrected { level_set, mass_fluxes, unforeseen })
    }

    /// What `finish` makes of the markers' motion to these `positions`. Fluid enters the domain with
    /// this `velocity`.
    fn moved<T>(
        &self,
        domain: &Discretisation,
        markers: &Markers,
        InterfaceStep { old, time, paths, gravity, .. }: InterfaceStep,
        positions: Vec<Point>,
        velocity: &[f64],
        finish: impl FnOnce(&Motion) -> T,
    ) -> Result<T, Failure> {
        let (grid, size) = (&domain.grid, paths.size);
        let before =
            Surface::new(grid, markers, markers.points.iter().map(|at| at.position).collect());
        paths::check_within_overlap(grid, markers, &positions)?;
        let after = Surface::new(grid, markers, positions);
        let sources = self.inflow.sources(domain, old, velocity, (time - size / 2.0, size))?;
        let per_inertia = size * size / (2.0 * self.mixture.density_at(0.5));
        let motion = Motion {
            grid,
            walls: &self.walls,
            old,
            before: &before,
            after: &after,
            search: MarkerSearch::new(grid, &after, &domain.boundary.periods),
            sources: &sources,
            velocity,
            size,
            restoring: [self.mixture.slope * gravity.norm(), self.tension.greatest]
                .map(|force| force * per_inertia),
        };
        Ok(finish(&motion))
    }

    /// The flux through each permeable face as a mean over the step, by the trapezoidal rule.
    fn mean_fluxes(
        &self,
        domain: &Discretisation,
        InterfaceStep { old, time, paths, velocities: [start, end], .. }: InterfaceStep,
        moved: &Redistanced,
    ) -> InputResult<Vec<FaceFlux>> {
        if domain.boundary.is_impermeable {
            return Ok(Vec::new());
        }
        let (new, middle) =
            (LevelSet::new(&domain.grid, moved.distance.clone(), old.far), time - paths.size / 2.0);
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
