//! The traction `h = (μ∇u)n − pn` on open boundaries, at one time.

use super::Ambient;
use super::open::OpenBoundary;
use super::{Boundary, OpeningKind, OutflowPressure, Patch};
use crate::case::{Condition, InputResult, Traction};
use crate::fem::Location;
use crate::fem::{Degree, Grid, SurfacePoint};
use crate::linalg::Point;
use crate::parallel::Halo;
use crate::sampling::{Data, ValidRange};

/// At a point of a face, the shape functions of all other vertices are below this.
const ON_FACE: f64 = 1e-14;

pub struct Tractions {
    /// One part for each opening.
    parts: Vec<Part>,
    /// The traction `h` at each open quadrature point.
    pub at_points: Vec<Point>,
    /// The applied pressure `−h·n` at each open node.
    pub node_pressures: Vec<f64>,
    /// The applied pressure `−h·n` at each open vertex.
    pub vertex_pressures: Vec<f64>,
    /// The ghost exchange for arrays with an entry for each open node.
    halo: Halo,
    /// The hydrostatic pressure on outflows. `None` without outflows or without gravity.
    outflow: Option<OutflowPressure>,
    /// Whether the hydrostatic correction bears what a linear pressure cannot, so that the
    /// tractions leave it out.
    is_corrected: bool,
    /// The fluid outside the outflows, if it has a sharp interface.
    ambient: Option<Ambient>,
    /// Whether the applied pressure is linear between the vertices, as the pressure with a sharp
    /// interface is in a fluid at rest.
    is_linear: bool,
    /// The time for which the values were last updated.
    time: Option<f64>,
}

struct Part {
    load: Load,
    nodes: Vec<Node>,
}

enum Load {
    Hydrostatic,
    Pressure(Data),
    Vector(Data),
}

struct Node {
    /// The node's index among all open nodes.
    index: usize,
    position: Point,
    normal: Point,
}

impl Tractions {
    pub fn new(
        grid: &Grid,
        boundary: &Boundary,
        outflow: Option<OutflowPressure>,
        is_corrected: bool,
        is_linear: bool,
        ambient: Option<&Ambient>,
    ) -> Self {
        let open = &boundary.open;
        Self {
            parts: boundary
                .patches
                .iter()
                .map_while(|patch| Part::new(grid, boundary, patch))
                .collect(),
            at_points: vec![Point::zero(); open.point_count],
            node_pressures: vec![0.0; open.nodes.len()],
            vertex_pressures: vec![0.0; open.vertices.len()],
            halo: grid.quadratic.halo().mapped(|node| open.nodes.binary_search(&node).ok()),
            outflow,
            is_corrected,
            is_linear,
            ambient: ambient.filter(|ambient| ambient.interface.is_some()).cloned(),
            time: None,
        }
    }

    pub fn update(&mut self, grid: &Grid, boundary: &Boundary, time: f64) -> InputResult<()> {
        if boundary.is_closed() || self.time.take() == Some(time) {
            self.time = Some(time);
            return Ok(());
        }
        let (open, points) = (&boundary.open, boundary.open_points());
        self.apply_weight(grid, boundary, time)?;
        // Backwards, so that the first part wins a node that several have.
        for (Part { load, nodes }, opening) in self.parts.iter().zip(&open.openings).rev() {
            let tractions = &mut self.at_points[opening.points.clone()];
            let (points, pressures) = (&points[opening.points.clone()], &mut self.node_pressures);
            let at_points = (points.len(), |k: usize| points[k].position);
            let at_nodes = (nodes.len(), |k: usize| nodes[k].position);
            match load {
                Load::Hydrostatic => {}
                Load::Pressure(data) => {
                    data.evaluate(grid, at_points, time, |k, _, p| {
                        tractions[k] = points[k].normal * -p
                    })?;
                    data.evaluate(grid, at_nodes, time, |k, _, p| pressures[nodes[k].index] = p)?;
                }
                Load::Vector(data) => {
                    data.evaluate(grid, at_points, time, |k, i, h| tractions[k][i] = h)?;
                    nodes.iter().for_each(|node| pressures[node.index] = 0.0);
                    data.evaluate(grid, at_nodes, time, |k, i, h| {
                        pressures[nodes[k].index] -= h * nodes[k].normal[i];
                    })?;
                }
            }
        }
        self.halo.update_ghosts(&mut self.node_pressures, 1);
        for (k, &vertex) in open.vertices.iter().enumerate() {
            self.vertex_pressures[k] = self.at_unknown(grid, open, Degree::Linear, vertex);
        }
        for (k, point) in points.iter().enumerate().filter(|_| self.is_corrected) {
            let [quadratic, linear] = [Degree::Quadratic, Degree::Linear]
                .map(|degree| self.pressure(grid, open, degree, point));
            self.at_points[k] += point.normal * (quadratic - linear);
        }
        for (k, point) in points.iter().enumerate().filter(|_| self.is_linear) {
            let pressure = self.pressure(grid, open, Degree::Linear, point);
            self.at_points[k] = point.tangential(self.at_points[k]) - point.normal * pressure;
        }
        self.time = Some(time);
        Ok(())
    }

