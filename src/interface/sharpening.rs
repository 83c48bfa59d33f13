//! Interface sharpening. It keeps an interface a few cells wide, with the conservative Allen-Cahn
//! flux (Chiu and Lin, 2011)
//!
//! ```text
//! J = −γ (ε∇φ − φ(1 − φ) n)
//! ```
//!
//! It is taken along the mesh's edges, in a form that is exact for the logistic profile:
//!
//! ```text
//! Fᵢⱼ ∝ (1 + t) φᵢ(1 − φⱼ) − (1 − t) φⱼ(1 − φᵢ),        t = tanh(n·(xⱼ − xᵢ)/2ε)
//! ```
//!
//! A flat interface is then left alone wherever it lies in the mesh. What leaves one node enters
//! another, and none gives more of a fluid than it has.

use std::collections::BTreeMap;

use super::profile::{distance_on_profile, slope_on_profile};
use super::{Thickness, Wetting};
use crate::boundary::FaceKind;
use crate::case::Case;
use crate::discretisation::Discretisation;
use crate::fem::{Degree, Edge, ScalarField, Space};
use crate::linalg::Point;
use crate::linalg::vector::{assign, update};
use crate::parallel::{GRAIN, for_chunks};

/// The most sweeps in a step: enough for a Courant number of one. A longer step sharpens no
/// further.
const MAX_SWEEPS: f64 = 12.0;
/// A fraction of a fluid below this is the solver's error, and gives no normal.
const TRACE: f64 = 1e-9;
/// The cosine of the angle up to which two faces belong to one side.
const SAME_SIDE: f64 = 0.75;

/// The speed of sharpening over the flow's greatest speed. With half of this the interface sheds
/// traces of fluid, which doubles the error in the rise of a bubble.
const SHARPENING_SPEED: f64 = 2.0;
/// The least speed of sharpening, in cells per capillary step. With none, the faint currents around
/// a drop at rest distort its profile and so feed themselves.
const LEAST_SHARPENING: f64 = 0.1;

pub struct Sharpening {
    thickness: Thickness,
    /// The normal over the thickness, `n/ε`, at each node. It comes from the distance, which is
    /// smoother than the fraction (Jain, 2022).
    normals: Vec<Point>,
    /// The volume that weights each edge's flux. Those of a node add up to no more than its own.
    weights: Vec<f64>,
    /// `t = tanh(n·(xⱼ − xᵢ)/2ε)` on each edge.
    tilts: Vec<f64>,
    /// The distances from the interface, and then the fractions before each sweep.
    scratch: Vec<f64>,
    /// The sharpening flux `J` times the step, at each node.
    moved: Vec<Point>,
    boundary_nodes: Vec<BoundaryNode>,
    /// The sharpening flux `J` at the nodes, by components.
    pub flux: Vec<ScalarField>,
}

/// A node on the boundary, listed once for each side of the domain that it lies on.
struct BoundaryNode {
    node: usize,
    outward: Point,
    /// The cosine of the contact angle, or `None` where the interface may have any angle.
    contact_cosine: Option<f64>,
}

fn boundary_nodes(domain: &Discretisation, wetting: Option<&Wetting>) -> Vec<BoundaryNode> {
    let mut by_node = BTreeMap::<_, Vec<BoundaryNode>>::new();
    for face in domain.boundary.outer_faces() {
        let Some(point) = domain.grid.surface_points(face).next() else { continue };
        let is_wall = domain.boundary.kind(face) != FaceKind::Free;
        let on_axis = domain.grid.symmetry.is_axis(&domain.grid.mesh, face).then_some(0.0);
        let contact_cosine =
            wetting.filter(|_| is_wall).map(|wetting| wetting.contact_cosine(face)).or(on_axis);
        let outward = point.normal;
        for &(node, _) in point.shapes(domain.scalars.degree) {
            let known = by_node.entry(node).or_default();
            if known.iter().all(|rim| rim.outward.dot(outward) < SAME_SIDE) {
                known.push(BoundaryNode { node, outward, contact_cosine });
            }
        }
    }
    by_node.into_values().flatten().collect()
}

impl Sharpening {
    /// The sharpening of a case's interface, or `None` unless it is diffuse.
    pub fn new(case: &Case, domain: &Discretisation) -> Option<Self> {
        let (thickness, space) = (Thickness::new(case, domain)?, domain.scalar_space());
        let (edges, volumes, size) = (&thickness.edges, &domain.scalars.volumes, space.len());
        let mut per_weight = Vec::from_iter((0..size).map(|i| volumes[i] / edges.total_weight(i)));
        space.update_ghosts(&mut per_weight);
        let weight = |edge: &Edge| {
            edge.weight * per_weight[edge.from as usize].min(per_weight[edge.to as usize])
        };
        Some(Self {
            normals: vec![Point::zero(); size],
            weights: edges.all().iter().map(weight).collect(),
            tilts: vec![0.0; edges.all().len()],
            scratch: vec![0.0; size],
            moved: vec![Point::zero(); size],
            boundary_nodes: boundary_nodes(domain, Wetting::new(case, &domain.boundary).as_ref()),
            flux: vec![ScalarField::zeros(space); domain.grid.dimension()],
            thickness,
        })
    }

