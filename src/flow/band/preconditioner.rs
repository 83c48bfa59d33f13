//! Solves the flow's equations for the unknowns of the cut cells, with all others held at zero.
//! Being direct, that does not depend on how the cells are cut. The matrix is kept symmetric:
//! with the mass `M` and the convection `N`, it has `M + NᵀM⁻¹N` for `M + N`. That never
//! overshoots.

use rustc_hash::FxHashMap;

use super::BandData;
use super::cell::CellTerms;
use super::enrichment::{Enrichment, vertex_rows};
use crate::flow::face_term::FaceTerm;
use crate::linalg::{Ldlt, Pattern, UpperTriangle, sum_of_outer_products};
use crate::parallel::{Float, map_in_order};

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

/// The factor on the diagonal that holds a constrained velocity.
const HELD: f64 = 1e8;

const OUTSIDE: u32 = u32::MAX;

pub struct BandSolver {
    /// The place in a flow field of each velocity component, and then of each pressure. The
    /// enrichment's coefficients follow those in the factors.
    places: Vec<usize>,
    factors: Ldlt,
}

/// The velocity's matrix, with a block of `d × d` entries for each pair of nodes.
struct Blocks {
    d: usize,
    /// For each quadratic unknown, its number in the band.
    numbers: Vec<u32>,
    pattern: Pattern,
    values: Vec<f64>,
}

impl BandSolver {
    /// Assembles and factorises the matrix of the `cut` cells and of those `around` them, and sets the penalties of the `enrichments`.
    pub fn new(
        data: &BandData,
        (cut, around): (&[CellTerms], &[usize]),
        ghost_penalties: &[FaceTerm],
        enrichments: &mut [Enrichment],
    ) -> Option<Self> {
        let (grid, d) = (data.grid, data.grid.dimension());
        let mut nodes = Vec::from_iter(cut.iter().flat_map(|terms| &terms.unknowns).copied());
        nodes.sort_unstable();
        nodes.dedup();
        nodes.retain(|&unknown| data.is_covered(unknown));
        let mut numbers = vec![OUTSIDE; grid.quadratic.len()];
        nodes.iter().zip(0..).for_each(|(&unknown, number)| numbers[unknown] = number);
        let around = map_in_order(around.len(), 32, |range| {
            Vec::from_iter(around[range].iter().map(|&cell| data.whole_cell(cell)))
        });
        let cells = Vec::from_iter(cut.iter().chain(around.iter().flatten()));
        let is_near = |face: &&FaceTerm| face.unknowns.iter().any(|&i| numbers[i] != OUTSIDE);
        let faces =
            Vec::from_iter(ghost_penalties.iter().chain(data.friction.iter().filter(is_near)));
        let mut blocks = Blocks::assemble(d, (nodes.len(), numbers), &cells, &faces);
        let free = blocks.diagonal();
        blocks.hold(data, &nodes, &free);
        let (held, mut matrix) = (blocks.diagonal(), blocks.upper_triangle());

        let is_in_band = |&vertex: &usize| {
            blocks.numbers[grid.quadratic.unknown(grid.linear.node(vertex))] != OUTSIDE
        };
        let mut pressures = vertex_rows(grid, cells.iter().copied(), |terms| &terms.divergence);
        pressures.retain(|vertex, _| is_in_band(vertex));
        let mut push = |row: &[(usize, f64)], diagonal: f64| {
            blocks.within(row).for_each(|(k, entry)| matrix.push(k, -entry));
            matrix.push(matrix.size(), -diagonal);
            matrix.end_column();
        };
        let beyond = diagonal_beyond(d, &cells, &blocks.numbers);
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
        let factors = (!nodes.is_empty()).then(|| matrix.factorise())??;
        Some(Self { places: places.collect(), factors })
    }

