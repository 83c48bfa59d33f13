//! Prescribed velocities, and their balance in a closed domain.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use super::boundary::Patch;
use super::data::Data;
use crate::case::{Condition, Read};
use crate::error::rounded;
use crate::fem::{Grid, SurfacePoint};
use crate::linalg::Point;
use crate::parallel::{max_over_ranks, sum_over_ranks, sums_over_ranks};

/// The share of the flux through the boundary that may be unbalanced in any case, as when 2/3 is
/// typed as 0.667, and the share beyond which no mesh is a good enough excuse.
const ROUNDED_DATA: f64 = 1e-3;
const COARSEST_MESH: f64 = 0.2;

pub struct PrescribedVelocity {
    parts: Vec<Part>,
    /// Quadratic unknowns with their velocities.
    pub values: Vec<(usize, Point)>,
    /// Where each of those lies, and `∫ w n` of its shape function.
    nodes: Vec<(Point, Point)>,
    index_of_unknown: HashMap<usize, usize>,
    up_to_date: bool,
}

struct Part {
    velocity: Data,
    nodes: Range<usize>,
    points: Range<usize>,
}

impl PrescribedVelocity {
    /// Each of the `moving` unknowns goes to the first patch that has it.
    pub(super) fn new(
        grid: &Grid,
        patches: &[Patch],
        permeable: &[SurfacePoint],
        moving: BTreeSet<usize>,
    ) -> Self {
        let given = patches.iter().filter_map(|patch| match &patch.entry.condition {
            Condition::Velocity(formulas) => Some((patch, formulas)),
            _ => None,
        });
        let mut found = BTreeMap::new();
        for (part, (patch, _)) in given.clone().enumerate() {
            for node in patch.faces.iter().flat_map(|&face| grid.mesh.face_nodes(face)) {
                if let Some(&unknown) = moving.get(&grid.quadratic.unknown(node)) {
                    found.entry(unknown).or_insert((part, grid.mesh.position(node), Point::zero()));
                }
            }
        }
        for point in permeable {
            for (unknown, shape) in &point.quadratic {
                found
                    .entry(*unknown)
                    .and_modify(|node| node.2 += point.normal * (shape * point.weight));
            }
        }
        grid.quadratic.halo().complete_map(&mut found);

        let (mut parts, mut values, mut nodes) = (Vec::new(), Vec::new(), Vec::new());
        for (part, (patch, formulas)) in given.enumerate() {
            let start = values.len();
            for (&unknown, &(_, position, area)) in found.iter().filter(|node| node.1.0 == part) {
                values.push((unknown, Point::zero()));
                nodes.push((position, area));
            }
            let (velocity, points) = (Data::vector(formulas), patch.points.clone());
            parts.push(Part { velocity, nodes: start..values.len(), points });
        }
        let index_of_unknown = values.iter().map(|value| value.0).zip(0..).collect();
        Self { parts, values, nodes, index_of_unknown, up_to_date: false }
    }

    pub(super) fn update(
        &mut self,
        grid: &Grid,
        permeable: &[SurfacePoint],
        closed: bool,
        time: f64,
    ) -> Read<()> {
        if self.up_to_date {
            return Ok(());
        }
        for part in &self.parts {
            let (values, nodes) =
                (&mut self.values[part.nodes.clone()], &self.nodes[part.nodes.clone()]);
            let at = (nodes.len(), |node: usize| nodes[node].0);
            part.velocity.evaluate(grid, at, time, |node, i, value| values[node].1[i] = value)?;
        }
        if closed {
            self.check_balance(grid, permeable, time)?;
            self.absorb_imbalance(grid);
        }
        self.up_to_date = self.parts.iter().all(|part| part.velocity.is_steady());
        Ok(())
    }

