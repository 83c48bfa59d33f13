//! A named scalar's conditions, bound to the faces of the boundary.
//!
//! A conducting scalar takes a given value at the nodes. All other conditions are weak: they bring
//! in `supply − factor s` per area and time.

use std::collections::BTreeSet;
use std::ops::Range;

use super::medium::Medium;
use crate::case::{DEFAULT, InputResult, Mark, NamedScalar, ScalarCondition, ScalarEntry};
use crate::discretisation::Discretisation;
use crate::fem::{Constraints, Degree, Grid, ScalarView, SurfacePoint};
use crate::formula::{Formula, Program};
use crate::linalg::Matrix;
use crate::mesh::Face;
use crate::parallel::{Float, any_rank, bounds_over_ranks, sum_over_ranks};
use crate::sampling::{Data, Fields, ValidRange};
use crate::transport::ScalarHistory;
use crate::transport::inflow::{enters, value_that_was_there};

pub struct Conditions {
    /// The points of all faces that have an entry or that fluid may cross.
    pub points: Vec<BoundaryPoint>,
    parts: Vec<Part>,
    /// The nodes with given values.
    pub held: Constraints,
    /// The batches that have such nodes, or `None` if no rank has any.
    pub held_batches: Option<Vec<bool>>,
    /// A field with the given values at those nodes.
    given: Vec<f64>,
    /// Whether given fluxes take any of the scalar out, and bring any in.
    has_flux: (bool, bool),
}

pub struct BoundaryPoint {
    pub at: SurfacePoint,
    pub face: Face,
    /// Its place among the permeable points.
    permeable: Option<usize>,
    pub is_held: bool,
    /// The value that flows in, if the case gives one.
    entering: Option<f64>,
    /// The entry's own `supply` and `factor`, without those of the inflow.
    given: (f64, f64),
    pub supply: f64,
    pub factor: f64,
    /// `capacity a·n`
    pub carrying: f64,
    /// How uncertain that is, relative to the other points. The fractional step's velocity is off
    /// on open faces, and a capacity that varies is off wherever it crosses.
    pub leeway: f64,
    /// The conductivity, where the value is held.
    pub conductivity: f64,
}

/// The faces of one entry.
struct Part {
    points: Range<usize>,
    law: Law,
}

enum Law {
    /// A value at these quadratic unknowns, each with a node of the entry's faces.
    Held(Data, Vec<(usize, u32)>),
    Inflow(Data),
    Flux(Data),
    Transfer {
        coefficient: Data,
        ambient: Data,
    },
}

/// Each entry with its faces. A smaller boundary wins the faces that it shares with a larger one.
fn assign<'a>(
    domain: &Discretisation,
    scalar: &'a NamedScalar,
) -> InputResult<Vec<(&'a ScalarEntry, Vec<Face>)>> {
    let Discretisation { grid, boundary, .. } = domain;
    let mut free = BTreeSet::from_iter(boundary.outer_faces());
    for face in &boundary.axis {
        free.remove(face);
    }
    let mut claims = Vec::new();
    for entry in &scalar.boundaries {
        let is_default = entry.boundary.value == DEFAULT;
        let mut faces = match is_default {
            true => free.iter().copied().collect(),
            false => {
                boundary.faces(grid, &entry.boundary).map_err(|error| error.marking(Mark::Name))?
            }
        };
        faces.retain(|face| free.contains(face));
        let size = sum_over_ranks(
            faces.iter().filter(|face| grid.mesh.owns_cell(face.cell)).count() as f64,
        );
        if size == 0.0 && !is_default {
            let cause = "this boundary is periodic or lies on the axis, and so takes no condition";
            return Err(entry.boundary.key.error(cause, "remove this entry").marking(Mark::Name));
        }
        claims.push(((is_default, size as usize), entry, faces));
    }
    claims.sort_by_key(|claim| claim.0);
    claims.iter_mut().for_each(|claim| claim.2.retain(|face| free.remove(face)));
    Ok(claims.into_iter().map(|(_, entry, faces)| (entry, faces)).collect())
}

impl BoundaryPoint {
    fn of_face(domain: &Discretisation, face: Face, is_held: bool) -> impl Iterator<Item = Self> {
        let mut places = domain.boundary.permeable_range(face).unwrap_or_default();
        domain.grid.surface_points(face).map(move |at| Self {
            at,
            face,
            permeable: places.next(),
            is_held,
            entering: None,
            given: (0.0, 0.0),
            supply: 0.0,
            factor: 0.0,
            carrying: 0.0,
            leeway: 0.0,
            conductivity: 0.0,
        })
    }

    /// What leaves here per area and time, apart from conduction through a held value.
    pub fn leaving(&self, values: &[f64]) -> f64 {
        (self.carrying + self.factor) * self.at.scalar(ScalarView::quadratic(values)) - self.supply
    }
}

