//! The `force` monitor: the force of the fluid on a boundary, from the residual of the momentum
//! equation.
//!
//! Tested with a function `W` that is one at the boundary's nodes, that equation leaves the
//! integral of `W` times a traction. This converges about twice as fast as integrating the discrete
//! stress; John (2004) computes drag and lift in the same way. That stress is needed only where `W`
//! spills over onto the next wall, and where the velocity is free and there is no residual.

use std::collections::BTreeMap;

use super::{Gauge, per_axis};
use crate::boundary::FaceKind;
use crate::case::{Case, Inertia, Scheme};
use crate::discretisation::Discretisation;
use crate::fem::SurfacePoint;
use crate::formula::Program;
use crate::interface::Wetting;
use crate::linalg::Point;
use crate::mesh::Face;
use crate::parallel::sums_over_ranks;
use crate::state::State;

pub struct Force {
    /// The nodes of `W`, by their places among the constrained unknowns.
    nodes: Vec<usize>,
    samples: Vec<Sample>,
    /// The integral of each quadratic shape function times the normal, over the monitored boundary.
    areas: Vec<(usize, Point)>,
    viscosity: Program,
    wetting: Option<Wetting>,
    /// Whether the momentum equation integrates the pressure by parts. The fractional step has `∇p`
    /// as it stands, so its residual holds no pressure on the boundary.
    has_pressure_by_parts: bool,
}

struct Sample {
    face: Face,
    point: SurfacePoint,
    /// One on the monitored boundary itself, and zero elsewhere.
    own: f64,
    /// The test function `W` here, or zero on a face that leaves no residual.
    tested: f64,
    is_curved_slip: bool,
}

impl Force {
    /// The monitor of the force on these `faces`, which must be sorted.
    pub fn new(case: &Case, domain: &Discretisation, faces: &[Face]) -> Self {
        let Discretisation { grid, boundary, .. } = domain;
        let holds = |&face: &Face| boundary.kind(face) != FaceKind::Free;
        let unknowns = |face| grid.mesh.face_nodes(face).map(|node| grid.quadratic.unknown(node));
        let nodes = faces.iter().copied().filter(holds).flat_map(unknowns);
        let nodes = grid.quadratic.halo().update_ghosts_of_set(nodes);

        let mut samples = Vec::new();
        for &face in grid.mesh.exterior.iter().filter(|face| grid.mesh.owns_cell(face.cell)) {
            let is_own = faces.binary_search(&face).is_ok();
            let is_tested = holds(&face) && unknowns(face).any(|unknown| nodes.contains(&unknown));
            if is_own || is_tested {
                samples.extend(grid.surface_points(face).map(|point| {
                    let shapes = point.quadratic.iter().filter(|node| nodes.contains(&node.0));
                    let tested = if is_own { 1.0 } else { shapes.map(|node| node.1).sum() };
                    let is_curved_slip = boundary.kind(face) == FaceKind::CurvedSlip;
                    Sample {
                        face,
                        own: is_own.into(),
                        tested: tested * f64::from(is_tested),
                        is_curved_slip,
                        point,
                    }
                }));
            }
        }
        let mut areas = BTreeMap::new();
        for Sample { point, own, .. } in &samples {
            for &(unknown, shape) in &point.quadratic {
                *areas.entry(unknown).or_insert(Point::zero()) +=
                    point.normal * (point.weight * own * shape);
            }
        }
        let constrained = boundary.constraints.unknowns();
        let owned = nodes.iter().filter(|&&node| grid.quadratic.owns(node));
        Self {
            nodes: owned.filter_map(|node| constrained.binary_search(node).ok()).collect(),
            samples,
            areas: areas.into_iter().collect(),
            viscosity: Program::new([case.flow.fluids.viscosity()]),
            wetting: Wetting::new(case, boundary),
            has_pressure_by_parts: case.time.scheme != Scheme::FractionalStep,
        }
    }

    /// The force on the boundary. Before the first step there are no reactions, and the stress is
    /// integrated as it stands.
    fn evaluate(&self, domain: &Discretisation, state: &State) -> Point {
        let (grid, fields, reactions) = (&domain.grid, state.fields(), &state.newest().reactions);
        let tested = |sample: &Sample| if reactions.is_empty() { 0.0 } else { sample.tested };
        let nodal = self.nodes.iter().filter_map(|&node| reactions.get(node));
        let mut on_fluid = nodal.fold(Point::zero(), |sum, &reaction| sum + reaction);

        if let Some(hydrostatic) = &state.auxiliary.hydrostatic {
            for &(unknown, area) in &self.areas {
                on_fluid -= area * grid.beyond_linear(&hydrostatic.potential, unknown);
            }
        }
        for sample @ Sample { face, point, own, is_curved_slip, .. } in &self.samples {
            let pressure = point.scalar(fields.pressure);
            on_fluid -= point.normal * (point.weight * own * pressure);
            if let Some(wetting) = &self.wetting
                && domain.boundary.kind(*face) != FaceKind::Free
            {
                let pull = wetting.pull(grid, (*face, point), fields.composition);
                on_fluid -= pull * (point.weight * own);
            }
            if !is_curved_slip {
                // The residual's own share of the pressure, and what skew convection leaves out.
                let velocity = point.velocity(fields.velocity);
                let share =
                    if state.auxiliary.switches.inertia == Inertia::Paper { 0.5 } else { 0.0 };
                let half_flux = point.scalar(fields.density) * velocity.dot(point.normal) * share;
                let pressure = if self.has_pressure_by_parts { pressure } else { 0.0 };
                on_fluid += (point.normal * pressure + velocity * half_flux)
                    * (point.weight * tested(sample));
            }
        }

        let viscous: Vec<_> = self.samples.iter().filter(|s| s.own != tested(s)).collect();
        let input = |k: usize, variable| fields.at(grid, viscous[k].point.location, variable);
        self.viscosity.evaluate(viscous.len(), fields.time, input, |k, _, viscosity| {
            let (point, share) = (&viscous[k].point, viscous[k].own - tested(viscous[k]));
            let basis = point.location.basis(grid);
            let gradient =
                grid.evaluator(point.location.cell, &basis).velocity(fields.velocity).gradient;
            on_fluid += (gradient + gradient.transpose()).dot(point.normal)
                * (viscosity * point.weight * share);
        });
        sums_over_ranks(&mut on_fluid.0);
        -on_fluid
    }
}

impl Gauge for Force {
    fn columns(&self, dimension: usize) -> Vec<String> {
        per_axis("", dimension).collect()
    }

    fn read(&self, domain: &Discretisation, state: &State, _: &[f64]) -> Vec<Option<f64>> {
        self.evaluate(domain, state).0[..domain.grid.dimension()]
            .iter()
            .copied()
            .map(Some)
            .collect()
    }
}