    /// Integrates the formulas themselves, and allows as much net flux as interpolating them loses.
    fn check_balance(&self, grid: &Grid, permeable: &[SurfacePoint], time: f64) -> Read<()> {
        let (mut net, mut sizes) = (0.0, [0.0; 3]);
        let [total, interpolation_error, tangential] = &mut sizes;
        let mut largest: Option<(f64, &Part)> = None;
        for part in &self.parts {
            let points = &permeable[part.points.clone()];
            let (mut part_net, mut given) = (0.0, vec![Point::zero(); points.len()]);
            let at = (points.len(), |index: usize| points[index].position);
            part.velocity.evaluate(grid, at, time, |index, i, value| given[index][i] = value)?;
            for (point, velocity) in points.iter().zip(given).filter(|(point, _)| point.is_own) {
                let nodal = |&(unknown, shape): &(usize, f64)| {
                    Some(
                        shape
                            * self.values[*self.index_of_unknown.get(&unknown)?]
                                .1
                                .dot(point.normal),
                    )
                };
                let interpolated: f64 = point.quadratic.iter().filter_map(nodal).sum();
                let flux = velocity.dot(point.normal);
                part_net += point.weight * flux;
                *total += point.weight * flux.abs();
                *interpolation_error += point.weight * (flux - interpolated).abs();
                *tangential += point.weight * velocity.norm();
            }
            part_net = sum_over_ranks(part_net);
            net += part_net;
            largest =
                largest.filter(|other| other.0 >= part_net.abs()).or(Some((part_net.abs(), part)));
        }
        sums_over_ranks(&mut sizes);
        let [total, interpolation_error, tangential] = sizes;
        // Data that vanish on the whole boundary, such as sin(pi*x), leave only rounding errors.
        let noise = 1e-12 * tangential.max(self.interior_speed(grid, time));
        let allowed = ROUNDED_DATA * total + (2.0 * interpolation_error).min(COARSEST_MESH * total);
        match largest {
            Some((_, part)) if f64::abs(net) > allowed + noise => {
                let (way, end) = if net < 0.0 { ("in", "out") } else { ("out", "in") };
                let (net, time) = (rounded(f64::abs(net)), rounded(time));
                Err(part.velocity.key.error(
                    format!(
                        "a net volume flux of {net} flows {way} at t = {time}, with no way {end}"
                    ),
                    "make a boundary \"outflow\" or { pressure = 0 }, or balance the velocities",
                ))
            }
            _ => Ok(()),
        }
    }

    /// The size of the formulas inside the domain, times the area on which they are given.
    fn interior_speed(&self, grid: &Grid, time: f64) -> f64 {
        const SAMPLES: usize = 7;
        let center = |sample: usize| grid.mesh.center(sample * grid.mesh.cells() / SAMPLES);
        let mut speed = 0.0_f64;
        for part in &self.parts {
            // A formula need not be defined away from its boundary.
            let _ = part.velocity.evaluate(grid, (SAMPLES, center), time, |_, _, value| {
                speed = speed.max(value.abs());
            });
        }
        max_over_ranks(speed) * sum_over_ranks(self.owned(grid).map(|(_, area)| area.norm()).sum())
    }

    /// The velocity and the area of each node that this rank owns.
    fn owned(&self, grid: &Grid) -> impl Iterator<Item = (Point, Point)> {
        let own =
            self.values.iter().zip(&self.nodes).filter(|(value, _)| grid.quadratic.owns(value.0));
        own.map(|(value, node)| (value.1, node.1))
    }

    /// Scales inflow and outflow, in opposite senses, until the discrete flux is zero.
    fn absorb_imbalance(&mut self, grid: &Grid) {
        let fluxes = self.owned(grid).map(|(velocity, area)| velocity.dot(area));
        let mut sums = fluxes.fold([0.0; 2], |[net, total], flux| [net + flux, total + flux.abs()]);
        sums_over_ranks(&mut sums);
        let [net, total] = sums;
        for ((_, velocity), (_, area)) in self.values.iter_mut().zip(&self.nodes) {
            let flux = velocity.dot(*area);
            // Where the velocity runs along the boundary, scaling all of it would be out of
            // measure.
            let crosses = flux.abs() > 0.1 * velocity.norm() * area.norm();
            let direction = if crosses { *velocity } else { *area };
            if flux != 0.0 {
                *velocity -= direction * (net / total * flux.abs() / direction.dot(*area));
            }
        }
    }
}