impl Conditions {
    pub fn new(domain: &Discretisation, scalar: &NamedScalar) -> InputResult<Self> {
        let (grid, mut unclaimed) = (&domain.grid, BTreeSet::new());
        unclaimed.extend(domain.boundary.patches.iter().flat_map(|patch| &patch.faces));
        let (mut points, mut parts, mut held) = (Vec::new(), Vec::new(), BTreeSet::new());
        let finite = |formula| Data::scalar(formula, ValidRange::Finite);
        for (entry, faces) in assign(domain, scalar)? {
            let law = match &entry.condition {
                ScalarCondition::Value(value) if scalar.conducts() => {
                    let nodes = faces.iter().flat_map(|&face| grid.mesh.face_nodes(face));
                    let nodes = grid.quadratic.regular(nodes);
                    Law::Held(finite(value), nodes.filter(|node| held.insert(node.0)).collect())
                }
                ScalarCondition::Value(value) => Law::Inflow(finite(value)),
                ScalarCondition::Flux(flux) => Law::Flux(finite(flux)),
                ScalarCondition::Transfer { coefficient, ambient } => Law::Transfer {
                    coefficient: Data::scalar(coefficient, ValidRange::NonNegative),
                    ambient: finite(ambient),
                },
            };
            let start = points.len();
            for face in faces {
                unclaimed.remove(&face);
                points.extend(BoundaryPoint::of_face(domain, face, matches!(law, Law::Held(..))));
            }
            parts.push(Part { points: start..points.len(), law });
        }
        points.extend(
            unclaimed.into_iter().flat_map(|face| BoundaryPoint::of_face(domain, face, false)),
        );
        let held = grid.quadratic.halo().update_ghosts_of_set(held);
        let cells = (0..grid.mesh.cells()).filter(|&cell| {
            grid.mesh.support(cell).any(|node| held.contains(&grid.quadratic.unknown(node)))
        });
        let held_batches = any_rank(!held.is_empty()).then(|| grid.batches_with(cells));
        Ok(Self {
            given: vec![0.0; held_batches.as_ref().map_or(0, |_| grid.quadratic.len())],
            held: Constraints::of_scalar(held.into_iter().collect()),

            has_flux: (false, false),
            points,
            parts,
            held_batches,
        })
    }

    /// Evaluates the entries at a `time`, and widens the `bounds` to their values.
    pub fn evaluate(&mut self, grid: &Grid, time: f64, bounds: &mut (f64, f64)) -> InputResult<()> {
        let (mut fluxes, mut widen) = ((0.0, 0.0), |value: f64| *bounds = widened(*bounds, value));
        for Part { points, law } in &self.parts {
            let points = &mut self.points[points.clone()];
            let mut at_points = |data: &Data, each: &mut dyn FnMut(&mut BoundaryPoint, f64)| {
                let places = Vec::from_iter(points.iter().map(|point| point.at.position));
                data.evaluate(grid, (places.len(), |k| places[k]), time, |k, _, value| {
                    each(&mut points[k], value)
                })
            };
            match law {
                Law::Held(data, nodes) => {
                    let at = (nodes.len(), |k: usize| grid.mesh.position(nodes[k].1));
                    data.evaluate(grid, at, time, |k, _, value| {
                        self.given[nodes[k].0] = value;
                        widen(value);
                    })?;
                }
                Law::Inflow(data) => {
                    at_points(data, &mut |point, value| point.entering = Some(value))?
                }
                Law::Flux(data) => at_points(data, &mut |point, flux| {
                    (point.given.0, fluxes) = (flux, widened(fluxes, flux));
                })?,
                Law::Transfer { coefficient, ambient } => {
                    at_points(coefficient, &mut |point, value| point.given.1 = value)?;
                    at_points(ambient, &mut |point, value| {
                        point.given.0 = point.given.1 * value;
                        widen(value);
                    })?;
                }
            }
        }
        let fluxes = bounds_over_ranks(fluxes);
        self.has_flux = (fluxes.0 < 0.0, fluxes.1 > 0.0);
        Ok(())
    }

