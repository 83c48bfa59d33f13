//! The friction `⟨μ/L (u − U), w⟩` on a wall with a slip length `L` and a velocity `U`, which is
//! Navier's condition. The constraints keep the fluid from crossing that wall.

use super::face_term::FaceTerm;
use super::nodal_forces::{NodalForces, add_forces};
use crate::boundary::wall_velocities;
use crate::case::{Case, Condition, InputResult};
use crate::discretisation::Discretisation;
use crate::fem::{Grid, Location};
use crate::formula::Program;
use crate::linalg::{Matrix, Point};
use crate::mesh::Face;
use crate::parallel::{Float, Halo};
use crate::sampling::{Data, Fields};

/// The least slip length, in depths of the wall's cells. A shorter one would change the flow by
/// next to nothing, and drown the other terms.
pub(super) const LEAST_LENGTH: f64 = 1e-4;

pub struct WallFriction {
    walls: Vec<Wall>,
    viscosity: Program,
    components: usize,
    /// The ghost exchange for the walls' quadratic unknowns.
    halo: Halo,
    /// `⟨μ/L u, w⟩` on the faces of one wall after another.
    faces: Vec<FaceTerm>,
    /// `⟨μ/L U, w⟩` on each of those.
    loads: Vec<NodalForces>,
}

struct Wall {
    faces: Vec<WallFace>,
    velocity: Option<Data>,
}

struct WallFace {
    face: Face,
    slip_length: f64,
    points: Vec<WallPoint>,
}

#[derive(Clone, Copy)]
struct WallPoint {
    location: Location,
    position: Point,
    normal: Point,
    area: f64,
}

impl WallFriction {
    /// The friction of a case's walls, or `None` unless one has a slip length.
    pub fn new(
        case: &Case,
        Discretisation { grid, boundary, .. }: &Discretisation,
    ) -> Option<Self> {
        let walls = Vec::from_iter(boundary.entries.iter().filter_map(|(entry, faces)| {
            let Condition::Navier { length, velocity } = &entry.condition else { return None };
            let faces = faces.iter().map(|&face| WallFace::new(grid, face, *length)).collect();
            Some(Wall { faces, velocity: velocity.as_ref().map(Data::vector) })
        }));
        let nodes = walls
            .iter()
            .flat_map(|wall| &wall.faces)
            .flat_map(|own| grid.mesh.face_nodes(own.face));
        (!walls.is_empty()).then_some(())?;
        Some(Self {
            halo: grid
                .quadratic
                .halo()
                .around(nodes.flat_map(|node| grid.quadratic.terms(node)).map(|term| term.0)),
            walls,
            viscosity: Program::new([case.flow.fluids.viscosity()]),
            components: grid.velocity_components(),
            faces: Vec::new(),
            loads: Vec::new(),
        })
    }

    /// Evaluates the viscosity of the `fields` on the walls, and the walls' velocities at that
    /// time.
    pub fn update(&mut self, grid: &Grid, fields: Fields) -> InputResult<()> {
        (self.faces, self.loads) = Default::default();
        for Wall { faces, velocity } in &self.walls {
            let points = Vec::from_iter(faces.iter().flat_map(|face| &face.points));
            let mut viscosities = Vec::new();
            let input = |k: usize, variable| fields.at(grid, points[k].location, variable);
            self.viscosity
                .evaluate(points.len(), fields.time, input, |_, _, value| viscosities.push(value));
            let places = Vec::from_iter(points.iter().map(|at| (at.position, at.normal)));
            let velocities = velocity
                .as_ref()
                .map(|own| wall_velocities(grid, own, &places, fields.time))
                .transpose()?;
            let mut k = 0;
            for WallFace { face, slip_length, points } in faces {
                let mut load = Vec::new();
                let mut term = FaceTerm { unknowns: Vec::new(), rows: Vec::new() };
                let (locals, nodes) =
                    (grid.mesh.shape(face.cell).side_nodes(face.side), grid.mesh.nodes(face.cell));
                for point in points {
                    let (basis, friction) =
                        (point.location.basis(grid), viscosities[k] / slip_length * point.area);
                    let shapes = grid
                        .quadratic
                        .condense(locals.clone().map(|k| (nodes[k], basis.quadratic[k].value)));
                    if term.unknowns.is_empty() {
                        term.unknowns.extend(shapes.iter().map(|shape| shape.0));
                    }
                    for (unknown, shape) in shapes {
                        term.rows.push(friction.sqrt() * shape);
                        load.extend(
                            velocities.as_ref().map(|own| (unknown, own[k] * (friction * shape))),
                        );
                    }
                    k += 1;
                }
                self.faces.push(term);
                self.loads.push(load);
            }
        }
        Ok(())
    }

