//! Solves the flow's equations for the unknowns of a band of cells, with all others held at zero.
//! The factors are exact in the pressure and its enrichment, however the cells are cut. Where the
//! velocity's matrix is lumped, that makes them a constraint preconditioner (Keller, Gould
//! and Wathen, 2000).

use rustc_hash::FxHashMap;

use super::BandData;
use super::blocks::{Blocks, OUTSIDE};
use super::cell::CellTerms;
use super::enrichment::{Enrichment, vertex_rows};
use crate::fem::{Constraints, Grid};
use crate::flow::face_term::FaceTerm;
use crate::linalg::Ldlt;
use crate::parallel::{Float, map_in_order};
use std::sync::LazyLock;

/// The enrichment's penalty, over the inverse of its Schur complement's diagonal. The divergence
/// that it leaves is this many times smaller than without enrichment.
const PENALTY: f64 = 1e3;

/// The share of a continuous pressure's Schur complement below which that of its enrichment counts
/// as none.
const NEGLIGIBLE: f64 = 1e-12;

/// The share of its Schur complement that the pressure gets as a diagonal, to spare the pivoting.
const COMPRESSIBILITY: f64 = 1e-4;

/// The velocities beyond the band yield to a pressure at its rim. Leaving that out would make the
/// pressure several times too large. This is the factor on their diagonal estimate of it.
const YIELDING: f64 = 4.0;

pub struct BandSolver {
    /// The place in a flow field of each velocity component, and then of each pressure. The
    /// enrichment's coefficients follow those in the factors.
    places: Vec<usize>,
    /// `None` if the matrix has none. They take a single thread long, and so are left until they
    /// are needed.
    factors: LazyLock<Option<Ldlt>, Box<dyn FnOnce() -> Option<Ldlt> + Send>>,
}

/// The equations that a [`BandSolver`] solves.
pub struct BandSystem<'a> {
    pub grid: &'a Grid,
    pub constraints: &'a Constraints,
    /// The band's quadratic unknowns in ascending order, and the terms that have any of them.
    pub nodes: &'a [usize],
    pub cells: &'a [&'a CellTerms],
    pub faces: &'a [&'a FaceTerm],
    pub is_lumped: bool,
    /// Whether the pressures at those nodes are unknowns too.
    pub has_pressure: bool,
}

impl BandSolver {
    /// The solver for the `cut` cells, with the cells `around` them.
    pub fn of_cut_cells(
        data: &BandData,
        (cut, around): (&[CellTerms], &[usize]),
        ghost_penalties: &[FaceTerm],
        enrichments: &mut [Enrichment],
    ) -> Option<Self> {
        let mut nodes = Vec::from_iter(cut.iter().flat_map(|terms| &terms.unknowns).copied());
        nodes.sort_unstable();
        nodes.dedup();
        nodes.retain(|&unknown| data.is_covered(unknown));
        let around = map_in_order(around.len(), 32, |range| {
            Vec::from_iter(around[range].iter().map(|&cell| data.whole_cell(cell)))
        });
        let is_near =
            |face: &&FaceTerm| face.unknowns.iter().any(|i| nodes.binary_search(i).is_ok());
        let system = BandSystem {
            grid: data.grid,
            constraints: &data.boundary.constraints,
            nodes: &nodes,
            cells: &Vec::from_iter(cut.iter().chain(around.iter().flatten())),
            faces: &Vec::from_iter(
                ghost_penalties.iter().chain(data.friction.iter().filter(is_near)),
            ),
            is_lumped: data.is_lumped,
            has_pressure: true,
        };
        Self::new(system, enrichments)
    }

    /// Assembles the matrix, and sets the penalties of the `enrichments`.
    pub fn new(system: BandSystem, enrichments: &mut [Enrichment]) -> Option<Self> {
        let BandSystem { grid, constraints, nodes, cells, faces, is_lumped, has_pressure } = system;
        let (d, mut numbers) = (grid.velocity_components(), vec![OUTSIDE; grid.quadratic.len()]);
        nodes.iter().zip(0..).for_each(|(&unknown, number)| numbers[unknown] = number);
        let mut blocks = Blocks::assemble((d, is_lumped), (nodes.len(), numbers), cells, faces);
        let free = blocks.diagonal();
        blocks.hold(constraints, nodes, &free);
        let (held, mut matrix) = (blocks.diagonal(), blocks.upper_triangle());

        let is_in_band = |&vertex: &usize| {
            blocks.numbers[grid.quadratic.unknown(grid.linear.node(vertex))] != OUTSIDE
        };
        let mut pressures = vertex_rows(grid, cells.iter().copied(), |terms| &terms.divergence);
        pressures.retain(|vertex, _| has_pressure && is_in_band(vertex));
        let mut push = |row: &[(usize, f64)], diagonal: f64| {
            blocks.within(row).for_each(|(k, entry)| matrix.push(k, -entry));
            matrix.push(matrix.size(), -diagonal);
            matrix.end_column();
        };
        let beyond = diagonal_beyond(d, cells, &blocks.numbers);
        let yielding = |&(place, entry): &(usize, f64)| Some(entry * entry / beyond.get(&place)?);
        for row in pressures.values() {
            let left_out: f64 = row.iter().filter_map(yielding).sum();
            push(row, COMPRESSIBILITY * blocks.schur(row, &free) + YIELDING * left_out);
        }
        for (own, pressure) in enrichments.iter_mut().zip(pressures.values()) {
            let schur = blocks.schur(&own.row, &held) + NEGLIGIBLE * blocks.schur(pressure, &free);
            own.penalty = PENALTY / schur;
            push(&own.row, schur / PENALTY);
        }

        let velocities = nodes.iter().flat_map(|unknown| unknown * d..(unknown + 1) * d);
        let places = velocities.chain(pressures.keys().map(|vertex| grid.velocity_len() + vertex));
        (!nodes.is_empty()).then(|| Self {
            places: places.collect(),
            factors: LazyLock::new(Box::new(move || matrix.factorise())),
        })
    }

    /// Finds the factors, unless another thread has.
    pub fn factorise(&self) {
        LazyLock::force(&self.factors);
    }

    pub fn add_solution<T: Float>(&self, residual: &[T], z: &mut [T]) {
        let Some(factors) = &*self.factors else { return };
        let mut x = Vec::from_iter(self.places.iter().map(|&place| residual[place].into()));
        x.resize(factors.size(), 0.0);
        factors.solve(&mut x);
        self.places.iter().zip(x).for_each(|(&place, x)| z[place] += T::constant(x));
    }
}

/// The diagonal of the `cells`, by the place of each velocity beyond the band.
fn diagonal_beyond(d: usize, cells: &[&CellTerms], numbers: &[u32]) -> FxHashMap<usize, f64> {
    let mut diagonal = FxHashMap::default();
    for CellTerms { unknowns, matrix, .. } in cells {
        let width = unknowns.len() * d;
        for k in (0..width).filter(|k| numbers[unknowns[k / d]] == OUTSIDE) {
            *diagonal.entry(unknowns[k / d] * d + k % d).or_default() +=
                matrix[k * (width + 1)].abs();
        }
    }
    diagonal
}