    /// Sharpens the coefficients of the `fractions` for the time `1/rate`. The flow crosses
    /// `courant_rate` cells per unit time, and surface tension allows the `capillary_step`.
    pub fn apply(
        &mut self,
        domain: &Discretisation,
        fractions: &mut [f64],
        rate: f64,
        (courant_rate, capillary_step): (f64, f64),
    ) {
        let (space, volumes) = (domain.scalar_space(), &domain.scalars.volumes);
        let edges_per_cell = if space.degree == Degree::Quadratic { 2.0 } else { 1.0 };
        let least = LEAST_SHARPENING / capillary_step;
        // `γ`, in edges per unit time.
        let gamma = edges_per_cell * least.max(SHARPENING_SPEED * courant_rate);
        self.find_tilts(space, fractions);
        self.moved.fill(Point::zero());
        // A sweep keeps the bounds if it takes at most half of each weight.
        let whole = 2.0 * self.flux.len() as f64 * self.thickness.in_edges * gamma / rate;
        let sweeps = (2.0 * whole).ceil().min(MAX_SWEEPS);
        for _ in 0..sweeps as usize {
            self.sweep(fractions, volumes, (whole / sweeps).min(0.5));
            space.update_ghosts(fractions);
        }
        // A flux out of a wall would bring momentum that nothing limits.
        for &BoundaryNode { node, outward, .. } in &self.boundary_nodes {
            let through = outward * self.moved[node].dot(outward);
            self.moved[node] -= through;
        }
        space.update_ghosts(&mut self.moved);
        for (axis, flux) in self.flux.iter_mut().enumerate() {
            for_chunks(&mut flux[..], GRAIN, |nodes, flux| {
                nodes.zip(flux).for_each(|(i, flux)| *flux = rate * self.moved[i][axis]);
            });
        }
    }

    fn find_tilts(&mut self, space: &Space, fractions: &[f64]) {
        let Self { thickness, normals, tilts, scratch: distances, .. } = self;
        let edges = &thickness.edges;
        update(distances, fractions, |_, fraction| distance_on_profile(fraction));
        let normal = |i: usize| {
            let gradient = edges.gradient(i, distances);
            let change = thickness.change_across(i, gradient);
            if change > 0.0 { gradient * change.recip() } else { Point::zero() }
        };
        for_chunks(&mut normals[..], GRAIN / 16, |nodes, normals| {
            for (i, found) in nodes.zip(normals) {
                let is_mixed = slope_on_profile(fractions[i]) > TRACE;
                *found = if is_mixed { normal(i) } else { Point::zero() };
            }
        });
        // This is what lets a contact line move on a wall without slip.
        for &BoundaryNode { node, outward, contact_cosine } in &self.boundary_nodes {
            let (Some(cosine), normal) = (contact_cosine, normals[node]) else { continue };
            normals[node] += outward * (cosine * normal.norm() - normal.dot(outward));
        }
        space.update_ghosts(normals);
        for_chunks(&mut tilts[..], GRAIN / 4, |places, tilts| {
            for (edge, tilt) in edges.all()[places].iter().zip(tilts) {
                let normal = (normals[edge.from as usize] + normals[edge.to as usize]) * 0.5;
                *tilt = (normal.dot(edge.offset) / 2.0).tanh();
            }
        });
    }

    fn sweep(&mut self, fractions: &mut [f64], volumes: &[f64], share: f64) {
        let Self {
            thickness: Thickness { edges, .. }, weights, tilts, scratch: before, moved, ..
        } = self;
        assign(before, 1.0, fractions);
        for_chunks((fractions, &mut moved[..]), GRAIN / 8, |nodes, (fractions, moved)| {
            for ((i, fraction), moved) in nodes.zip(fractions).zip(moved) {
                let (mut lost, mut carried) = (0.0, Point::zero());
                for k in edges.span(i) {
                    let Edge { to, offset, .. } = edges.all()[k];
                    let (here, there) = (before[i], before[to as usize]);
                    let (out, back) = (here * (1.0 - there), there * (1.0 - here));
                    let flux = weights[k] * ((1.0 + tilts[k]) * out - (1.0 - tilts[k]) * back);
                    lost += flux;
                    carried += offset * (flux / 2.0);
                }
                *fraction = (*fraction - lost * (share / volumes[i])).clamp(0.0, 1.0);
                *moved += carried * (share / volumes[i]);
            }
        });
    }
}
