//! What a scalar's equation has carried through the boundary in a step, for the `flux` monitor.

use super::{Scalar, TransportStep};
use crate::discretisation::Discretisation;
use crate::physics::Mixture;

/// Sets the boundary fluxes of a `scalar` whose values solve the `step`'s equation.
pub struct BoundaryFluxes<'a> {
    pub domain: &'a Discretisation,
    pub step: TransportStep<'a>,
    /// The amount per volume that goes with a value of the scalar, such as the density of a
    /// fraction.
    pub counted: Mixture,
    pub scalar: &'a mut Scalar,
}

impl BoundaryFluxes<'_> {
    /// The volume that leaves at a permeable point per unit time.
    fn volume(&self, index: usize) -> f64 {
        let point = &self.domain.boundary.permeable_points()[index];
        point.weight * point.normal_velocity(self.step.advection.on_boundary())
    }

    /// Sets the fluxes for a flow that carries the scalar's own values, outward or inward.
    pub fn of_values(&mut self) {
        self.set_from_values(f64::NEG_INFINITY);
    }

    fn set_from_values(&mut self, least_volume: f64) {
        self.scalar.boundary_fluxes.clear();
        for (k, point) in self.domain.boundary.permeable_points().iter().enumerate() {
            let carried = self.counted.density_at(point.scalar(self.scalar.values.view()));
            let flux = self.volume(k).max(least_volume) * carried;
            self.scalar.boundary_fluxes.push(flux);
        }
    }

    /// Sets the fluxes for weakly imposed inflow, which carries the `entering` values. `surplus` is
    /// empty, or else has the volume that leaves at each open vertex beyond `u·n`.
    pub fn with_weak_inflow(&mut self, entering: &[(usize, f64)], surplus: &[f64]) {
        self.set_from_values(0.0);
        for &(k, value) in entering {
            self.scalar.boundary_fluxes[k] = self.volume(k) * self.counted.density_at(value);
        }
        if surplus.is_empty() {
            return;
        }
        let Discretisation { grid, boundary, .. } = self.domain;
        for (point, flux) in boundary.open_points().iter().zip(&mut self.scalar.boundary_fluxes) {
            for &(vertex, shape) in &point.linear {
                let index = boundary.open.vertex_index(vertex);
                let speed = surplus[index] / boundary.open.areas[index];
                let leaving = grid.at_vertex(self.scalar.values.view(), vertex);
                *flux += point.weight * shape * speed * self.counted.density_at(leaving);
            }
        }
    }

    pub fn average_over_step(&mut self) {
        let TransportStep { bdf, old, .. } = self.step;
        bdf.average_over_step(&mut self.scalar.boundary_fluxes, &old[0].boundary_fluxes);
    }
}
