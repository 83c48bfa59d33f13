//! Finds the cells that hold an interface, and how many of the finest it needs around them.

use super::Occasion;
use crate::case::{Case, InitialComposition, InputResult};
use crate::discretisation::Discretisation;
use crate::fem::{Grid, MAX_CLEARANCE};
use crate::interface::{SHARP_CLEARANCE, unseen_points};
use crate::parallel::{map_in_order, max_over_ranks};
use crate::sampling::{Data, ValidRange};
use crate::state::Level;

/// A diffuse interface lies where each fluid has at least this fraction.
const MIXED: f64 = 0.05;
/// The clearance of such cells. Beyond it, the other fluid's fraction is about 0.001.
const DIFFUSE_CLEARANCE: u8 = 2;
/// The factor on the distance that the present velocity would take an interface in a step.
const SAFETY: f64 = 1.5;
/// The steps for which a mesh should last, and the most layers of cells that it gets for that.
const LASTING_STEPS: f64 = 10.0;
const MOST_SPARE_LAYERS: f64 = 5.0;

#[derive(Default)]
pub struct InterfaceCells {
    /// This rank's cells, in ascending order.
    pub cells: Vec<usize>,
    /// The clearance that they must always have.
    clearance: u8,
    /// The most cells of the finest level that the fluid in them crosses in the step.
    travel: f64,
}

impl InterfaceCells {
    pub fn find(
        case: &Case,
        domain: &Discretisation,
        level: &Level,
        occasion: Occasion,
    ) -> InputResult<Self> {
        let (grid, mesh) = (&domain.grid, &domain.grid.mesh);
        if case.flow.fluids.interface.is_none() {
            return Ok(Self::default());
        }
        let (mut cells, clearance) = match &level.interface {
            Some(level_set) => {
                (level_set.cut.iter().map(|cut| cut.cell).collect(), SHARP_CLEARANCE)
            }
            None => (mixed_cells(grid, level), DIFFUSE_CLEARANCE),
        };
        // An interface begins where the other fluid may enter.
        for patch in &domain.boundary.patches {
            let Some(given) = &patch.entry.composition else { continue };
            let of_face = |&face| mesh.face_nodes(face).map(move |node| (face, node));
            let nodes = Vec::from_iter(patch.faces.iter().flat_map(of_face));
            let at = (nodes.len(), |k: usize| mesh.position(nodes[k].1));
            Data::scalar(given, ValidRange::Finite).evaluate(
                grid,
                at,
                occasion.time,
                |k, _, fraction| {
                    let cell = nodes[k].0.cell;
                    let present = grid.at_vertex(
                        level.composition().view(),
                        grid.linear.unknown(mesh.nodes(cell)[0]),
                    );
                    cells.extend(((fraction - present).abs() > 0.5).then_some(cell));
                },
            )?;
        }
        cells.retain(|&cell| mesh.owns_cell(cell));
        cells.sort_unstable();
        cells.dedup();

        let in_finest_cells =
            |&cell: &usize| crossing_rate(grid, level.velocity(), cell) / mesh.shrinkage(cell);
        let rates = map_in_order(cells.len(), 512, |range| {
            cells[range].iter().map(in_finest_cells).fold(0.0, f64::max)
        });
        let mut travel = occasion.size * max_over_ranks(rates.into_iter().fold(0.0, f64::max));
        travel = travel.min(case.time.cfl.unwrap_or(f64::INFINITY));
        if occasion.escapes > 0 {
            travel = travel.max(1.0) * 2_f64.powi(occasion.escapes as i32);
        }
        Ok(Self { cells, clearance, travel })
    }

    /// Adds the cells with a part of the initial region that lies between their nodes.
    pub fn add_unseen(&mut self, case: &Case, grid: &Grid) {
        if let InitialComposition::Region { formula, .. } = &case.flow.initial_composition {
            self.cells.extend(unseen_points(grid, &formula.value).into_iter().map(|found| found.0));
            self.cells.sort_unstable();
        }
    }

    /// The clearance with which the interface still has enough after a step.
    fn needed(&self) -> u8 {
        (f64::from(self.clearance) + 1.0 + SAFETY * self.travel).min(MAX_CLEARANCE.into()) as u8
    }

    pub fn is_near_coarse_cells(&self, grid: &Grid) -> bool {
        self.cells.iter().any(|&cell| grid.clearance(cell) < self.needed())
    }

    /// The layers of finest cells that a new mesh has on each side of the interface.
    pub fn margin(&self) -> u8 {
        self.needed() - 1 + (LASTING_STEPS * self.travel).clamp(1.0, MOST_SPARE_LAYERS).ceil() as u8
    }
}

fn mixed_cells(grid: &Grid, level: &Level) -> Vec<usize> {
    let fraction = level.composition().view();
    let is_mixed = |&cell: &usize| {
        let at = |node| grid.at_vertex(fraction, grid.linear.unknown(node));
        let widen = |(least, greatest): (f64, f64), value| (least.min(value), greatest.max(value));
        let (least, greatest) = grid.mesh.vertices(cell).map(at).fold((1.0, 0.0), widen);
        greatest > MIXED && least < 1.0 - MIXED
    };
    map_in_order(grid.mesh.cells(), 4096, |cells| Vec::from_iter(cells.filter(is_mixed))).concat()
}

/// How often the fluid at a cell's vertices would cross the cell per unit time.
pub fn crossing_rate(grid: &Grid, velocity: &[f64], cell: usize) -> f64 {
    let (inverse, _) = grid.mesh.corner_jacobian(cell).invert();
    let in_cells =
        |node| inverse.dot(grid.symmetry.without_swirl(grid.velocity_at_node(velocity, node))).0;
    grid.mesh.vertices(cell).flat_map(in_cells).map(f64::abs).fold(0.0, f64::max)
}
