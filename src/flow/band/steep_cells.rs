//! The band of cells across which the viscosity jumps without a sharp interface, as it does where a
//! formula has an `if`. Such a cell has soft motions that strain none of its stiff points, and
//! pressures that only stiff motions feel. No smoother of single nodes reaches either, so these
//! cells get a direct solve. It takes a hanging node for its nearest master, which is close enough
//! for a preconditioner.

use super::cell::CellTerms;
use super::preconditioner::{BandSolver, BandSystem};
use crate::fem::{FieldKind, Grid};
use crate::flow::FlowSystem;
use crate::flow::forms::Momentum;
use crate::parallel::{Float, map_in_order, max_over_ranks};

/// A cell is steep if the stiffness of its points varies by more than this factor, in 2D and in
/// 3D. Below it the factors cost more than the iterations that they save.
const STEEP: [f64; 2] = [1e2, 1e4];
/// The ratio of stiffness to mass in the motions within a cell of unit width.
const WITHIN_CELL: f64 = 20.0;
/// The most nodes on a rank in 2D and in 3D, whose factors then take about a gigabyte.
const MOST_NODES: [usize; 2] = [200_000, 20_000];

pub struct SteepCells {
    /// The greatest factor by which the stiffness varies in any cell.
    pub contrast: f64,
    /// Whether each batch has a cell that is steep, or that touches a steep one.
    pub batches: Vec<bool>,
    kind: FieldKind,
    solver: Option<BandSolver>,
}

impl SteepCells {
    /// Factorises their equations for a field of this `kind`. `None` if no rank has any.
    pub fn new(system: &FlowSystem, operator: &Momentum, kind: FieldKind) -> Option<Self> {
        let (grid, d) = (system.grid, system.grid.dimension());
        if system.band.is_some() || !system.data.full_stress {
            return None;
        }
        let varying = operator.varying_cells(grid, STEEP[d - 2]).into_iter();
        let contrasts = varying.map(|cell| (cell, contrast(grid, operator, cell)));
        let steep = Vec::from_iter(contrasts.filter(|entry| entry.1 > STEEP[d - 2]));
        let contrast = max_over_ranks(steep.iter().map(|entry| entry.1).fold(0.0, f64::max));
        if contrast == 0.0 {
            return None;
        }

        let mut is_steep = vec![false; grid.quadratic.len()];
        steep
            .iter()
            .flat_map(|entry| grid.unknowns(entry.0))
            .for_each(|i| is_steep[i] = grid.quadratic.owns(i));
        let nodes =
            Vec::from_iter((0..is_steep.len()).filter(|&i| is_steep[i]).take(MOST_NODES[d - 2]));
        is_steep[nodes.last().map_or(0, |last| last + 1)..].fill(false);
        let is_near = |&cell: &usize| grid.unknowns(cell).any(|i| is_steep[i]);
        let cells = Vec::from_iter((0..grid.mesh.cells()).filter(is_near));
        let terms = map_in_order(cells.len(), 32, |range| {
            Vec::from_iter(
                cells[range]
                    .iter()
                    .map(|&cell| CellTerms::of_operator(grid, operator, system.data.rate, cell)),
            )
        });
        let band = BandSystem {
            grid,
            constraints: &system.boundary.constraints,
            nodes: &nodes,
            cells: &Vec::from_iter(terms.iter().flatten()),
            faces: &[],
            is_lumped: false,
            has_pressure: kind == FieldKind::Flow,
        };
        Some(Self {
            contrast,
            batches: grid.batches_with(cells.into_iter()),
            kind,
            solver: BandSolver::new(band, &mut []),
        })
    }

    /// Adds to `z` the solution of the cells' own equations for a `residual`.
    pub fn precondition<T: Float>(&self, grid: &Grid, residual: &[T], z: &mut [T]) {
        self.solver.iter().for_each(|solver| solver.add_solution(residual, z));
        grid.layout(self.kind).update_ghosts(z);
    }
}

/// The factor by which viscosity and inertia together vary among a cell's points.
fn contrast(grid: &Grid, operator: &Momentum, cell: usize) -> f64 {
    let area = grid.cell_width(cell).powi(2);
    let points = operator.in_cell(grid, cell);
    let stiffnesses =
        points.iter().map(|&(mass, viscosity, _)| viscosity + mass * area / WITHIN_CELL);
    stiffnesses.clone().fold(0.0, f64::max) / stiffnesses.fold(f64::INFINITY, f64::min)
}
