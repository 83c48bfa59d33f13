//! The flow's equations in the cells that a sharp interface cuts. The kernels leave those cells
//! out, but for the continuous pressure and the body force. Here they get small matrices instead,
//! with each fluid's own density and viscosity on its side.

mod blocks;
mod cell;
mod enrichment;
mod flooded;
mod ghost_penalty;
mod hoop;
mod interface_terms;
mod jump;
mod preconditioner;
mod shapes;
mod steep_cells;

use super::face_term::FaceTerm;
use super::nodal_forces::{NodalForces, add_forces};
use super::{Linearisation, Past};
use crate::boundary::Boundary;
use crate::discretisation::SHARP_OVERLAP;
use crate::fem::{CutCell, FieldKind, Grid, InterfacePoint, LevelSet};
use crate::formula::Program;
use crate::interface::SharpInterface;
use crate::linalg::Point;
use crate::parallel::{Float, map_in_order};
use crate::sampling::Fields;
use cell::CellTerms;
use enrichment::Enrichment;
use preconditioner::BandSolver;
pub use steep_cells::SteepCells;

/// The cells and faces that a thread applies at a time.
const APPLIED_TERMS: usize = 128;

/// What the terms of cut cells are made from.
#[derive(Clone, Copy)]
pub struct BandData<'a> {
    pub grid: &'a Grid,
    pub boundary: &'a Boundary,
    pub level_set: &'a LevelSet,
    pub flow: Linearisation<'a>,
    /// How long before the new level each old one was.
    pub ages: [f64; 2],
    /// The terms of walls with a slip length.
    pub friction: &'a [FaceTerm],
    /// The viscosity's formulas, as in [`Linearisation::viscosity`].
    pub viscosity: &'a Program,
    /// The fields that those formulas see.
    pub fields: Fields<'a>,
    /// `None` leaves gravity and surface tension out.
    pub forces: Option<InterfaceForces<'a>>,
    /// Whether the preconditioner lumps the velocity's matrix.
    pub is_lumped: bool,
}

#[derive(Clone, Copy)]
pub struct InterfaceForces<'a> {
    pub interface: &'a SharpInterface,
    pub gravity: Point,
    /// A time `θτ` and a velocity `c`: the interface will end `θτ(u − c)` from where it is. The
    /// change of its forces over that distance is implicit.
    pub response: Option<(f64, &'a [f64])>,
}

pub struct Band {
    pub is_lumped: bool,
    pub is_cut: Vec<bool>,
    /// Whether each batch has a cell that is cut, or that touches a cut one.
    pub batches: Vec<bool>,
    /// The part of each fluid's hydrostatic pressure that a linear one lacks in curved cells.
    pub hydrostatic: Option<Vec<f64>>,
    components: usize,
    cells: Vec<CellTerms>,
    ghost_penalties: Vec<FaceTerm>,
    enrichments: Vec<Enrichment>,
    /// The forces on the fluid, and those that only a wall takes up.
    load: NodalForces,
    wall_load: NodalForces,
    /// `None` if there are no cut cells.
    solver: Option<BandSolver>,
}

impl<'a> BandData<'a> {
    /// Whether a quadratic unknown lies within this rank's overlap, and so has all its cells here.
    fn is_covered(&self, unknown: usize) -> bool {
        usize::from(self.grid.layer(unknown)) < SHARP_OVERLAP
    }

    /// The cut cells that have such an unknown.
    fn cut_cells(&self) -> impl Iterator<Item = &'a CutCell> {
        let is_near = |cut: &&CutCell| self.grid.unknowns(cut.cell).any(|i| self.is_covered(i));
        self.level_set.cut.iter().filter(is_near)
    }

    /// `[ρ]g` at a `radius`, with the centrifugal acceleration in `g` of a fluid that turns as the
    /// interface does `at` a point nearby.
    fn buoyancy(&self, mut gravity: Point, at: &InterfacePoint, radius: f64) -> Point {
        if self.grid.symmetry.has_swirl() {
            let swirl = self.grid.velocity_at(self.flow.advecting, at.location)[2];
            gravity[0] += (swirl * self.grid.symmetry.inverse_radius(at.position)).powi(2) * radius;
        }
        gravity * self.fields.mixture.slope
    }

    /// The old velocities, each with its weight in the time derivative.
    fn levels(&self) -> Vec<(f64, &'a [f64])> {
        match self.flow.past {
            Past::Levels(levels) => {
                levels.iter().map(|&(weight, _, velocity)| (weight, velocity)).collect()
            }
            _ => vec![(self.flow.rate, self.flow.advecting)],
        }
    }
}

