//! The rotations of stiff bodies in a soft fluid, as a coarse space for the velocity.
//!
//! Multigrid treats each component by itself, and so takes the rotation of a body for as stiff as
//! its shearing. It is softer by the ratio of the viscosities. Each such body therefore adds
//! `Z (ZᵀAZ)⁻¹ Zᵀ` to the preconditioner (Nicolaides, 1987), where `Z` has its rotations times a
//! profile that is one in the body and fades around it. The profile is multigrid's response to a
//! force on the body, which is flat wherever the fluid is stiff.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::islands::{Island, islands};
use super::system::VelocityBlock;
use crate::fem::Grid;
use crate::linalg::vector::fill;
use crate::linalg::{Point, Tensor, Vector};
use crate::parallel::{max_over_ranks, sums_over_ranks};
use crate::solvers::{CoarseCorrection, QuadraticOperator};

/// The body is where the response is at least this share of its mean in the island.
const PLATEAU: f64 = 0.95;
/// The profile ends within this many of the body's radii from its centre, or else where the
/// response has fallen to `HIGHEST_END` of its mean.
const REACH: f64 = 2.0;
const HIGHEST_END: f64 = 0.9;
/// A body counts if multigrid takes one of its rotations for this many times too stiff.
const MISJUDGED: f64 = 10.0;

#[derive(Default, Serialize, Deserialize)]
pub struct Rotations {
    bodies: Vec<Body>,
}

#[derive(Serialize, Deserialize)]
struct Body {
    /// Quadratic unknowns, each with its offset from the centre times the profile.
    arms: Vec<(u32, [f32; 3])>,
    /// The angular velocity per unit of torque, `(ZᵀAZ)⁻¹`.
    mobility: [[f64; 3]; 3],
    /// The factor by which its rotations are softer than its shearing.
    softness: f64,
}

impl Rotations {
    pub fn new(block: &VelocityBlock, coarse: &mut CoarseCorrection) -> Self {
        let (grid, data) = (block.grid(), &block.system.data);
        let Some(viscosity) = data.viscosity.filter(|_| data.full_stress) else {
            return Self::default();
        };
        let viscosities = viscosity.cell_means(grid, viscosity.width() - 1);
        let mut scratch = [Vec::new(), Vec::new()];
        let mut bodies = Vec::new();
        for island in islands(grid, &viscosities, data.rate, data.density) {
            scratch.iter_mut().for_each(|field| field.resize(grid.velocity_len(), 0.0));
            let (center, profile) = profile(grid, &response(block, coarse, &island, &mut scratch));
            let own = (center, if grid.dimension() == 2 { 2..3 } else { 0..3 });
            let about_axis =
                grid.symmetry.has_swirl().then(|| (Vector([0.0, center[1], 0.0]), 1..2));
            for (pivot, axes) in [own].into_iter().chain(about_axis) {
                let arm = |&(unknown, share): &(usize, f64)| {
                    let arm = (grid.position(&grid.quadratic, unknown) - pivot) * share;
                    (unknown as u32, arm.0.map(|arm| arm as f32))
                };
                let arms = profile.iter().map(arm).collect();
                bodies.extend(Body::new(block, (arms, axes), island.stiffness, &mut scratch));
            }
        }
        Self { bodies }
    }

    pub fn is_empty(&self) -> bool {
        self.bodies.is_empty()
    }

    /// The greatest factor by which a body's rotation is softer than its shearing.
    pub fn contrast(&self) -> f64 {
        self.bodies.iter().map(|body| body.softness).fold(0.0, f64::max)
    }

    /// Adds to `z` the rotations that the torques of a `residual` cause.
    pub fn correct(&self, block: &VelocityBlock, residual: &[f32], z: &mut [f32]) {
        if self.is_empty() {
            return;
        }
        let grid = block.grid();
        let mut torques =
            Vec::from_iter(self.bodies.iter().map(|body| body.torque(grid, residual).0));
        sums_over_ranks(torques.as_flattened_mut());
        for (body, torque) in self.bodies.iter().zip(torques) {
            body.turn(grid, Tensor(body.mobility.map(Vector)).dot(Vector(torque)), z);
        }
        block.system.boundary.constraints.project(z);
    }
}

