//! The flow's equations in the cells that a sharp interface cuts. Each phase `k` has a velocity and
//! a pressure of its own there, and the usual momentum equation on its part `Ωₖ` of the cell. What
//! the cell loop leaves out is then
//!
//! ```text
//! Σₖ momentum(uₖ, wₖ) + (∇pₖ, wₖ) + (uₖ, ∇qₖ)      on Ωₖ             bulk.rs
//! Nitsche's terms, and surface tension             on the interface  nitsche.rs, tension.rs
//! the pressure's flux, friction and tractions      on faces          faces.rs
//! ghost penalties                                  between cells     ghost_penalty.rs
//! ```
//!
//! `docs/method/cut-cells.md` has the method and its sources.

mod bulk;
mod cell;
mod faces;
mod fragments;
mod ghost_penalty;
mod matrices;
mod net_force;
mod nitsche;
mod operator;
mod penalty;
mod tension;

mod walls;
mod weight;

pub use cell::CellTerms;
pub use matrices::{CellMatrix, SchurEntry};
pub use nitsche::velocity_shares;
pub use operator::Terms;
pub use penalty::Penalty;
pub use weight::unresolved_height;

use super::Linearisation;
use super::material::Material;
use super::nodal_forces::{NodalForces, add_forces};
use crate::boundary::{Boundary, SlipWallCorrection, Tractions};
use crate::case::InputResult;
use crate::fem::{Constraints, CutSpaces, FieldKind, Grid, LevelSet, PHASES, Phase};
use crate::interface::SharpInterface;
use crate::linalg::Point;
use crate::parallel::{map_in_order, sum_over_ranks};
use crate::sampling::Fields;

/// On several ranks, the layers of the overlap in which cut cells get their terms.
const LAYERS_WITH_TERMS: u8 = 4;

/// A field of each phase.
pub type PerPhase<'a> = [&'a [f64]; PHASES];

/// What the terms of cut cells are made from.
#[derive(Clone, Copy)]
pub struct CutInput<'a> {
    pub grid: &'a Grid,
    pub boundary: &'a Boundary,
    pub level_set: &'a LevelSet,
    /// The form of the momentum equation. Its fields are those of whole cells.
    pub form: Linearisation<'a>,
    pub material: &'a Material,
    /// The fields that the material's formulas see.
    pub fields: Fields<'a>,
    pub advecting: PerPhase<'a>,
    pub past: &'a [PastVelocity<'a>],
    /// The velocities of the fixed nodes that are not at rest.
    pub prescribed: &'a [(usize, Point)],
    /// `None` leaves out all but inertia and viscosity.
    pub forces: Option<Forces<'a>>,
}

/// An earlier level of the velocity.
#[derive(Clone, Copy)]
pub struct PastVelocity<'a> {
    /// Its weight in the time derivative.
    pub weight: f64,
    /// How long before the new level it was.
    pub age: f64,
    pub velocities: PerPhase<'a>,
}

#[derive(Clone, Copy)]
pub struct Forces<'a> {
    pub interface: &'a SharpInterface,
    pub gravity: Point,
    pub tractions: &'a Tractions,
    /// The pressures of the latest level.
    pub pressures: PerPhase<'a>,
    /// `θτ`, if the change of the interface's forces in a step is implicit.
    pub response_time: Option<f64>,
}

/// The terms of all cut cells, on the unknowns of their [`CutSpaces`].
pub struct CutTerms {
    pub spaces: CutSpaces,
    pub is_cut: Vec<bool>,
    /// Whether each cell is cut or touches a cut one. The walls of those have their friction here.
    pub is_near: Vec<bool>,
    /// Whether each batch has such a cell.
    pub batches: Vec<bool>,
    pub constraints: Constraints,
    /// The velocities of the nodes that a moving boundary holds.
    pub prescribed: Vec<(usize, Point)>,
    /// The correction without the faces of cut cells, if it has any.
    pub slip_correction: Option<SlipWallCorrection>,
    /// The part of each phase's hydrostatic pressure that a linear one lacks in curved cells.
    pub hydrostatic: Option<Vec<f64>>,
    /// The terms of the near cells, in ascending order.
    pub cells: Vec<CellTerms>,
    pub velocity_penalties: Vec<Penalty>,
    /// Each with the densities and the viscosities that it stands for in the Schur complement.
    pressure_penalties: Vec<ghost_penalty::PressurePenalty>,
    load: NodalForces,
    /// The load by which moving walls drag the fluid along.
    friction_load: NodalForces,
    /// The forces that only a wall takes up.
    wall_load: NodalForces,
    continuity_load: Vec<(usize, f64)>,
    /// `⟨w, n⟩` on the faces of this rank's cut cells that fluid may cross.
    outflow: NodalForces,
}