impl Band {
    pub fn new(data: &BandData) -> Self {
        let data = &BandData { level_set: &flooded::with_flooded_cells(data), ..*data };
        let (grid, cut) = (data.grid, Vec::from_iter(data.cut_cells()));
        let cells = map_in_order(cut.len(), 16, |range| {
            Vec::from_iter(cut[range].iter().map(|cut| data.cut_cell(cut)))
        });
        let cells = Vec::from_iter(cells.into_iter().flatten());
        let known = cells
            .iter()
            .flat_map(|cell| cell.unknowns.iter().copied().zip(cell.load.iter().copied()));
        let (mut load, mut wall_load) = (Vec::from_iter(known), Vec::new());
        if let Some(forces) = data.forces {
            jump::add_loads(data, forces, &mut load, &mut wall_load);
        }
        let (ghost_penalties, mut enrichments) =
            (ghost_penalty::all(data), enrichment::all(data, &cells));
        let around = cells_around(data);
        let batches =
            grid.batches_with(cut.iter().map(|cut| cut.cell).chain(around.iter().copied()));
        let solver =
            BandSolver::of_cut_cells(data, (&cells, &around), &ghost_penalties, &mut enrichments);
        let (is_cut, components) = (data.level_set.is_cut.clone(), grid.velocity_components());
        let hydrostatic =
            data.forces.and_then(|forces| jump::in_curved_cells(data, forces.gravity));
        Self {
            is_lumped: data.is_lumped,
            is_cut,
            batches,
            hydrostatic,
            components,
            cells,
            ghost_penalties,
            enrichments,
            load,
            wall_load,
            solver,
        }
    }

    /// Adds `factor` times the band's terms of the operator, for a `velocity`, to the `momentum`.
    /// This also updates the ghosts of any load that has been added to it.
    pub fn apply<T: Float>(&self, grid: &Grid, factor: f64, velocity: &[T], momentum: &mut [T]) {
        let d = self.components;
        // Threads find the entries, which are then added in a fixed order.
        let pieces =
            map_in_order(self.cells.len() + self.ghost_penalties.len(), APPLIED_TERMS, |terms| {
                let mut entries =
                    Vec::with_capacity(terms.len() * d * 2 * grid.mesh.nodes(0).len());
                for term in terms {
                    let add = |place: usize, entry: T| entries.push((place, entry));
                    match term.checked_sub(self.cells.len()) {
                        None => self.cells[term].apply(d, factor, velocity, add),
                        Some(face) => self.ghost_penalties[face].apply(d, factor, velocity, add),
                    }
                }
                entries
            });
        pieces.iter().flatten().for_each(|&(place, entry)| momentum[place] += entry);
        self.enrichments.iter().for_each(|row| row.apply(factor, velocity, momentum));
        grid.quadratic.halo().update_ghosts(momentum, d);
    }

    /// Finds the preconditioner's factors ahead of its first use.
    pub fn factorise(&self) {
        self.solver.iter().for_each(BandSolver::factorise);
    }

    pub fn add_load(&self, share: f64, momentum: &mut [f64]) {
        add_forces(self.components, &self.load, share, momentum);
    }

    /// Adds what a residual lacks of the force on walls: the pressure's jump and the contact line.
    pub fn add_wall_load(&self, momentum: &mut [f64]) {
        add_forces(self.components, &self.wall_load, 1.0, momentum);
    }

    /// Adds to `z` the solution of the band's own equations for a `residual`. Each rank solves them
    /// on its overlap too, and keeps the unknowns that it owns (Cai and Sarkis, 1999).
    pub fn precondition<T: Float>(&self, grid: &Grid, residual: &[T], z: &mut [T]) {
        self.solver.iter().for_each(|solver| solver.add_solution(residual, z));
        grid.layout(FieldKind::Flow).update_ghosts(z);
    }
}

/// The cells that are not cut, but share a node with one that is.
fn cells_around(data: &BandData) -> Vec<usize> {
    let (grid, mut is_in_band) = (data.grid, vec![false; data.grid.quadratic.len()]);
    data.cut_cells().flat_map(|cut| grid.unknowns(cut.cell)).for_each(|i| is_in_band[i] = true);
    data.level_set.cells_beside(grid, |cell| grid.unknowns(cell).any(|i| is_in_band[i]))
}