    /// Fails if a wall would not slide along itself at this `time`.
    pub fn check_velocities(&self, grid: &Grid, time: f64) -> InputResult<()> {
        self.walls.iter().try_for_each(|Wall { faces, velocity }| {
            let places =
                faces.iter().flat_map(|face| &face.points).map(|at| (at.position, at.normal));
            velocity.as_ref().map_or(Ok(()), |own| {
                wall_velocities(grid, own, &Vec::from_iter(places), time).map(drop)
            })
        })
    }

    /// The places of the faces, but for those of each cell that `is_left_out`. That may be empty.
    fn kept(&self, is_left_out: &[bool]) -> impl Iterator<Item = usize> {
        let faces = self.walls.iter().flat_map(|wall| &wall.faces).take(self.faces.len());
        faces.zip(0..).filter(|at| is_left_out.get(at.0.face.cell) != Some(&true)).map(|at| at.1)
    }

    /// Adds `factor ⟨μ/L u, w⟩`, but for each cell that `is_left_out`.
    pub fn apply<T: Float>(
        &self,
        is_left_out: &[bool],
        factor: f64,
        velocity: &[T],
        momentum: &mut [T],
    ) {
        for k in self.kept(is_left_out) {
            self.faces[k]
                .apply(self.components, factor, velocity, |place, entry| momentum[place] += entry);
        }
        self.halo.update_ghosts(momentum, self.components);
    }

    /// Adds `share ⟨μ/L U, w⟩`, but for each cell that `is_left_out`.
    pub fn add_load(&self, is_left_out: &[bool], share: f64, momentum: &mut [f64]) {
        self.kept(is_left_out)
            .for_each(|k| add_forces(self.components, &self.loads[k], share, momentum));
        self.halo.update_ghosts(momentum, self.components);
    }

    /// Adds to the `diagonal` of one component's operator.
    pub fn add_diagonal(&self, diagonal: &mut [f32]) {
        self.faces
            .iter()
            .flat_map(FaceTerm::diagonal)
            .for_each(|(i, entry)| diagonal[i] += entry as f32);
        self.halo.update_ghosts(diagonal, 1);
    }

    /// Adds the friction, lumped, to one component's `matrix` on linear elements: on the cells or,
    /// if they are stretched, on their subcells.
    pub fn add_lumped(&self, grid: &Grid, matrix: &mut Matrix) {
        for (wall, term) in self.walls.iter().flat_map(|wall| &wall.faces).zip(&self.faces) {
            let total: f64 = term
                .rows
                .chunks_exact(term.unknowns.len())
                .map(|row| row.iter().sum::<f64>().powi(2))
                .sum();
            let unknowns = match grid.is_stretched {
                true => term.unknowns.clone(),
                false => grid
                    .mesh
                    .face_vertices(wall.face)
                    .map(|node| grid.linear.unknown(node))
                    .collect(),
            };
            unknowns.iter().for_each(|&i| *matrix.entry_mut(i, i) += total / unknowns.len() as f64);
        }
    }
}

impl WallFace {
    fn new(grid: &Grid, face: Face, slip_length: f64) -> Self {
        let depth = grid.surface_points(face).map(|at| at.depth).fold(0.0, f64::max);
        let points = grid.surface_points(face).map(|at| WallPoint {
            location: at.location,
            position: at.position,
            normal: at.normal,
            area: at.weight,
        });
        Self { face, slip_length: slip_length.max(LEAST_LENGTH * depth), points: points.collect() }
    }
}
