//! The terms on the faces of cells at the interface.
//!
//! Whole cells have the pressure as `−(p, ∇·w)`, and cut cells as `(∇p, w)`. Where the two meet, and
//! on the boundary, cut cells therefore get `−⟨p, w·n⟩` and its transpose. On the boundary each phase
//! also has its own share of the tractions, of the resistance to backflow, and of a wall's friction.

use super::CutInput;
use super::bulk::force;
use super::cell::add_at_point;
use super::walls::Walls;
use super::weight::unresolved_height;
use crate::boundary::{FaceKind, wall_velocities};
use crate::case::{Condition, InputResult};
use crate::fem::CutSpaces;
use crate::fem::{Location, PackedPoints, Phase, SidePoint, side_rule};
use crate::flow::forms::transposed_stress;
use crate::flow::friction::LEAST_LENGTH;
use crate::flow::nodal_forces::NodalForces;
use crate::linalg::{Point, Tensor, Vector, VectorAndGradient};
use crate::mesh::Basis;
use crate::mesh::Face;
use crate::parallel::Real;
use crate::sampling::Data;

/// The least slip length at a contact line, in depths of the wall's cell.
const CONTACT_SLIP: f64 = 0.25;

/// The places of the coefficients at a point.
const NORMAL: usize = 0;
const PRESSURE: usize = 3;
const WALL_PRESSURE: usize = 4;
const WALL_FRICTION: usize = 5;
const OPEN_VISCOSITY: usize = 6;
const OPEN_FRICTION: usize = 7;
const COEFFICIENTS: usize = 16;

pub(super) struct FacePoints {
    pub points: PackedPoints<COEFFICIENTS>,
    /// Whether any point lies on the boundary, and so may have terms of the velocity.
    pub has_boundary: bool,
}

#[derive(Clone, Copy)]
pub(super) struct BoundaryPoint {
    face: Face,
    at: SidePoint,
    normal: Point,
    /// The factor of `⟨p, w·n⟩`.
    pressure: f64,
    /// What sliding nodes add to that factor. They let a little through a curved wall, where the
    /// pressure must do no work.
    wall_pressure: f64,
    inverse_slip_length: f64,
    wall_velocity: Point,
    is_open: bool,
    open_friction: Tensor<f64, 3>,
    traction: Point,
}

impl FacePoints {
    /// The vector that multiplies `p w` and `u q`. Without `friction`, it leaves a wall's force.
    #[inline(always)]
    pub fn flux<R: Real, const D: usize>(&self, pack: usize, friction: bool) -> Vector<R, D> {
        let mut factor: R = self.points.scalar(pack, PRESSURE);
        if friction {
            factor += self.points.scalar(pack, WALL_PRESSURE);
        }
        self.points.vector(pack, NORMAL) * factor
    }

    /// `μ/L`
    #[inline(always)]
    pub fn wall_friction<R: Real>(&self, pack: usize) -> R {
        self.points.scalar(pack, WALL_FRICTION)
    }

    /// What an open boundary takes from its traction.
    #[inline(always)]
    pub fn open_terms<R: Real, const D: usize>(
        &self,
        pack: usize,
        u: VectorAndGradient<R, D>,
    ) -> Vector<R, D> {
        let stress = transposed_stress(self.points.scalar(pack, OPEN_VISCOSITY), u.gradient);
        self.points.tensor(pack, OPEN_FRICTION).dot(u.value)
            - stress.dot(self.points.vector(pack, NORMAL))
    }
}

impl BoundaryPoint {
    fn new(face: Face, at: SidePoint, normal: Point, pressure: f64) -> Self {
        Self {
            face,
            at,
            normal,
            pressure,
            wall_pressure: 0.0,
            inverse_slip_length: 0.0,
            wall_velocity: Point::zero(),
            is_open: false,
            open_friction: Tensor::zero(),
            traction: Point::zero(),
        }
    }

    fn location(&self) -> Location {
        Location { cell: self.face.cell, reference: self.at.reference }
    }
}

