//! What passes between the fluid and its boundary in a step, for the monitors that ask.

use super::bdf::Step;
use crate::forms::Carrier;
use crate::linalg::Point;
use crate::problem::Problem;

/// Either list is empty if no monitor needs it, and before the first step.
#[derive(Clone, Default)]
pub struct Exchange {
    /// The mass that leaves at each permeable point per unit time, as a mean over the step.
    pub mass_fluxes: Vec<f64>,
    /// What the momentum equation leaves unbalanced at each constrained unknown.
    pub reactions: Vec<Point>,
}

impl Exchange {
    /// Sets the fluxes to those of the density equation, whose solution is `composition`. With
    /// bounded transport, `outflow` is the volume that leaves at each node per unit time.
    pub(super) fn set_fluxes(
        &mut self,
        problem: &Problem,
        carrier: Carrier,
        composition: &[f64],
        outflow: Option<&[f64]>,
    ) {
        let (boundary, density) = (&problem.boundary, |value| problem.mixture.density_at(value));
        let points = boundary.permeable_points();
        let volume = |k: usize| points[k].weight * points[k].normal_velocity(carrier.nodal);
        let least = if outflow.is_some() { 0.0 } else { f64::NEG_INFINITY };
        let carried = |k: usize| volume(k).max(least) * density(points[k].scalar(composition));
        self.mass_fluxes.clear();
        self.mass_fluxes.extend((0..points.len()).map(carried));
        let Some(outflow) = outflow else { return };
        for &(k, entering) in boundary.entering() {
            self.mass_fluxes[k] = volume(k) * density(entering);
        }

        // What the fractional step's `û` carries out beyond `u` is known only at the vertices.
        let vertices = boundary.open_vertices();
        let place = |unknown: usize| vertices.binary_search(&unknown).ok();
        let mut surplus: Vec<_> = vertices.iter().map(|&unknown| (outflow[unknown], 0.0)).collect();
        let open = boundary.open_points().len();
        for (k, point) in points.iter().enumerate() {
            for (i, shape) in point.linear.iter().filter_map(|&(i, shape)| Some((place(i)?, shape)))
            {
                surplus[i].0 -= shape * volume(k).max(0.0);
                surplus[i].1 += if k < open { shape * point.weight } else { 0.0 };
            }
        }
        for (point, flux) in boundary.open_points().iter().zip(&mut self.mass_fluxes) {
            for &(unknown, shape) in &point.linear {
                let speed = place(unknown).map_or(0.0, |i| surplus[i].0 / surplus[i].1);
                *flux += point.weight * shape * speed * density(composition[unknown]);
            }
        }
    }

    /// BDF2 sets a flux against the changes of mass in two steps. This takes out the earlier one,
    /// so that with every scheme the step times the flux is the mass that has left in it.
    pub(super) fn average_over(&mut self, step: &Step) {
        let earlier = step.old[0];
        for (flux, old) in self.mass_fluxes.iter_mut().zip(&earlier.exchange.mass_fluxes) {
            *flux = (*flux - step.past[1] * earlier.step * old) / (step.rate * step.size);
        }
    }
}