impl CutInput<'_> {
    fn density(&self, phase: Phase) -> f64 {
        self.fields.mixture.density_at(phase as f64)
    }

    fn gravity(&self) -> Point {
        self.forces.map_or(Point::zero(), |forces| forces.gravity)
    }

    /// The cut cells that matter to this rank, and all that touch them, in ascending order.
    fn near_cells(&self) -> Vec<usize> {
        let Self { grid, level_set, .. } = *self;
        let matters = |cell| grid.unknowns(cell).any(|i| grid.layer(i) < LAYERS_WITH_TERMS);
        let mut is_in_cut_cell = vec![false; grid.quadratic.len()];
        let cut = level_set.cut.iter().map(|cut| cut.cell);
        cut.clone().flat_map(|cell| grid.unknowns(cell)).for_each(|i| is_in_cut_cell[i] = true);
        let mut cells =
            level_set.cells_beside(grid, |cell| grid.unknowns(cell).any(|i| is_in_cut_cell[i]));
        cells.extend(cut);
        cells.retain(|&cell| matters(cell));
        cells.sort_unstable();
        cells
    }
}

impl CutTerms {
    /// Collective.
    pub fn new(input: &CutInput) -> InputResult<Self> {
        let CutInput { grid, boundary, level_set, .. } = *input;
        let (spaces, near) = (CutSpaces::new(grid, level_set), input.near_cells());
        let walls = walls::Walls::new(input, &spaces, &near);
        let on_boundary = faces::boundary_points(input, &near, &walls)?;
        let net_forces = net_force::spurious_pressures(input);
        let built = map_in_order(near.len(), 16, |range| {
            let of_cell = |&cell| CellTerms::new(input, &spaces, cell, &on_boundary, &net_forces);
            Vec::from_iter(near[range].iter().map(of_cell))
        });
        let (mut cells, mut load, mut friction_load) = (Vec::new(), Vec::new(), Vec::new());
        for (terms, loads) in built.into_iter().flatten() {
            load.extend(terms.velocity_unknowns().zip(loads.forces));
            friction_load.extend(terms.velocity_unknowns().zip(loads.friction));
            cells.push(terms);
        }
        let mut is_near = vec![false; level_set.is_cut.len()];
        near.iter().for_each(|&cell| is_near[cell] = true);
        let links = ghost_penalty::links(input, &cells);
        let (mut velocity_penalties, mut pressure_penalties) =
            ghost_penalty::between_cells(input, &spaces, &cells, &links);
        let fragments = fragments::Fragments::new(input, &spaces, &cells, &links);
        velocity_penalties.extend(fragments.velocity_penalties);
        pressure_penalties.extend(fragments.pressure_penalties);
        Ok(Self {
            is_cut: level_set.is_cut.clone(),
            is_near,
            batches: grid.batches_with(near.into_iter()),
            constraints: walls.constraints,
            prescribed: walls.prescribed,
            slip_correction: boundary.slip_correction_without(grid, &level_set.is_cut),
            hydrostatic: weight::in_curved_cells(input),
            cells,
            velocity_penalties,
            pressure_penalties,
            load,
            friction_load,
            wall_load: tension::pull_on_walls(input),
            continuity_load: fragments.continuity_load,
            outflow: faces::outflow(input, &spaces, &on_boundary),
            spaces,
        })
    }

    /// Adds a `share` of the right side to the equations of a velocity or of a whole flow. The
    /// caller must update the ghosts.
    pub fn add_load(&self, grid: &Grid, terms: Terms, share: f64, load: &mut [f64]) {
        let (momentum, continuity) = load.split_at_mut(self.spaces.velocity_len());
        let of_walls = if terms == Terms::All { &self.friction_load } else { &self.wall_load };
        for forces in [&self.load, of_walls] {
            add_forces(grid.velocity_components(), forces, share, momentum);
        }
        if !continuity.is_empty() {
            self.continuity_load.iter().for_each(|&(i, value)| continuity[i] += share * value);
        }
    }

    /// Collective: the volume that a `velocity` takes out of the domain through cut cells.
    pub fn outflow(&self, grid: &Grid, velocity: &[f64]) -> f64 {
        sum_over_ranks(
            self.outflow.iter().map(|&(i, area)| area.dot(grid.nodal_velocity(velocity, i))).sum(),
        )
    }

    /// The unknowns of the velocity and those of the pressure that each term couples.
    pub fn couplings(&self) -> impl Iterator<Item = [Vec<usize>; 2]> {
        let cells = self.cells.iter().filter(|cell| cell.is_cut());
        let cells = cells
            .map(|cell| [cell.velocity_unknowns().collect(), cell.pressure_unknowns().collect()]);
        let of_velocity =
            self.velocity_penalties.iter().map(|term| [term.unknowns.clone(), Vec::new()]);
        let of_pressure =
            self.pressure_penalties.iter().map(|term| [Vec::new(), term.penalty.unknowns.clone()]);
        cells.chain(of_velocity).chain(of_pressure)
    }

    /// The kind of field that a vector holds.
    fn kind_of<T>(&self, x: &[T]) -> FieldKind {
        if x.len() > self.spaces.velocity_len() { FieldKind::Flow } else { FieldKind::Velocity }
    }
}
