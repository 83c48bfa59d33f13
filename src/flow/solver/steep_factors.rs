//! Solves the flow's equations exactly for the unknowns of some cells, with all others held at zero.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::blocks::{Blocks, CellMatrices, OUTSIDE};
use crate::fem::{Constraints, Grid};
use crate::linalg::Ldlt;
use crate::parallel::Float;

/// The share of its Schur complement that the pressure gets as a diagonal, to spare the pivoting.
const COMPRESSIBILITY: f64 = 1e-4;

/// The velocities beyond the cells yield to a pressure at their rim. Leaving that out would make the
/// pressure several times too large. This is the factor on their diagonal estimate of it.
const YIELDING: f64 = 4.0;

pub struct SteepFactors {
    /// The place in a flow field of each velocity component, and then of each pressure.
    places: Vec<usize>,
    factors: Ldlt,
}

impl SteepFactors {
    /// The factors for the velocities at these ascending `nodes`, and for the pressures there if the
    /// field `has_pressure`. The `cells` are all that have any of them. `None` if there are no factors.
    pub fn new(
        grid: &Grid,
        constraints: &Constraints,
        nodes: &[usize],
        cells: &[CellMatrices],
        has_pressure: bool,
    ) -> Option<Self> {
        (!nodes.is_empty()).then_some(())?;
        let (d, mut numbers) = (grid.velocity_components(), vec![OUTSIDE; grid.quadratic.len()]);
        nodes.iter().zip(0..).for_each(|(&unknown, number)| numbers[unknown] = number);
        let mut blocks = Blocks::assemble(d, nodes.len(), numbers, cells);
        let free = blocks.diagonal();
        blocks.hold(constraints, nodes, &free);
        let mut matrix = blocks.upper_triangle();

        let is_solved = |&vertex: &usize| {
            blocks.numbers[grid.quadratic.unknown(grid.linear.node(vertex))] != OUTSIDE
        };
        let mut pressures = continuity_rows(grid, cells);
        pressures.retain(|vertex, _| has_pressure && is_solved(vertex));
        let beyond = diagonal_beyond(d, cells, &blocks.numbers);
        let yielding = |&(place, entry): &(usize, f64)| Some(entry * entry / beyond.get(&place)?);
        for row in pressures.values() {
            let left_out: f64 = row.iter().filter_map(yielding).sum();
            blocks.within(row).for_each(|(k, entry)| matrix.push(k, -entry));
            let diagonal = COMPRESSIBILITY * blocks.schur(row, &free) + YIELDING * left_out;
            matrix.push(matrix.size(), -diagonal);
            matrix.end_column();
        }
        let velocities = nodes.iter().flat_map(|unknown| unknown * d..(unknown + 1) * d);
        let places = velocities.chain(pressures.keys().map(|vertex| grid.velocity_len() + vertex));
        Some(Self { places: places.collect(), factors: matrix.factorise()? })
    }

    pub fn add_solution<T: Float>(&self, residual: &[T], z: &mut [T]) {
        let mut x = Vec::from_iter(self.places.iter().map(|&place| residual[place].into()));
        self.factors.solve(&mut x);
        self.places.iter().zip(x).for_each(|(&place, x)| z[place] += T::constant(x));
    }
}

/// Sums the cells' rows of each linear unknown. The entries of each are in ascending places.
fn continuity_rows(grid: &Grid, cells: &[CellMatrices]) -> BTreeMap<usize, Vec<(usize, f64)>> {
    let (d, mut rows) = (grid.velocity_components(), BTreeMap::<_, Vec<_>>::new());
    for CellMatrices { cell, unknowns, divergence, .. } in cells {
        for (vertex, row) in
            grid.mesh.vertices(*cell).zip(divergence.chunks_exact(unknowns.len() * d))
        {
            let places = unknowns.iter().flat_map(|unknown| unknown * d..(unknown + 1) * d);
            rows.entry(grid.linear.unknown(vertex))
                .or_default()
                .extend(places.zip(row.iter().copied()));
        }
    }
    for row in rows.values_mut() {
        row.sort_by_key(|entry| entry.0);
        row.dedup_by(|later, first| {
            first.1 += if later.0 == first.0 { later.1 } else { 0.0 };
            later.0 == first.0
        });
    }
    rows
}

/// The diagonal of the `cells`, by the place of each velocity that is not solved for.
fn diagonal_beyond(d: usize, cells: &[CellMatrices], numbers: &[u32]) -> FxHashMap<usize, f64> {
    let mut diagonal = FxHashMap::default();
    for CellMatrices { unknowns, velocity, .. } in cells {
        for (k, unknown) in unknowns.iter().enumerate().filter(|at| numbers[*at.1] == OUTSIDE) {
            let block = velocity.block(k, k);
            (0..d).for_each(|axis| {
                *diagonal.entry(unknown * d + axis).or_default() += block[axis][axis]
            });
        }
    }
    diagonal
}