    pub fn add_solution<T: Float>(&self, residual: &[T], z: &mut [T]) {
        let mut x = Vec::from_iter(self.places.iter().map(|&place| residual[place].into()));
        x.resize(self.factors.size(), 0.0);
        self.factors.solve(&mut x);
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

impl Blocks {
    fn assemble(
        d: usize,
        (size, numbers): (usize, Vec<u32>),
        cells: &[&CellTerms],
        faces: &[&FaceTerm],
    ) -> Self {
        let groups = cells.iter().map(|terms| &terms.unknowns);
        let groups = Vec::from_iter(groups.chain(faces.iter().map(|face| &face.unknowns)));
        let members =
            |k: usize| groups[k].iter().map(|&i| numbers[i]).filter(|&number| number != OUTSIDE);
        let pattern = Pattern::of_groups(size, groups.len(), members);
        let mut blocks = Self { d, values: vec![0.0; pattern.entries() * d * d], numbers, pattern };
        for CellTerms { unknowns, matrix, streamline, .. } in cells {
            let width = unknowns.len() * d;
            blocks.add(unknowns, |[i, j], block| {
                for (a, entries) in block.chunks_exact_mut(d).enumerate() {
                    for (b, entry) in entries.iter_mut().enumerate() {
                        let (row, column) = (i * d + a, j * d + b);
                        *entry +=
                            (matrix[row * width + column] + matrix[column * width + row]) / 2.0;
                    }
                    entries[a] += streamline[i * unknowns.len() + j];
                }
            });
        }
        for FaceTerm { unknowns, rows } in faces {
            let matrix = sum_of_outer_products(rows, rows, unknowns.len());
            blocks.add(unknowns, |[i, j], block| {
                (0..d).for_each(|axis| block[axis * (d + 1)] += matrix[i * unknowns.len() + j]);
            });
        }
        blocks
    }

    /// Hands `add` the block of each pair of `unknowns` in the band, on or below the diagonal.
    fn add(&mut self, unknowns: &[usize], add: impl Fn([usize; 2], &mut [f64])) {
        let members = unknowns.iter().map(|&unknown| self.numbers[unknown]).zip(0..);
        let mut members = Vec::from_iter(members.filter(|member| member.0 != OUTSIDE));
        members.sort_unstable();
        for &(row, i) in &members {
            let (start, columns) =
                (self.pattern.span(row as usize).start, self.pattern.row(row as usize));
            let mut offset = 0;
            for &(column, j) in members.iter().take_while(|member| member.0 <= row) {
                while columns[offset] < column {
                    offset += 1;
                }
                add(
                    [i, j],
                    &mut self.values[(start + offset) * self.d * self.d..][..self.d * self.d],
                );
            }
        }
    }

    /// Where a node's own block starts.
    fn own_block(&self, node: usize) -> usize {
        (self.pattern.span(node).start + self.pattern.offset(node, node)) * self.d * self.d
    }

    fn diagonal(&self) -> Vec<f64> {
        let of_node = |node| {
            let start = self.own_block(node);
            (0..self.d).map(move |axis| self.values[start + axis * (self.d + 1)].abs())
        };
        (0..self.pattern.height()).flat_map(of_node).collect()
    }

    /// Stiffens the constrained directions of the `nodes`, which have this `diagonal`.
    fn hold(&mut self, data: &BandData, nodes: &[usize], diagonal: &[f64]) {
        let d = self.d;
        for (node, &unknown) in nodes.iter().enumerate() {
            let blocked = data.boundary.constraints.blocked(unknown) * (HELD * diagonal[node * d]);
            let start = self.own_block(node);
            (0..d * d).for_each(|k| self.values[start + k] += blocked[k / d][k % d]);
        }
    }

    fn upper_triangle(&self) -> UpperTriangle {
        let (d, mut matrix) = (self.d, UpperTriangle::with_capacity(self.values.len()));
        for node in 0..self.pattern.height() {
            let (others, first) = (self.pattern.row(node), self.pattern.span(node).start);
            for axis in 0..d {
                for (&other, block) in
                    others[..=self.pattern.offset(node, node)].iter().zip(first..)
                {
                    let width = if other as usize == node { axis + 1 } else { d };
                    let values = &self.values[(block * d + axis) * d..][..width];
                    (other as usize * d..)
                        .zip(values)
                        .for_each(|(row, &value)| matrix.push(row, value));
                }
                matrix.end_column();
            }
        }
        matrix
    }

    /// The Schur complement of a pressure with this `row`, if the matrix were its `diagonal`.
    fn schur(&self, row: &[(usize, f64)], diagonal: &[f64]) -> f64 {
        self.within(row).map(|(k, entry)| entry * entry / diagonal[k]).sum()
    }

    /// The entries of a row that lie in the band, with their numbers there.
    fn within<'a>(&'a self, row: &'a [(usize, f64)]) -> impl Iterator<Item = (usize, f64)> + 'a {
        row.iter().filter_map(|&(place, entry)| {
            let number = Some(self.numbers[place / self.d]).filter(|&number| number != OUTSIDE)?;
            Some((number as usize * self.d + place % self.d, entry))
        })
    }
}