/// Collective: the points of the `near` cells on the boundary, in the order of their cells.
pub(super) fn boundary_points(
    input: &CutInput,
    near: &[usize],
    walls: &Walls,
) -> InputResult<Vec<BoundaryPoint>> {
    let CutInput { grid, boundary, .. } = *input;
    let mut by_entry = vec![Vec::new(); boundary.entries.len()];
    let faces = near.iter().flat_map(|&cell| grid.faces(cell));
    for face in faces.filter(|&face| grid.across(face).is_none()) {
        if let Some(index) = boundary.entry_of(face) {
            by_entry[index].extend(on_face(
                input,
                face,
                &boundary.entries[index].0.condition,
                walls,
            ));
        }
    }
    for (index, points) in by_entry.iter_mut().enumerate() {
        add_given_values(input, index, points)?;
    }
    let mut points = by_entry.concat();
    points.sort_by_key(|point| point.face.cell);
    Ok(points)
}

fn on_face(
    input: &CutInput,
    face: Face,
    condition: &Condition,
    walls: &Walls,
) -> Vec<BoundaryPoint> {
    let CutInput { grid, boundary, level_set, .. } = *input;
    let (is_cut, is_curved) =
        (level_set.is_cut[face.cell], boundary.kind(face) == FaceKind::CurvedSlip);
    let is_released =
        !condition.slips() && !condition.is_open() && walls.has_released_node(grid, face);
    let is_crossed = [0, 1].iter().all(|&phase| level_set.touches(grid, face, phase));
    let (length, least) = match *condition {
        Condition::Navier { length, .. } if is_crossed => (length, CONTACT_SLIP),
        Condition::Navier { length, .. } => (length, LEAST_LENGTH),
        _ if is_released => (0.0, CONTACT_SLIP),
        _ if is_cut => (f64::INFINITY, 0.0),
        _ => return Vec::new(),
    };
    let map = grid.cell_map(face.cell);
    let point = |(at, normal): (SidePoint, Point)| {
        let mapped = map.at(at.reference);
        let depth = mapped.inverse_jacobian.dot(normal).norm().recip();
        let mut point = BoundaryPoint {
            wall_pressure: is_released.into(),
            inverse_slip_length: length.max(least * depth).recip(),
            is_open: condition.is_open(),
            ..BoundaryPoint::new(face, at, normal, -f64::from(is_cut && !is_curved))
        };
        if point.is_open {
            resist_backflow(input, mapped.position, &mut point);
        }
        point
    };
    level_set.cut_face(grid, face).points.into_iter().map(point).collect()
}

/// Gives a point the resistance of the face's nearest usual one, for the density of its own phase.
fn resist_backflow(input: &CutInput, position: Point, point: &mut BoundaryPoint) {
    let (usual, range) = (input.boundary.open_points(), input.boundary.permeable_range(point.face));
    let distance = |&k: &usize| (usual[k].position - position).norm();
    let nearest = range.unwrap_or_default().min_by(|a, b| distance(a).total_cmp(&distance(b)));
    if let Some((k, resistance)) = nearest.and_then(|k| Some((k, input.form.resistance.get(k)?))) {
        let factor = input.density(point.at.phase) / usual[k].scalar(input.form.density);
        (point.open_friction, point.traction) =
            (resistance.friction * factor, resistance.traction * factor);
    }
}

/// Collective: evaluates the wall velocity or the traction of the boundary's entry with this `index`.
fn add_given_values(
    input: &CutInput,
    index: usize,
    points: &mut [BoundaryPoint],
) -> InputResult<()> {
    let (grid, entry, time) = (input.grid, &input.boundary.entries[index].0, input.fields.time);
    let position =
        |point: &BoundaryPoint| grid.cell_map(point.face.cell).at(point.at.reference).position;
    match (&entry.condition, input.forces) {
        (Condition::Navier { velocity: Some(velocity), .. }, _) => {
            let places = Vec::from_iter(points.iter().map(|at| (position(at), at.normal)));
            let velocities = wall_velocities(grid, &Data::vector(velocity), &places, time)?;
            points
                .iter_mut()
                .zip(velocities)
                .for_each(|(at, velocity)| at.wall_velocity = velocity);
        }
        (Condition::Velocity(velocity), _) if entry.is_wall => {
            let places = Vec::from_iter(points.iter().map(position));
            Data::vector(velocity).evaluate(
                grid,
                (places.len(), |k| places[k]),
                time,
                |k, axis, u| {
                    points[k].wall_velocity[axis] = u;
                },
            )?;
        }
        (Condition::Open(given), Some(forces)) => {
            let places = Vec::from_iter(points.iter().map(|at| (at.location(), at.normal)));
            let tractions =
                forces.tractions.at(grid, input.boundary, given, &places, forces.gravity)?;
            for (point, traction) in points.iter_mut().zip(tractions) {
                let height = unresolved_height(grid, forces.gravity, point.location());
                point.traction +=
                    traction + point.normal * (input.density(point.at.phase) * height);
            }
        }
        _ => {}
    }
    Ok(())
}

