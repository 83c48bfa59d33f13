//! The `force` and `torque` monitors: what the fluid exerts on a boundary, from the residual of the
//! momentum equation.
//!
//! Tested with a function `W` that is one at the boundary's nodes, that equation leaves the
//! integral of `W` times a traction. This converges about twice as fast as integrating the discrete
//! stress; John (2004) computes drag and lift in the same way. That stress is needed only where `W`
//! spills over onto the next wall, and where the velocity is free and there is no residual.

use crate::fem::{Location, Phase};
use crate::flow::unresolved_height;
use crate::formula::Variable;
use crate::sampling::Fields;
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
    faces: Vec<SampledFace>,
    /// The lever at each quadratic unknown at which `W` is one.
    levers: BTreeMap<usize, Lever>,
    /// The resultant of each quadratic shape function times the normal, on the monitored boundary.
    areas: Vec<(usize, Point)>,
    viscosity: Program,
    wetting: Option<Wetting>,
    /// The gravity, if there is a sharp interface. Its pressure lacks a part in curved cells.
    gravity: Option<Program>,
    /// Whether the momentum equation integrates the pressure by parts. The fractional step has `∇p`
    /// as it stands, so its residual holds no pressure on the boundary.
    has_pressure_by_parts: bool,
}

struct SampledFace {
    face: Face,
    points: Vec<SurfacePoint>,
    /// Whether it is part of the monitored boundary, and whether `W` leaves a residual on it.
    is_monitored: bool,
    is_tested: bool,
}

/// A quadrature point of such a face, with the fluid there.
struct Sample<'a> {
    location: Location,
    /// The outward normal times the area that the point stands for.
    area: Point,
    /// One on the monitored boundary itself, and zero elsewhere.
    monitored: Lever,
    /// The test function `W` here, or zero on a face that leaves no residual.
    tested: Lever,
    is_curved_slip: bool,
    phase: Option<Phase>,
    fields: Fields<'a>,
}