    /// Sets all terms for the time of the `fields`, a `velocity` and the scalar's `old` values.
    pub fn update(
        &mut self,
        domain: &Discretisation,
        medium: &Medium,
        fields: Fields,
        (velocity, old): (&[f64], &[f64]),
        ScalarHistory { bounds, held_inflow }: &mut ScalarHistory,
    ) -> InputResult<()> {
        let grid = &domain.grid;
        self.evaluate(grid, fields.time, bounds)?;
        let (open, is_uniform) =
            (domain.boundary.open_points().len(), medium.capacity.formula.as_constant().is_some());
        let is_crossed = |point: &BoundaryPoint| point.permeable.is_some();
        self.sample(grid, fields, &medium.capacity.formula, is_crossed, |point, capacity| {
            point.carrying = capacity * point.at.normal_velocity(velocity);
            let is_open = point.permeable.is_some_and(|place| place < open);
            point.leeway = if is_uniform { is_open.into() } else { point.carrying.abs() };
        });
        self.sample(
            grid,
            fields,
            &medium.conductivity.formula,
            |point| point.is_held,
            |point, value| {
                point.conductivity = value;
            },
        );
        for point in self.points.iter_mut().filter(|point| !point.is_held) {
            (point.supply, point.factor) = point.given;
            let Some(place) = point.permeable else { continue };
            let value = point.entering.unwrap_or_else(|| {
                value_that_was_there(
                    &point.at,
                    velocity,
                    ScalarView::quadratic(old),
                    &mut held_inflow[place],
                )
            });
            if enters(&point.at, velocity) {
                point.supply -= point.carrying * value;
                point.factor -= point.carrying;
                *bounds = widened(*bounds, value);
            }
        }
        *bounds = bounds_over_ranks(*bounds);
        if self.held_batches.is_some() {
            // Values that jump would otherwise leave their bounds between the nodes.
            grid.quadratic.update_ghosts(&mut self.given);
            domain.quadratic_scalars().clamp_at(self.held.unknowns(), &mut self.given, *bounds);
            grid.quadratic.update_ghosts(&mut self.given);
        }
        Ok(())
    }

    /// Hands `each` of the `wanted` points its value of a formula.
    fn sample(
        &mut self,
        grid: &Grid,
        fields: Fields,
        formula: &Formula,
        wanted: impl Fn(&BoundaryPoint) -> bool,
        each: impl Fn(&mut BoundaryPoint, f64),
    ) {
        let mut points = Vec::from_iter(self.points.iter_mut().filter(|point| wanted(point)));
        let locations = Vec::from_iter(points.iter().map(|point| point.at.location));
        let input = |k: usize, variable| fields.at(grid, locations[k], variable);
        Program::new([formula])
            .evaluate(locations.len(), fields.time, input, |k, _, value| each(points[k], value));
    }

    /// Gives the held nodes their values.
    pub fn impose(&self, values: &mut [f64]) {
        self.held.unknowns().iter().for_each(|&i| values[i] = self.given[i]);
    }

    /// Moves the `bounds` well beyond the `solution`, on each side to which a given flux drives it.
    /// The scalar has had this `range` so far.
    pub fn make_room_for_fluxes(
        &self,
        grid: &Grid,
        solution: &[f64],
        range: (f64, f64),
        bounds: &mut (f64, f64),
    ) {
        if self.has_flux == (false, false) {
            return;
        }
        let (least, greatest) = grid.bounds(ScalarView::quadratic(solution));
        let room = greatest.max(range.1) - least.min(range.0);
        if self.has_flux.0 {
            bounds.0 = bounds.0.min(least - room);
        }
        if self.has_flux.1 {
            bounds.1 = bounds.1.max(greatest + room);
        }
    }

    pub fn add_supply(&self, grid: &Grid, load: &mut [f64]) {
        for point in self.points.iter().filter(|point| point.supply != 0.0) {
            point.at.add_scalar(Degree::Quadratic, load, point.supply);
        }
        grid.quadratic.update_ghosts(load);
    }

    /// Adds `⟨factor x, q⟩` to `y`.
    pub fn add_image<T: Float>(&self, grid: &Grid, x: &[T], y: &mut [T]) {
        for BoundaryPoint { at, factor, .. } in
            self.points.iter().filter(|point| point.factor != 0.0)
        {
            at.add_scalar(Degree::Quadratic, y, factor * at.scalar(ScalarView::quadratic(x)));
        }
        grid.quadratic.update_ghosts(y);
    }

    pub fn add_diagonal(&self, grid: &Grid, diagonal: &mut [f32]) {
        for BoundaryPoint { at, factor, .. } in
            self.points.iter().filter(|point| point.factor != 0.0)
        {
            at.quadratic
                .iter()
                .for_each(|&(i, shape)| diagonal[i] += (factor * at.weight * shape * shape) as f32);
        }
        grid.quadratic.update_ghosts(diagonal);
    }

    /// Adds `⟨factor x, q⟩`, lumped, to the `matrix` of the coarse level.
    pub fn add_lumped(&self, grid: &Grid, matrix: &mut Matrix) {
        for BoundaryPoint { at, factor, .. } in
            self.points.iter().filter(|point| point.factor != 0.0)
        {
            let nodes = if grid.is_stretched { &at.quadratic } else { &at.linear };
            for &(i, _) in nodes {
                *matrix.entry_mut(i, i) += factor * at.weight / nodes.len() as f64;
            }
        }
    }
}

fn widened((least, greatest): (f64, f64), value: f64) -> (f64, f64) {
    (least.min(value), greatest.max(value))
}