/// The coefficients on the faces of a phase's part of a cell, and the drag of moving walls on its
/// nodes. Adds the tractions to the `load` on those.
pub(super) fn prepare(
    input: &CutInput,
    cell: usize,
    phase: Phase,
    on_boundary: &[BoundaryPoint],
    load: &mut [Point],
) -> (FacePoints, Vec<Point>) {
    let grid = input.grid;
    let later = &on_boundary[on_boundary.partition_point(|point| point.face.cell < cell)..];
    let in_cell = later.iter().take_while(|point| point.face.cell == cell);
    let mut points = Vec::from_iter(in_cell.filter(|point| point.at.phase == phase).copied());
    let viscosities = input.viscosities(cell, &Vec::from_iter(points.iter().map(|point| point.at)));
    let has_boundary = !points.is_empty();
    add_points_beside_whole_cells(input, cell, phase, &mut points);
    let mut drag = vec![Point::zero(); load.len()];
    let points = PackedPoints::new(grid, cell, points.len(), |q| {
        let (point, mut values) = (&points[q], [0.0; COEFFICIENTS]);
        values[NORMAL..PRESSURE].copy_from_slice(&point.normal.0);
        (values[PRESSURE], values[WALL_PRESSURE]) = (point.pressure, point.wall_pressure);
        if let Some(viscosity) = viscosities.get(q) {
            values[WALL_FRICTION] = viscosity.plain * point.inverse_slip_length;
            values[OPEN_VISCOSITY] = viscosity.plain * f64::from(point.is_open);
            values[OPEN_FRICTION..]
                .copy_from_slice(point.open_friction.0.map(|row| row.0).as_flattened());
            let dragging = point.wall_velocity * values[WALL_FRICTION];
            add_at_point(grid, point.location(), force(dragging * point.at.weight), &mut drag);
            add_at_point(grid, point.location(), force(point.traction * point.at.weight), load);
        }
        (point.at.reference, point.at.weight, values)
    });
    (FacePoints { points, has_boundary }, drag)
}

/// Adds the points on the faces between a cut cell and the whole ones of a phase.
fn add_points_beside_whole_cells(
    CutInput { grid, level_set, .. }: &CutInput,
    cell: usize,
    phase: Phase,
    points: &mut Vec<BoundaryPoint>,
) {
    let is_whole = |other: Face| {
        !level_set.is_cut[other.cell] && level_set.phase_of(grid, other.cell) == phase
    };
    let map = grid.cell_map(cell);
    let faces = grid.faces(cell).filter(|_| level_set.is_cut[cell]);
    for face in faces.filter(|&face| grid.across(face).is_some_and(is_whole)) {
        points.extend(side_rule(grid.mesh.shape(cell), face.side).map(|(reference, area)| {
            let mapped = map.at(reference);
            let area = mapped.area(area);
            let weight = area.norm() * grid.symmetry.circumference(mapped.position);
            BoundaryPoint::new(face, SidePoint { reference, weight, phase }, area.unit(), -1.0)
        }));
    }
}

/// `⟨w, n⟩` on the faces of this rank's cut cells that fluid may cross.
pub(super) fn outflow(
    input: &CutInput,
    spaces: &CutSpaces,
    points: &[BoundaryPoint],
) -> NodalForces {
    let (CutInput { grid, boundary, level_set, .. }, mut areas) = (*input, Vec::new());
    for &BoundaryPoint { face, at, normal, .. } in points {
        if level_set.is_cut[face.cell]
            && grid.mesh.owns_cell(face.cell)
            && boundary.permeable_range(face).is_some()
        {
            let (shape, nodes) = (grid.mesh.shape(face.cell), grid.mesh.nodes(face.cell));
            let basis = Basis::at(shape, at.reference);
            areas.extend(shape.side_nodes(face.side).map(|k| {
                let unknown = spaces.quadratic.index(grid.quadratic.unknown(nodes[k]), at.phase);
                (unknown, normal * (at.weight * basis.quadratic[k].value))
            }));
        }
    }
    areas
}
