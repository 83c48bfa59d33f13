//! Prescribed boundary velocities and flow rates. In a closed domain their net flux is checked, and
//! then made exactly zero.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::inlet::inlet_profile;
use super::{Boundary, wall_velocities};
use crate::case::{Condition, InputResult};
use crate::error::rounded;
use crate::fem::{Grid, SurfacePoint, surface_integral};
use crate::linalg::Point;
use crate::mesh::Symmetry;
use crate::parallel::{any_rank, max_over_ranks, sum_over_ranks, sums_over_ranks};
use crate::sampling::{Data, ValidRange};

/// The net flux that is always tolerated, as a share of all flux through the boundary, as when 2/3
/// is typed as 0.667. Interpolation errors excuse up to `COARSEST_MESH` more.
const ROUNDED_DATA: f64 = 1e-3;
const COARSEST_MESH: f64 = 0.2;

/// The share of the greatest speed that rounding may leave where a profile should vanish.
const ROUNDING: f64 = 1e-12;

pub struct PrescribedVelocity {
    parts: Vec<Part>,
    /// Quadratic unknowns with their velocities.
    pub values: Vec<(usize, Point)>,
    /// The position of each prescribed node, and `∫ w n` of its shape function.
    nodes: Vec<(Point, Point)>,
    /// The outward direction at each prescribed node. `∫ w n` has none at the vertex of a triangle,
    /// where it is zero.
    normals: Vec<Point>,
    index_of_unknown: HashMap<usize, usize>,
    symmetry: Symmetry,
    up_to_date: bool,
}

struct Part {
    /// The velocity, or else the flow rate.
    data: Data,
    /// For a flow rate, the velocity at each node that lets in a unit of it.
    profile: Option<Vec<Point>>,
    nodes: Range<usize>,
    points: Range<usize>,
    is_wall: bool,
}

impl PrescribedVelocity {
    /// Finds the nodes of the prescribed velocities, and the profiles of the flow rates. Each
    /// moving unknown goes to the first patch that has it, and to a flow rate only if no velocity
    /// has it.
    pub fn new(grid: &Grid, boundary: &Boundary) -> InputResult<Self> {
        let Boundary { patches, permeable, moving, slip_normals: walls, .. } = boundary;
        let mut given =
            Vec::from_iter(patches.iter().filter(|patch| patch.entry.condition.is_moving()));
        given.sort_by_key(|patch| matches!(patch.entry.condition, Condition::FlowRate(..)));
        let mut found = BTreeMap::new();
        for (part, patch) in given.iter().enumerate() {
            let nodes = patch.faces.iter().flat_map(|&face| grid.mesh.face_nodes(face));
            for (unknown, node) in grid.quadratic.regular(nodes) {
                if moving.contains(&unknown) {
                    found.entry(unknown).or_insert((
                        part,
                        grid.mesh.position(node),
                        [Point::zero(); 2],
                    ));
                }
            }
        }
        for point in permeable {
            for (unknown, shape) in &point.quadratic {
                found.entry(*unknown).and_modify(|(_, _, [area, normal])| {
                    *area += point.normal * (shape * point.weight);
                    *normal += point.normal * (shape * shape * point.weight);
                });
            }
        }
        grid.quadratic.halo().update_ghosts_of_map(&mut found);

        let (mut parts, mut values, mut nodes) = (Vec::new(), Vec::new(), Vec::new());
        let mut normals = Vec::new();
        for (part, patch) in given.iter().enumerate() {
            let start = values.len();
            for (&unknown, &(_, position, [area, normal])) in
                found.iter().filter(|node| node.1.0 == part)
            {
                values.push((unknown, Point::zero()));
                nodes.push((position, area));
                normals.push(normal);
            }
            let (data, profile) = match &patch.entry.condition {
                Condition::Velocity(formulas) => (Data::vector(formulas), None),
                Condition::FlowRate(rate, profile) => {
                    let others = given.iter().filter(|other| other.entry.key != patch.entry.key);
                    let shared = others.flat_map(|other| other.nodes(grid)).map(|node| node.0);
                    let shared = grid.quadratic.halo().update_ghosts_of_set(shared);
                    let is_free = |unknown| moving.contains(&unknown) && !shared.contains(&unknown);
                    let points = &permeable[patch.points.clone()];
                    let shape = inlet_profile(grid, (&rate.key, *profile), points, is_free, walls)?;
                    let at = |unknown| shape.get(&unknown).copied().unwrap_or(Point::zero());
                    let inflow = -outflow(points, at);
                    if !(inflow.is_normal() && inflow > 0.0) {
                        let help = "refine the mesh there, so that some nodes lie off the rim";
                        return Err(rate.key.error("nothing can flow through this boundary", help));
                    }
                    let profile = values[start..].iter().map(|value| at(value.0) * inflow.recip());
                    (Data::scalar(rate, ValidRange::Finite), Some(profile.collect()))
                }
                _ => unreachable!("no other condition moves"),
            };
            parts.push(Part {
                data,
                profile,
                nodes: start..values.len(),
                points: patch.points.clone(),
                is_wall: patch.entry.is_wall,
            });
        }
        let index_of_unknown = values.iter().map(|value| value.0).zip(0..).collect();
        Ok(Self {
            parts,
            values,
            nodes,
            normals,
            index_of_unknown,
            symmetry: grid.symmetry,
            up_to_date: false,
        })
    }

    fn is_steady(&self) -> bool {
        self.parts.iter().all(|part| part.data.is_steady())
    }

