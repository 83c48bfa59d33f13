//! The limit that buoyancy sets on the step.
//!
//! The density moves with a velocity from earlier steps, so its weight acts explicitly. A stably
//! stratified fluid then overshoots its level unless the step resolves how fast it returns: the
//! period of its gravity waves, or in creeping flow the time in which it relaxes (Kaus, Mühlhaus
//! and May, 2010).

use std::f64::consts::TAU;

use super::FlowEquations;
use super::forms::Stratification;
use crate::case::Scheme;
use crate::discretisation::Discretisation;
use crate::fem::ScalarView;
use crate::linalg::Point;
use crate::parallel::any_rank;
use crate::sampling::{Fields, Forcing};
use crate::solvers::{ScalarKind, ScalarSolver};

/// The angle by which the fastest gravity wave may turn in a step. BDF2 is stable up to 1.6, and
/// the first-order schemes up to 2.
const PHASE: f64 = 0.4;
/// The angle by which the fastest gravity wave may turn in a fractional step, whose kinetic energy
/// overshoots by the square of it.
const FRACTIONAL_PHASE: f64 = 0.25;
/// Below this `μτ/ρh²` everywhere, viscosity slows no wave.
const INVISCID: f64 = 0.01;

impl FlowEquations {
    /// The longest step for these `fields`, with the material as last updated. The result is
    /// sharpest near `step`, and no effort is made to raise it beyond `enough`.
    pub fn buoyancy_step(
        &self,
        domain: &Discretisation,
        fields: Fields,
        step: f64,
        enough: f64,
    ) -> f64 {
        // The weight of a sharp interface is implicit.
        let gravity = self.material.apparent_gravity().filter(|_| fields.interface.is_none());
        if gravity.is_none() && self.scalar_buoyancy.is_none() {
            return f64::INFINITY;
        }
        let of_scalars =
            self.scalar_buoyancy.as_ref().map(|own| own.stiffness(&domain.grid, fields));
        let form = Stratification {
            density: fields.density,
            viscosity: self.material.viscosity(),
            gravity: gravity.unwrap_or(Forcing::Uniform(Point::zero())),
            of_scalars: of_scalars.as_ref(),
        };
        let [frequency, viscous_rate] = form.greatest_rates(&domain.grid);
        let phase = if self.scheme == Scheme::FractionalStep { FRACTIONAL_PHASE } else { PHASE };
        let inviscid = phase / frequency;
        if inviscid >= enough || viscous_rate * inviscid < INVISCID {
            return inviscid;
        }
        // The response grows with the step, as its square without viscosity and at least linearly.
        let room = phase * phase / self.greatest_response(domain, form, step);
        inviscid.max(step * room.min(room.sqrt()))
    }

    /// The greatest share of a displacement by which the fluid moves back in a `step`. That is
    /// `(Nτ)²` without viscosity, and about a third of the step over the time of relaxation without
    /// inertia.
    fn greatest_response(&self, domain: &Discretisation, form: Stratification, step: f64) -> f64 {
        let grid = &domain.grid;
        let faces = domain.boundary.outer_faces().flat_map(|face| grid.mesh.face_vertices(face));
        let held =
            grid.linear.halo().update_ghosts_of_set(faces.map(|node| grid.linear.unknown(node)));
        // Without walls, the longest wave that fits into the domain stands in for them.
        let [lower, upper] = grid.mesh.total_extent();
        let wavenumber =
            if any_rank(!held.is_empty()) { 0.0 } else { TAU / (upper - lower).norm() };
        let mut matrix = grid.linear_matrix();
        let [mut load, mut speeds] = [(); 2].map(|()| vec![0.0; grid.linear.len()]);
        form.assemble_response(grid, (step.recip(), wavenumber), &mut matrix, &mut load);
        held.iter().for_each(|&vertex| matrix.prescribe(&mut load, vertex, 0.0));
        let mut solver = ScalarSolver::new(ScalarKind::Diffusive);
        match solver.solve(grid, &matrix, &mut load, &mut speeds, self.tolerance.strict()) {
            Ok(_) => step * grid.bounds(ScalarView::linear(&speeds)).1.max(0.0),
            Err(_) => f64::INFINITY,
        }
    }
}
