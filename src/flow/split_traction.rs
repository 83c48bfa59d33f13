//! The traction `h = (μ∇u)n − pn` on open boundaries, split for the fractional step.
//!
//! The momentum equation has the old pressure, so it takes the viscous part of the old traction.
//! The change in the traction goes to the new pressure, which is prescribed there.

use std::collections::BTreeSet;
use std::ops::Range;

use super::forms::assemble_viscous_mass;
use super::solver::OPEN_STIFFNESS;
use crate::boundary::{Boundary, Tractions};
use crate::case::InputResult;
use crate::discretisation::Discretisation;
use crate::fem::{PointField, ScalarView, SurfacePoint};
use crate::linalg::vector::add;
use crate::linalg::{Matrix, Point};

/// The share of `μ∇·u` by which an open boundary's pressure moves in a step. Above about a third,
/// steps that viscosity dominates overshoot.
const OPEN_RELAXATION: f64 = 0.25;

#[derive(Default)]
pub struct SplitTraction {
    /// The viscous part `hₙ + pₙn` of the old traction, at each open point.
    pub viscous_tractions: Vec<Point>,
    /// The prescribed new pressure `pₙ₊₁` at each open vertex.
    pub pressures: Vec<f64>,
}

impl SplitTraction {
    /// Finds the viscous tractions and the new boundary pressures. The `tractions` must be those of
    /// the old level, and are taken on to the new `time`.
    pub fn split(
        &mut self,
        Discretisation { grid, boundary, .. }: &Discretisation,
        tractions: &mut Tractions,
        old_pressure: &[f64],
        time: f64,
    ) -> InputResult<()> {
        let (pressure, points) = (ScalarView::linear(old_pressure), boundary.open_points());
        let viscous = |(at, &h): (&SurfacePoint, &Point)| h + at.normal * at.scalar(pressure);
        self.viscous_tractions.clear();
        self.viscous_tractions.extend(points.iter().zip(&tractions.at_points).map(viscous));
        let applied = boundary.open.vertices.iter().zip(&tractions.vertex_pressures);
        self.pressures.clear();
        self.pressures.extend(applied.map(|(&i, applied)| pressure[i] - applied));
        tractions.update(grid, boundary, time)?;
        add(&mut self.pressures, 1.0, &tractions.vertex_pressures);
        Ok(())
    }

    /// Adds the viscous stress to the pressures. An open boundary's pressure includes the normal
    /// viscous stress. Moving it against the `divergence` left there finds that stress, so steady
    /// states are those of the coupled schemes. The `scratch` matrix is overwritten.
    pub fn add_viscous_stress(
        &mut self,
        Discretisation { grid, boundary, .. }: &Discretisation,
        viscosity: &PointField<f64>,
        divergence: &[f64],
        scratch: &mut Matrix,
    ) {
        if boundary.is_closed() {
            return;
        }
        assemble_viscous_mass(grid, &[], viscosity, scratch);
        for (&unknown, pressure) in boundary.open.vertices.iter().zip(&mut self.pressures) {
            let volume_over_viscosity: f64 = scratch.row(unknown).map(|entry| entry.1).sum();
            *pressure -= OPEN_RELAXATION * divergence[unknown] / volume_over_viscosity;
        }
        boundary.open.update_ghosts(&mut self.pressures);
    }

    /// Corrects the pressures at the `dynamic` points. There inflow loses its dynamic pressure, and
    /// the boundary's pressure has to take that up. It is then inertia that opposes the
    /// `divergence`.
    pub fn add_dynamic_pressure(
        &mut self,
        boundary: &Boundary,
        dynamic: &[Range<usize>],
        (rate, divergence): (f64, &[f64]),
        laplacian: &Matrix,
    ) {
        let points = dynamic.iter().flat_map(|own| &boundary.open_points()[own.clone()]);
        let vertices =
            BTreeSet::from_iter(points.flat_map(|point| &point.linear).map(|shape| shape.0));
        for (&unknown, pressure) in boundary.open.vertices.iter().zip(&mut self.pressures) {
            if vertices.contains(&unknown) {
                *pressure -=
                    rate * divergence[unknown] / (OPEN_STIFFNESS * laplacian.diagonal(unknown));
            }
        }
        boundary.open.update_ghosts(&mut self.pressures);
    }
}
