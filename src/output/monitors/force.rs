//! The `force` and `torque` monitors: what the fluid exerts on a boundary, from the residual of the
//! momentum equation.
//!
//! Tested with a function `W` that is one at the boundary's nodes, that equation leaves the
//! integral of `W` times a traction. This converges about twice as fast as integrating the discrete
//! stress; John (2004) computes drag and lift in the same way. That stress is needed only where `W`
//! spills over onto the next wall, and where the velocity is free and there is no residual.

use std::collections::{BTreeMap, BTreeSet};

use super::Gauge;
use super::resultant::{Lever, Resultant, lever_at};
use crate::boundary::FaceKind;
use crate::case::{Case, Inertia, Scheme};
use crate::discretisation::Discretisation;
use crate::fem::{Grid, SurfacePoint};
use crate::formula::Program;
use crate::interface::Wetting;
use crate::linalg::Point;
use crate::mesh::Face;
use crate::parallel::sums_over_ranks;
use crate::state::State;

pub struct Force {
    resultant: Resultant,
    /// The nodes of `W`, by their places among the constrained unknowns.
    nodes: Vec<(usize, Lever)>,
    samples: Vec<Sample>,
    /// The resultant of each quadratic shape function times the normal, on the monitored boundary.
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
    own: Lever,
    /// The test function `W` here, or zero on a face that leaves no residual.
    tested: Lever,
    is_curved_slip: bool,
}

impl Force {
    /// The monitor of a `resultant` on these `faces`, which must be sorted.
    pub fn new(case: &Case, domain: &Discretisation, faces: &[Face], resultant: Resultant) -> Self {
        let Discretisation { grid, boundary, .. } = domain;
        let holds = |&face: &Face| boundary.kind(face) != FaceKind::Free;
        let unknowns = |face| grid.mesh.face_nodes(face).map(|node| grid.quadratic.unknown(node));
        let nodes = faces.iter().copied().filter(holds).flat_map(unknowns);
        let nodes = grid.quadratic.halo().update_ghosts_of_set(nodes);

        let (levers, mut samples) = (levers(grid, &nodes), Vec::new());
        for &face in grid.mesh.exterior.iter().filter(|face| grid.mesh.owns_cell(face.cell)) {
            let is_own = faces.binary_search(&face).is_ok();
            let is_tested = holds(&face) && unknowns(face).any(|unknown| nodes.contains(&unknown));
            if is_own || is_tested {
                samples.extend(grid.surface_points(face).map(|point| {
                    let own = lever_at(point.position) * f64::from(is_own);
                    let shapes = point
                        .quadratic
                        .iter()
                        .filter_map(|(i, shape)| Some(*levers.get(i)? * *shape));
                    let tested =
                        if is_own { own } else { shapes.fold(Lever::zero(), |a, b| a + b) };
                    let is_curved_slip = boundary.kind(face) == FaceKind::CurvedSlip;
                    Sample {
                        face,
                        own,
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
                    resultant.of(*own, point.normal * (point.weight * shape));
            }
        }
        let constrained = boundary.constraints.unknowns();
        let owned = levers.into_iter().filter(|&(node, _)| grid.quadratic.owns(node));
        Self {
            resultant,
            nodes: owned
                .filter_map(|(node, lever)| Some((constrained.binary_search(&node).ok()?, lever)))
                .collect(),
            samples,
            areas: areas.into_iter().collect(),
            viscosity: Program::new([case.flow.fluids.viscosity()]),
            wetting: Wetting::new(case, boundary),
            has_pressure_by_parts: case.time.scheme != Scheme::FractionalStep,
        }
    }

    /// The resultant on the boundary. Before the first step there are no reactions, and the stress
    /// is integrated as it stands.
    fn evaluate(&self, domain: &Discretisation, state: &State) -> Point {
        let (grid, fields, reactions) = (&domain.grid, state.fields(), &state.newest().reactions);
        let tested =
            |sample: &Sample| if reactions.is_empty() { Lever::zero() } else { sample.tested };
        let resultant = self.resultant;
        let nodal = self
            .nodes
            .iter()
            .filter_map(|&(node, lever)| Some(resultant.of(lever, *reactions.get(node)?)));
        let mut on_fluid = nodal.fold(Point::zero(), |sum, reaction| sum + reaction);

        if let Some(hydrostatic) = &state.auxiliary.hydrostatic {
            for &(unknown, area) in &self.areas {
                on_fluid -= area * grid.beyond_linear(&hydrostatic.potential, unknown);
            }
        }
        for sample @ Sample { face, point, own, is_curved_slip, .. } in &self.samples {
            let pressure = point.scalar(fields.pressure);
            on_fluid -= resultant.of(*own, point.normal * (point.weight * pressure));
            if let Some(wetting) = &self.wetting
                && domain.boundary.kind(*face) != FaceKind::Free
            {
                let pull = wetting.pull(grid, (*face, point), fields);
                on_fluid -= resultant.of(*own, pull * point.weight);
            }
            if !is_curved_slip {
                // The residual's own share of the pressure, and what skew convection leaves out.
                let velocity = point.velocity(fields.velocity);
                let share =
                    if state.auxiliary.switches.inertia == Inertia::Paper { 0.5 } else { 0.0 };
                let half_flux = point.scalar(fields.density) * velocity.dot(point.normal) * share;
                let pressure = if self.has_pressure_by_parts { pressure } else { 0.0 };
                on_fluid += resultant.of(
                    tested(sample),
                    (point.normal * pressure + velocity * half_flux) * point.weight,
                );
            }
        }

        let viscous: Vec<_> = self.samples.iter().filter(|s| s.own != tested(s)).collect();
        let input = |k: usize, variable| fields.at(grid, viscous[k].point.location, variable);
        self.viscosity.evaluate(viscous.len(), fields.time, input, |k, _, viscosity| {
            let (point, lever) = (&viscous[k].point, viscous[k].own - tested(viscous[k]));
            let basis = point.location.basis(grid);
            let gradient =
                grid.evaluator(point.location.cell, &basis).velocity(fields.velocity).gradient;
            let stress = (gradient + gradient.transpose()) * viscosity;
            on_fluid += resultant.of(lever, stress.dot(point.normal) * point.weight);
        });
        sums_over_ranks(&mut on_fluid.0);
        -on_fluid
    }
}

/// The lever at each of the boundary's quadratic `unknowns`. That of periodic twins acts between
/// them.
fn levers(grid: &Grid, unknowns: &BTreeSet<usize>) -> BTreeMap<usize, Lever> {
    let nodes =
        BTreeSet::from_iter(grid.mesh.exterior.iter().flat_map(|&face| grid.mesh.face_nodes(face)));
    let mut sums = BTreeMap::new();
    for (unknown, node) in
        grid.quadratic.regular(nodes.into_iter()).filter(|at| unknowns.contains(&at.0))
    {
        *sums.entry(unknown).or_insert(Lever::zero()) += lever_at(grid.mesh.position(node));
    }
    sums.values_mut().for_each(|sum| *sum = *sum * sum[3].recip());
    sums
}

impl Gauge for Force {
    fn columns(&self, grid: &Grid) -> Vec<String> {
        self.resultant.columns(grid)
    }

    fn read(&self, domain: &Discretisation, state: &State, _: &[f64]) -> Vec<Option<f64>> {
        let values = self.resultant.values(&domain.grid, self.evaluate(domain, state));
        values.into_iter().map(Some).collect()
    }
}
