//! The cells across which the viscosity jumps without a sharp interface, as it does where a
//! formula has an `if`. Such a cell has soft motions that strain none of its stiff points, and
//! pressures that only stiff motions feel. No smoother of single nodes reaches either, so these
//! cells get a direct solve. It takes a hanging node for its nearest master, which is close enough
//! for a preconditioner.

use super::blocks::CellMatrices;
use super::steep_factors::SteepFactors;
use crate::fem::Tabulation;
use crate::fem::{FieldKind, Grid};
use crate::flow::FlowSystem;
use crate::flow::cut::CellMatrix;
use crate::flow::forms::Momentum;
use crate::linalg::Map;
use crate::linalg::vector::update;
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
    solver: Option<SteepFactors>,
}

impl SteepCells {
    /// Factorises their equations for a field of this `kind`. `None` if no rank has any.
    pub fn new(system: &FlowSystem, operator: &Momentum, kind: FieldKind) -> Option<Self> {
        let (grid, d) = (system.grid, system.grid.dimension());
        if system.cut.is_some() || !system.data.full_stress {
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
        let matrices = map_in_order(cells.len(), 32, |range| {
            Vec::from_iter(cells[range].iter().map(|&cell| matrices(grid, operator, cell)))
        });
        let (matrices, has_pressure) =
            (Vec::from_iter(matrices.into_iter().flatten()), kind == FieldKind::Flow);
        Some(Self {
            contrast,
            batches: grid.batches_with(cells.into_iter()),
            kind,
            solver: SteepFactors::new(
                grid,
                &system.boundary.constraints,
                &nodes,
                &matrices,
                has_pressure,
            ),
        })
    }

    /// Improves `z ≈ A⁻¹ r` by solving the cells' own equations. `apply` is `A`, at least in their
    /// rows, and `residual` is scratch.
    pub fn improve<T: Float>(
        &self,
        system: &FlowSystem,
        apply: Map<T>,
        r: &[T],
        z: &mut [T],
        residual: &mut Vec<T>,
    ) {
        residual.resize(r.len(), T::zero());
        system.boundary.constraints.project(z);
        apply(z, residual);
        update(residual, r, |image, r| r - image);
        self.solver.iter().for_each(|solver| solver.add_solution(residual, z));
        system.grid.layout(self.kind).update_ghosts(z);
        system.boundary.constraints.project(z);
    }
}

fn matrices(grid: &Grid, operator: &Momentum, cell: usize) -> CellMatrices {
    let (shape, d) = (grid.mesh.shape(cell), grid.velocity_components());
    let (rule, map, width) = (Tabulation::of(shape), grid.cell_map(cell), shape.node_count() * d);
    let mut divergence = vec![0.0; shape.vertices().len() * width];
    for ((&reference, weight), basis) in rule.points.iter().zip(&rule.weights).zip(&rule.bases) {
        let mapped = map.at(reference);
        let weight = weight * grid.volume_factor(&mapped);
        for (node, function) in basis.quadratic[..shape.node_count()].iter().enumerate() {
            let mut slopes = mapped.gradient(function.gradient);
            slopes[0] += function.value * grid.symmetry.inverse_radius(mapped.position);
            for (row, q) in divergence.chunks_exact_mut(width).zip(&basis.linear) {
                (0..d).for_each(|axis| row[node * d + axis] += weight * q.value * slopes[axis]);
            }
        }
    }
    let velocity = CellMatrix::of_operator(grid, operator, cell);
    CellMatrices { cell, unknowns: grid.unknowns(cell).collect(), velocity, divergence }
}

/// The factor by which viscosity and inertia together vary among a cell's points.
fn contrast(grid: &Grid, operator: &Momentum, cell: usize) -> f64 {
    let area = grid.cell_width(cell).powi(2);
    let points = operator.in_cell(grid, cell);
    let stiffnesses = points.iter().map(|here| here.viscosity + here.mass * area / WITHIN_CELL);
    stiffnesses.clone().fold(0.0, f64::max) / stiffnesses.fold(f64::INFINITY, f64::min)
}
