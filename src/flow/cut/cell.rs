//! The terms of one cell at or beside the interface, as coefficients at packs of points.

use super::CutInput;
use super::bulk::{self, BulkPoints};
use super::faces::{self, BoundaryPoint, FacePoints};
use super::nitsche::{self, InterfacePoints};
use crate::fem::{CutSpace, CutSpaces, Grid, Location, PHASES, Phase, SidePoint};
use crate::formula::Program;
use crate::linalg::{Point, VectorAndGradient};
use crate::sampling::PointValues;

pub struct CellTerms {
    pub cell: usize,
    /// The volume of the whole cell.
    pub(super) volume: f64,
    /// One for each phase, if the cell is cut. A whole cell has one, whose bulk the cell loop
    /// applies: it is here for the preconditioner.
    pub(super) sides: Vec<Side>,
    pub(super) interface: Option<InterfacePoints>,
}

/// The part of a cell that one phase fills.
pub(super) struct Side {
    pub phase: Phase,
    /// The phase's unknowns at the cell's nodes, and at its vertices.
    pub velocity_unknowns: Vec<usize>,
    pub pressure_unknowns: Vec<usize>,
    pub volume: f64,
    /// `ρb₀/τ`
    pub mass: f64,
    /// The geometric mean of the phase's viscosity in the cell.
    pub viscosity: f64,
    pub bulk: BulkPoints,
    pub faces: FacePoints,
}

/// The right side at the nodes of one side after another. Either may be empty.
#[derive(Default)]
pub(super) struct Loads {
    pub forces: Vec<Point>,
    pub friction: Vec<Point>,
}

/// A viscosity, and what it comes to with the thickening that is implicit too.
#[derive(Clone, Copy, Default)]
pub(super) struct Viscosity {
    pub plain: f64,
    pub implicit: f64,
}

impl CellTerms {
    pub(super) fn new(
        input: &CutInput,
        spaces: &CutSpaces,
        cell: usize,
        on_boundary: &[BoundaryPoint],
        spurious: &[Point],
    ) -> (Self, Loads) {
        let CutInput { grid, level_set, .. } = *input;
        let (all, cut) = (level_set.points_in(grid, cell), level_set.index_of(cell));
        let only = level_set.phase_of(grid, cell);
        let (mut sides, mut loads) = (Vec::new(), Loads::default());
        for phase in if cut.is_some() { 0..PHASES } else { only..only + 1 } {
            let points = Vec::from_iter(all.iter().copied().filter(|at| at.phase == phase));
            let viscosities = input.viscosities(cell, &points);
            let (bulk, mut forces) = bulk::prepare(input, cell, phase, &points, &viscosities);
            let (faces, friction) = faces::prepare(input, cell, phase, on_boundary, &mut forces);
            loads.forces.extend(forces.into_iter().filter(|_| cut.is_some()));
            loads.friction.extend(friction);
            let in_space = |space, cut_space: &CutSpace| {
                Vec::from_iter(grid.unknowns_in(space, cell).map(|i| cut_space.index(i, phase)))
            };
            sides.push(Side {
                phase,
                velocity_unknowns: in_space(&grid.quadratic, &spaces.quadratic),
                pressure_unknowns: in_space(&grid.linear, &spaces.linear),
                volume: points.iter().map(|at| at.weight).sum(),
                mass: input.form.rate * input.density(phase),
                viscosity: input.mean_viscosity(cell, phase, &viscosities),
                bulk,
                faces,
            });
        }
        if loads.friction.iter().all(|force| *force == Point::zero()) {
            loads.friction.clear();
        }
        let interface =
            cut.map(|index| nitsche::prepare(input, index, spurious[index], &mut loads.forces));
        let volume = sides.iter().map(|side| side.volume).sum();
        (Self { cell, volume, sides, interface }, loads)
    }

    pub fn is_cut(&self) -> bool {
        self.interface.is_some()
    }

    /// The velocity's unknowns on one side after another.
    pub fn velocity_unknowns(&self) -> impl Iterator<Item = usize> + Clone {
        self.sides.iter().flat_map(|side| side.velocity_unknowns.iter().copied())
    }

    pub fn pressure_unknowns(&self) -> impl Iterator<Item = usize> + Clone {
        self.sides.iter().flat_map(|side| side.pressure_unknowns.iter().copied())
    }

    pub(super) fn side(&self, phase: Phase) -> Option<&Side> {
        self.sides.iter().find(|side| side.phase == phase)
    }
}

impl CutInput<'_> {
    /// Hands `each` the index of a point, an output of a `program`, and its value there.
    pub(super) fn evaluate(
        &self,
        program: &Program,
        cell: usize,
        points: &[SidePoint],
        each: impl FnMut(usize, usize, f64),
    ) {
        PointValues::evaluate(self.grid, self.fields, program, cell, points, each);
    }

    pub(super) fn viscosities(&self, cell: usize, points: &[SidePoint]) -> Vec<Viscosity> {
        let mut all = vec![Viscosity::default(); points.len()];
        if self.form.viscosity.is_some() {
            self.evaluate(self.material.viscosity_program(), cell, points, |q, output, value| {
                all[q].implicit = value;
                all[q].plain = if output == 0 { value } else { all[q].plain };
            });
        }
        all
    }

    /// The geometric mean of a phase's `viscosities`. A sliver may have none, and then takes that at
    /// the cell's middle.
    fn mean_viscosity(&self, cell: usize, phase: Phase, viscosities: &[Viscosity]) -> f64 {
        let Some(first) = viscosities.first() else {
            let reference = self.grid.mesh.shape(cell).middle();
            return self.viscosities(cell, &[SidePoint { reference, weight: 0.0, phase }])[0]
                .implicit;
        };
        if viscosities.iter().all(|other| other.implicit == first.implicit) {
            return first.implicit;
        }
        let sum: f64 = viscosities.iter().map(|here| here.implicit.ln()).sum();
        (sum / viscosities.len() as f64).exp()
    }
}

/// Adds `factors.value · w + factors.gradient : ∇w` at one point to the `forces` on a cell's nodes.
pub(super) fn add_at_point(
    grid: &Grid,
    Location { cell, reference }: Location,
    factors: VectorAndGradient<f64, 3>,
    forces: &mut [Point],
) {
    let mapped = grid.cell_map(cell).at(reference);
    let factors = factors.with_hoop_factors(grid.symmetry.inverse_radius(mapped.position));
    grid.mesh.shape(cell).for_quadratic_shapes(reference, |node, shape| {
        forces[node] +=
            factors.value * shape.value + factors.gradient.dot(mapped.gradient(shape.gradient));
    });
}