impl Force {
    /// The monitor of a `resultant` on these `faces`, which must be sorted.
    pub fn new(case: &Case, domain: &Discretisation, faces: &[Face], resultant: Resultant) -> Self {
        let Discretisation { grid, boundary, .. } = domain;
        let holds = |&face: &Face| boundary.kind(face) != FaceKind::Free;
        let unknowns = |face| grid.mesh.face_nodes(face).map(|node| grid.quadratic.unknown(node));
        let nodes = faces.iter().copied().filter(holds).flat_map(unknowns);
        let nodes = grid.quadratic.halo().update_ghosts_of_set(nodes);

        let (levers, mut sampled, mut areas) = (levers(grid, &nodes), Vec::new(), BTreeMap::new());
        for &face in grid.mesh.exterior.iter().filter(|face| grid.mesh.owns_cell(face.cell)) {
            let is_monitored = faces.binary_search(&face).is_ok();
            let is_tested = holds(&face) && unknowns(face).any(|unknown| nodes.contains(&unknown));
            if is_monitored || is_tested {
                let points = grid.surface_points(face).collect();
                sampled.push(SampledFace { face, points, is_monitored, is_tested });
            }
        }
        for point in sampled.iter().filter(|face| face.is_monitored).flat_map(|face| &face.points) {
            for &(unknown, shape) in &point.quadratic {
                *areas.entry(unknown).or_insert(Point::zero()) +=
                    resultant.of(lever_at(point.position), point.normal * (point.weight * shape));
            }
        }
        let constrained = boundary.constraints.unknowns();
        let owned = levers.iter().filter(|&(&node, _)| grid.quadratic.owns(node));
        Self {
            resultant,
            nodes: owned
                .filter_map(|(node, &lever)| Some((constrained.binary_search(node).ok()?, lever)))
                .collect(),
            faces: sampled,
            levers,
            gravity: case
                .flow
                .fluids
                .has_sharp_interface()
                .then(|| Program::new(&case.flow.gravity.value)),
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
        let mut gravity = Point::zero();
        if let Some(program) = &self.gravity {
            program.evaluate_at(1, |_| [0.0; 3], fields.time, |_, axis, g| gravity[axis] = g);
        }
        let mut samples = Vec::new();
        for sampled @ &SampledFace { face, is_monitored, .. } in &self.faces {
            samples.extend(self.samples(domain, fields, sampled, !reactions.is_empty()));
            let wetting = self
                .wetting
                .as_ref()
                .filter(|_| is_monitored && domain.boundary.kind(face) != FaceKind::Free);
            for (wetting, point) in wetting
                .into_iter()
                .flat_map(|wetting| sampled.points.iter().map(move |point| (wetting, point)))
            {
                let pull = wetting.pull(grid, (face, point), fields);
                on_fluid -= resultant.of(lever_at(point.position), pull * point.weight);
            }
        }
        for sample @ &Sample { location, area, monitored, tested, .. } in &samples {
            let [pressure, density] =
                [Variable::Pressure, Variable::Density].map(|of| sample.value(grid, of));
            let unresolved = density * unresolved_height(grid, gravity, location);
            on_fluid -= resultant.of(monitored, area * (pressure + unresolved));
            if !sample.is_curved_slip {
                // The residual's own share of the pressure, and what skew convection leaves out.
                let velocity = grid.velocity_at(sample.fields.velocity, location);
                let share =
                    if state.auxiliary.switches.inertia == Inertia::Paper { 0.5 } else { 0.0 };
                let pressure = if self.has_pressure_by_parts { pressure } else { 0.0 };
                on_fluid += resultant.of(
                    tested,
                    area * pressure + velocity * (density * velocity.dot(area) * share),
                );
            }
        }
        samples.retain(|sample| sample.monitored != sample.tested);
        let input = |k: usize, variable| samples[k].value(grid, variable);
        self.viscosity.evaluate(samples.len(), fields.time, input, |k, _, viscosity| {
            let Sample { location, area, monitored, tested, fields, .. } = samples[k];
            let gradient = grid
                .evaluator(location.cell, &location.basis(grid))
                .velocity(fields.velocity)
                .gradient;
            let stress = (gradient + gradient.transpose()) * viscosity;
            on_fluid += resultant.of(monitored - tested, stress.dot(area));
        });
        sums_over_ranks(&mut on_fluid.0);
        -on_fluid
    }

    /// The points of a face, split at any sharp interface. None is tested unless there `are_reactions`.
    fn samples<'a>(
        &self,
        Discretisation { grid, boundary, .. }: &Discretisation,
        fields: Fields<'a>,
        &SampledFace { face, ref points, is_monitored, is_tested }: &SampledFace,
        are_reactions: bool,
    ) -> Vec<Sample<'a>> {
        let sample = |reference: Point, area: Point, phase: Option<Phase>| {
            let location = Location { cell: face.cell, reference };
            let (nodes, basis) = (grid.mesh.nodes(face.cell), location.basis(grid));
            let monitored = lever_at(grid.mesh.map(face.cell, &basis).0) * f64::from(is_monitored);
            let on_face = grid.mesh.shape(face.cell).side_nodes(face.side);
            let shapes =
                grid.quadratic.condense(on_face.map(|k| (nodes[k], basis.quadratic[k].value)));
            let spilled =
                shapes.into_iter().filter_map(|(i, shape)| Some(*self.levers.get(&i)? * shape));
            let tested =
                if is_monitored { monitored } else { spilled.fold(Lever::zero(), |a, b| a + b) };
            Sample {
                location,
                area,
                monitored,
                tested: tested * f64::from(is_tested && are_reactions),
                is_curved_slip: boundary.kind(face) == FaceKind::CurvedSlip,
                phase,
                fields: phase.map_or(fields, |phase| fields.of_phase(phase)),
            }
        };
        match fields.cut_face(grid, face) {
            Some(cut) => cut
                .iter()
                .map(|&(at, normal)| sample(at.reference, normal * at.weight, Some(at.phase)))
                .collect(),
            None => points
                .iter()
                .map(|at| sample(at.location.reference, at.normal * at.weight, None))
                .collect(),
        }
    }
}

impl Sample<'_> {
    fn value(&self, grid: &Grid, variable: Variable) -> f64 {
        self.fields.in_phase(
            grid,
            self.location.cell,
            &self.location.basis(grid),
            self.phase,
            variable,
        )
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