    /// Collective: the traction at any `places` of an opening with this `given` one, each with its
    /// normal. The values must be up to date, and `gravity` is that of their time.
    pub fn at(
        &self,
        grid: &Grid,
        boundary: &Boundary,
        given: &Traction,
        places: &[(Location, Point)],
        gravity: Point,
    ) -> InputResult<Vec<Point>> {
        let position =
            |k: usize| grid.cell_map(places[k].0.cell).at(places[k].0.reference).position;
        let (all, time) = ((places.len(), position), self.time.unwrap_or(0.0));
        let mut tractions = vec![Point::zero(); places.len()];
        match (Load::of(given), &self.ambient) {
            (Load::Pressure(data), _) => {
                data.evaluate(grid, all, time, |k, _, p| tractions[k] = places[k].1 * -p)?
            }
            (Load::Vector(data), _) => {
                data.evaluate(grid, all, time, |k, i, h| tractions[k][i] = h)?
            }
            (Load::Hydrostatic, None) => {}
            // The pressure has a kink where the ambient interface is.
            (Load::Hydrostatic, Some(ambient)) => {
                for (k, &(at, normal)) in places.iter().enumerate() {
                    let vertices = grid.mesh.vertices(at.cell).zip(at.basis(grid).linear);
                    for (node, shape) in vertices.filter(|vertex| vertex.1.value > ON_FACE) {
                        let pressure = self.at_unknown(
                            grid,
                            &boundary.open,
                            Degree::Quadratic,
                            grid.quadratic.unknown(node),
                        );
                        let height = gravity.dot(position(k) - grid.mesh.position(node));
                        let rise = ambient.mean_density_to(grid, node, at) * height;
                        tractions[k] -= normal * (shape.value * (pressure + rise));
                    }
                }
            }
        }
        Ok(tractions)
    }

    /// Gives all open nodes the hydrostatic pressure, and outflows its traction.
    fn apply_weight(&mut self, grid: &Grid, boundary: &Boundary, time: f64) -> InputResult<()> {
        match &mut self.outflow {
            Some(outflow) => outflow.evaluate(grid, time, &mut self.node_pressures)?,
            None => self.node_pressures.fill(0.0),
        }
        let (open, points) = (&boundary.open, boundary.open_points());
        let degree = if self.is_corrected { Degree::Quadratic } else { Degree::Linear };
        let outflows = open.openings.iter().filter(|opening| opening.kind == OpeningKind::Outflow);
        for k in outflows.flat_map(|opening| opening.points.clone()) {
            self.at_points[k] = points[k].normal * -self.pressure(grid, open, degree, &points[k]);
        }
        Ok(())
    }

    /// The nodes' pressures, interpolated with the shape functions of this `degree`.
    fn pressure(&self, grid: &Grid, open: &OpenBoundary, degree: Degree, at: &SurfacePoint) -> f64 {
        let term = |&(i, shape): &(usize, f64)| shape * self.at_unknown(grid, open, degree, i);
        at.shapes(degree).iter().map(term).sum()
    }

    fn at_unknown(&self, grid: &Grid, open: &OpenBoundary, degree: Degree, unknown: usize) -> f64 {
        let node = grid.quadratic.unknown(grid.space(degree).node(unknown));
        self.node_pressures[open.node_index(node)]
    }
}

impl Part {
    /// The load and the nodes of a patch, or `None` if the patch is not open.
    fn new(grid: &Grid, boundary: &Boundary, patch: &Patch) -> Option<Self> {
        let (open, Condition::Open(traction)) = (&boundary.open, &patch.entry.condition) else {
            return None;
        };
        let mut normals = vec![Point::zero(); open.nodes.len()];
        for point in &boundary.permeable[patch.points.clone()] {
            point.quadratic.iter().for_each(|&(i, _)| normals[open.node_index(i)] += point.normal);
        }
        let node = |(unknown, position)| {
            let index = open.node_index(unknown);
            Node { index, position, normal: normals[index].unit() }
        };
        Some(Self {
            load: Load::of(traction),
            nodes: patch.nodes(grid).into_iter().map(node).collect(),
        })
    }
}

impl Load {
    fn of(traction: &Traction) -> Self {
        match traction {
            Traction::Hydrostatic => Self::Hydrostatic,
            Traction::Pressure(formula) | Traction::TotalPressure(formula) => {
                Self::Pressure(Data::scalar(formula, ValidRange::Finite))
            }
            Traction::Vector(formulas) => Self::Vector(Data::vector(formulas)),
        }
    }
}