    /// Whether any of the present values leaves the domain, other than by grazing it.
    pub fn has_outlet(&self) -> bool {
        let fastest = self.values.iter().map(|value| value.1.norm()).fold(0.0, f64::max);
        let negligible = ROUNDING * max_over_ranks(fastest);
        let leaves = |(&(_, u), &normal): (&(usize, Point), &Point)| {
            u.norm() > negligible
                && crosses(self.symmetry.without_swirl(u), normal)
                && u.dot(normal) > 0.0
        };
        any_rank(self.values.iter().zip(&self.normals).any(leaves))
    }

    /// The velocity at a quadratic unknown, or zero where none is prescribed.
    fn at(&self, unknown: usize) -> Point {
        self.index_of_unknown.get(&unknown).map_or(Point::zero(), |&index| self.values[index].1)
    }

    /// The terms of `⟨∂ₜu·n, q⟩`, for a `step` from the velocity `old` to the present values.
    pub fn acceleration(
        &self,
        grid: &Grid,
        boundary: &Boundary,
        old: &[f64],
        step: f64,
    ) -> Vec<(usize, f64)> {
        if self.is_steady() {
            return Vec::new();
        }
        let change = |unknown| self.at(unknown) - grid.nodal_velocity(old, unknown);
        let points = self.parts.iter().flat_map(|part| &boundary.permeable[part.points.clone()]);
        let terms = points.flat_map(|point| {
            let term = point.weight * normal_speed(point, change) / step;
            point.quadratic.iter().map(move |&(unknown, shape)| (unknown, shape * term))
        });
        terms.collect()
    }

    pub fn update(&mut self, grid: &Grid, boundary: &Boundary, time: f64) -> InputResult<()> {
        let permeable = boundary.permeable_points();
        if self.up_to_date {
            return Ok(());
        }
        for Part { data, profile, nodes, points, is_wall } in &self.parts {
            if *is_wall {
                let points = permeable[points.clone()].iter().map(|at| (at.position, at.normal));
                wall_velocities(grid, data, &Vec::from_iter(points), time)?;
            }
            let Some(profile) = profile else {
                let (values, nodes) = (&mut self.values[nodes.clone()], &self.nodes[nodes.clone()]);
                let at = (nodes.len(), |node: usize| nodes[node].0);
                data.evaluate(grid, at, time, |node, i, value| values[node].1[i] = value)?;
                continue;
            };
            // A velocity that is prescribed on the rim may already let some of it through.
            self.values[nodes.clone()].iter_mut().for_each(|value| value.1 = Point::zero());
            let mut missing = outflow(&permeable[points.clone()], |unknown| self.at(unknown));
            data.evaluate(grid, (1, |_| Point::zero()), time, |_, _, rate| missing += rate)?;
            for (value, &unit) in self.values[nodes.clone()].iter_mut().zip(profile) {
                value.1 = unit * missing;
            }
        }
        for ((_, velocity), (position, _)) in self.values.iter_mut().zip(&self.nodes) {
            if grid.symmetry.is_on_axis(*position) {
                (velocity[0], velocity[2]) = (0.0, 0.0);
            }
        }
        if boundary.is_closed() {
            self.check_balance(grid, permeable, time)?;
            self.absorb_imbalance(grid);
        }
        self.up_to_date = self.is_steady();
        Ok(())
    }

    /// Refuses a net flux into or out of a closed domain. It integrates the formulas themselves,
    /// and allows as much as interpolating them loses.
    fn check_balance(&self, grid: &Grid, permeable: &[SurfacePoint], time: f64) -> InputResult<()> {
        let (mut net, mut sizes) = (0.0, [0.0; 3]);
        let [total, interpolation_error, tangential] = &mut sizes;
        let mut largest: Option<(f64, &Part)> = None;
        for part in &self.parts {
            let points = &permeable[part.points.clone()];
            let (mut part_net, mut given) = (0.0, vec![Point::zero(); points.len()]);
            let at = (points.len(), |index: usize| points[index].position);
            let interpolated = |point| normal_speed(point, |unknown| self.at(unknown));
            match part.profile {
                Some(_) => given = points.iter().map(|at| at.normal * interpolated(at)).collect(),
                None => {
                    part.data.evaluate(grid, at, time, |index, i, value| given[index][i] = value)?
                }
            }
            for (point, velocity) in points.iter().zip(given).filter(|(point, _)| point.is_own) {
                let flux = velocity.dot(point.normal);
                part_net += point.weight * flux;
                *total += point.weight * flux.abs();
                *interpolation_error += point.weight * (flux - interpolated(point)).abs();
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
                Err(part.data.key.error(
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
        for part in self.parts.iter().filter(|part| part.profile.is_none()) {
            // A formula need not be defined away from its boundary.
            let _ = part.data.evaluate(grid, (SAMPLES, center), time, |_, _, value| {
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
            let crossing = self.symmetry.without_swirl(*velocity);
            let direction = if crosses(crossing, *area) { crossing } else { *area };
            if flux != 0.0 {
                *velocity -= direction * (net / total * flux.abs() / direction.dot(*area));
            }
        }
    }
}

/// Whether a velocity does more than graze a boundary with this vector of area.
fn crosses(velocity: Point, area: Point) -> bool {
    velocity.dot(area).abs() > 0.1 * velocity.norm() * area.norm()
}

/// `u·n` for a velocity that is given at the quadratic unknowns.
fn normal_speed(point: &SurfacePoint, velocity: impl Fn(usize) -> Point) -> f64 {
    point
        .quadratic
        .iter()
        .map(|&(unknown, shape)| shape * velocity(unknown).dot(point.normal))
        .sum()
}

/// The volume flux out through these points, of a velocity given at the quadratic unknowns.
fn outflow(points: &[SurfacePoint], velocity: impl Fn(usize) -> Point) -> f64 {
    surface_integral(points.iter().map(|point| (point, normal_speed(point, &velocity))))
}