impl Body {
    /// The body that turns about the `axes` with these `arms`, or `None` if multigrid knows those
    /// rotations well enough. It takes them to be resisted by about the `stiffness`.
    fn new(
        block: &VelocityBlock,
        (arms, axes): (Vec<(u32, [f32; 3])>, Range<usize>),
        stiffness: f64,
        [motion, forces]: &mut [Vec<f32>; 2],
    ) -> Option<Self> {
        let (grid, identity) = (block.grid(), Tensor::zero().plus_diagonal(1.0));
        let (body, mut resistance) =
            (Self { arms, mobility: Default::default(), softness: 0.0 }, identity * stiffness);
        for axis in axes {
            fill(motion, 0.0);
            body.turn(grid, identity[axis], motion);
            block.system.boundary.constraints.project(motion);
            block.apply(motion, forces);
            resistance[axis] = body.torque(grid, forces);
            sums_over_ranks(&mut resistance[axis].0);
        }
        let (mobility, _) = (resistance * stiffness.recip()).transpose().invert();
        let softness = mobility.trace();
        let mobility = (mobility * stiffness.recip()).0.map(|row| row.0);
        (softness > MISJUDGED && softness.is_finite()).then_some(Self {
            mobility,
            softness,
            ..body
        })
    }

    /// This rank's share of the torque of nodal `forces`.
    fn torque(&self, grid: &Grid, forces: &[f32]) -> Point {
        let own = self.arms().filter(|&(unknown, _)| grid.quadratic.owns(unknown));
        own.fold(Point::zero(), |sum, (unknown, arm)| {
            sum + arm.cross(grid.nodal_velocity(forces, unknown))
        })
    }

    /// Adds a rotation to a `velocity`.
    fn turn(&self, grid: &Grid, spin: Point, velocity: &mut [f32]) {
        let d = grid.velocity_components();
        for (unknown, arm) in self.arms() {
            let components = velocity[unknown * d..][..d].iter_mut().zip(spin.cross(arm).0);
            components.for_each(|(component, change)| *component += change as f32);
        }
    }

    fn arms(&self) -> impl Iterator<Item = (usize, Point)> {
        self.arms.iter().map(|&(unknown, arm)| (unknown as usize, Vector(arm.map(f64::from))))
    }
}

/// Multigrid's response to a force on an island, at each quadratic unknown and over its mean in the
/// island. It is that of the component which the walls hold least.
fn response(
    block: &VelocityBlock,
    coarse: &mut CoarseCorrection,
    island: &Island,
    [force, velocity]: &mut [Vec<f32>; 2],
) -> Vec<f64> {
    let (grid, d) = (block.grid(), block.grid().velocity_components());
    fill(force, 0.0);
    let unknowns = island.cells.iter().flat_map(|&cell| grid.unknowns(cell));
    unknowns.clone().for_each(|unknown| force[unknown * d..][..d].fill(1.0));
    grid.quadratic.halo().update_ghosts(force, d);
    block.system.boundary.constraints.project(force);
    coarse.apply(grid, force, velocity);
    grid.quadratic.halo().update_ghosts(velocity, d);
    let mean = mean_over_ranks(unknowns.map(|unknown| grid.nodal_velocity(velocity, unknown)));
    let freest = (0..d).max_by(|&a, &b| mean[a].total_cmp(&mean[b])).unwrap_or(0);
    velocity.chunks_exact(d).map(|node| f64::from(node[freest]) / mean[freest]).collect()
}

/// The centre of the body that has this `response`, and its profile at each unknown that has one.
fn profile(grid: &Grid, response: &[f64]) -> (Point, Vec<(usize, f64)>) {
    let (all, position) = (0..response.len(), |unknown| grid.position(&grid.quadratic, unknown));
    let body = all.clone().filter(|&unknown| response[unknown] >= PLATEAU).map(position);
    let center = mean_over_ranks(body.clone());
    let radius = max_over_ranks(body.map(|at| (at - center).norm()).fold(0.0, f64::max));
    let far = all.clone().filter(|&unknown| (position(unknown) - center).norm() > REACH * radius);
    let end =
        max_over_ranks(far.map(|unknown| response[unknown]).fold(0.0, f64::max)).min(HIGHEST_END);
    let share = |unknown: usize| (unknown, ((response[unknown] - end) / (PLATEAU - end)).min(1.0));
    (center, all.filter(|&unknown| response[unknown] > end).map(share).collect())
}

fn mean_over_ranks(points: impl Iterator<Item = Point>) -> Point {
    let (sum, count) =
        points.fold((Point::zero(), 0.0), |(sum, count), point| (sum + point, count + 1.0));
    let mut totals = [sum[0], sum[1], sum[2], count];
    sums_over_ranks(&mut totals);
    Point::padded(&totals[..3]) * totals[3].recip()
}
