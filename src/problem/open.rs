//! The traction `h = (μ∇u)n − pn` on open boundaries.

use std::ops::Range;

use super::boundary::Patch;
use super::data::{self, Data};
use crate::case::{Condition, Read, Traction};
use crate::fem::{Grid, SurfacePoint};
use crate::forms::Opening;
use crate::linalg::Point;
use crate::parallel::{Halo, any_rank};

pub struct OpenBoundary {
    parts: Vec<Part>,
    /// Whether no rank has an open face.
    pub is_closed: bool,
    pub openings: Vec<Opening>,
    /// At each open point.
    pub tractions: Vec<Point>,
    /// Linear unknowns, ascending.
    pub vertices: Vec<usize>,
    /// `−h·n` at each of those, from the parts that have a formula.
    pub applied_pressures: Vec<f64>,
    pub areas: Vec<f64>,
    /// For such lists, and for the quadratic unknowns on open faces.
    pub vertex_halo: Halo,
    pub node_halo: Halo,
}

struct Part {
    load: Load,
    points: Range<usize>,
    vertices: Vec<Vertex>,
}

enum Load {
    Hydrostatic,
    Pressure(Data),
    Vector(Data),
}

struct Vertex {
    /// Among all open vertices.
    index: usize,
    position: Point,
    normal: Point,
}

impl OpenBoundary {
    pub(super) fn new(grid: &Grid, patches: &[Patch], permeable: &[SurfacePoint]) -> Self {
        let open = patches.iter().filter_map(|patch| match &patch.entry.condition {
            Condition::Open(traction) => Some((patch, traction)),
            _ => None,
        });
        let points =
            &permeable[..open.clone().next_back().map_or(0, |(patch, _)| patch.points.end)];
        let vertices = points.iter().flat_map(|point| &point.linear).map(|shape| shape.0);
        let vertices = Vec::from_iter(grid.linear.halo().complete_set(vertices));
        let index = |unknown: usize| vertices.partition_point(|&other| other < unknown);

        let part = |(patch, traction): (&Patch, &Traction)| {
            let mut normals = vec![Point::zero(); vertices.len()];
            for point in &permeable[patch.points.clone()] {
                point
                    .linear
                    .iter()
                    .for_each(|&(unknown, _)| normals[index(unknown)] += point.normal);
            }
            let vertex = |(unknown, position)| Vertex {
                index: index(unknown),
                position,
                normal: normals[index(unknown)].unit(),
            };
            Part {
                load: match traction {
                    Traction::Hydrostatic => Load::Hydrostatic,
                    Traction::Pressure(p) => Load::Pressure(Data::scalar(p, data::Range::Finite)),
                    Traction::Vector(h) => Load::Vector(Data::vector(h)),
                },
                points: patch.points.clone(),
                vertices: patch.vertices(grid).into_iter().map(vertex).collect(),
            }
        };
        let parts: Vec<_> = open.map(part).collect();
        let opening = |part: &Part| Opening {
            points: part.points.clone(),
            is_given: !matches!(part.load, Load::Hydrostatic),
        };
        let vertex_halo =
            grid.linear.halo().mapped(|unknown| vertices.binary_search(&unknown).ok());
        let mut areas = vec![0.0; vertices.len()];
        for point in points {
            point.linear.iter().for_each(|&(i, shape)| areas[index(i)] += point.weight * shape);
        }
        vertex_halo.complete(&mut areas, 1);
        let nodes = points.iter().flat_map(|point| &point.quadratic).map(|shape| shape.0);
        Self {
            openings: parts.iter().map(opening).collect(),
            parts,
            is_closed: !any_rank(!points.is_empty()),
            tractions: vec![Point::zero(); points.len()],
            applied_pressures: vec![0.0; vertices.len()],
            areas,
            vertex_halo,
            node_halo: grid.quadratic.halo().around(nodes),
            vertices,
        }
    }

    pub(super) fn set_outflow_pressure(&mut self, permeable: &[SurfacePoint], pressure: &[f64]) {
        let outflows = self.parts.iter().filter(|part| matches!(part.load, Load::Hydrostatic));
        for index in outflows.flat_map(|part| part.points.clone()) {
            self.tractions[index] = permeable[index].normal * -permeable[index].scalar(pressure);
        }
    }

    pub(super) fn update(
        &mut self,
        grid: &Grid,
        permeable: &[SurfacePoint],
        time: f64,
    ) -> Read<()> {
        // Backwards, so that the first part wins a vertex that several have.
        for Part { load, points, vertices } in self.parts.iter().rev() {
            let (tractions, points) =
                (&mut self.tractions[points.clone()], &permeable[points.clone()]);
            let at_points = (points.len(), |k: usize| points[k].position);
            let at_vertices = (vertices.len(), |k: usize| vertices[k].position);
            let pressures = &mut self.applied_pressures;
            match load {
                Load::Hydrostatic => {}
                Load::Pressure(data) => {
                    data.evaluate(grid, at_points, time, |k, _, p| {
                        tractions[k] = points[k].normal * -p
                    })?;
                    data.evaluate(grid, at_vertices, time, |k, _, p| {
                        pressures[vertices[k].index] = p
                    })?;
                }
                Load::Vector(data) => {
                    data.evaluate(grid, at_points, time, |k, i, h| tractions[k][i] = h)?;
                    vertices.iter().for_each(|vertex| pressures[vertex.index] = 0.0);
                    data.evaluate(grid, at_vertices, time, |k, i, h| {
                        pressures[vertices[k].index] -= h * vertices[k].normal[i];
                    })?;
                }
            }
        }
        self.vertex_halo.complete(&mut self.applied_pressures, 1);
        Ok(())
    }
}
