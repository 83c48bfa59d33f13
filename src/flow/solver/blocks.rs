//! The symmetric matrix of the velocity on some of its nodes, summed from those of cells.

use crate::fem::Constraints;
use crate::flow::cut::CellMatrix;
use crate::linalg::{Pattern, UpperTriangle};

/// The factor on the diagonal that holds a constrained velocity.
const HELD: f64 = 1e8;

pub const OUTSIDE: u32 = u32::MAX;

/// A cell's matrices.
pub struct CellMatrices {
    pub cell: usize,
    /// The quadratic unknowns at its nodes.
    pub unknowns: Vec<usize>,
    pub velocity: CellMatrix<f64>,
    /// For each vertex's shape function `q`, the row of `(∇·u, q)`.
    pub divergence: Vec<f64>,
}

/// A block of `d × d` entries for each pair of nodes, on or below the diagonal.
pub struct Blocks {
    d: usize,
    /// For each quadratic unknown, its number among the nodes, or `OUTSIDE`.
    pub numbers: Vec<u32>,
    pattern: Pattern,
    values: Vec<f64>,
}

impl Blocks {
    /// The matrix of `size` nodes with `d` components.
    pub fn assemble(d: usize, size: usize, numbers: Vec<u32>, cells: &[CellMatrices]) -> Self {
        let members = |k: usize| {
            cells[k].unknowns.iter().map(|&i| numbers[i]).filter(|&number| number != OUTSIDE)
        };
        let pattern = Pattern::of_groups(size, cells.len(), members);
        let mut values = vec![0.0; pattern.entries() * d * d];
        for CellMatrices { unknowns, velocity, .. } in cells {
            let members =
                unknowns.iter().map(|&i| numbers[i]).zip(0..).filter(|at| at.0 != OUTSIDE);
            for (row, i) in members.clone() {
                for (column, j) in members.clone().filter(|member| member.0 <= row) {
                    let row = row as usize;
                    let start =
                        (pattern.span(row).start + pattern.offset(row, column as usize)) * d * d;
                    let block = velocity.block(i, j);
                    (0..d * d).for_each(|k| values[start + k] += block[k / d][k % d]);
                }
            }
        }
        Self { d, numbers, pattern, values }
    }

    /// Where a node's own block starts.
    fn own_block(&self, node: usize) -> usize {
        (self.pattern.span(node).start + self.pattern.offset(node, node)) * self.d * self.d
    }

    pub fn diagonal(&self) -> Vec<f64> {
        let of_node = |node| {
            let start = self.own_block(node);
            (0..self.d).map(move |axis| self.values[start + axis * (self.d + 1)].abs())
        };
        (0..self.pattern.height()).flat_map(of_node).collect()
    }

    /// Stiffens the constrained directions of the `nodes`, which have this `diagonal`.
    pub fn hold(&mut self, constraints: &Constraints, nodes: &[usize], diagonal: &[f64]) {
        let d = self.d;
        for (node, &unknown) in nodes.iter().enumerate() {
            let blocked = constraints.blocked(unknown) * (HELD * diagonal[node * d]);
            let start = self.own_block(node);
            (0..d * d).for_each(|k| self.values[start + k] += blocked[k / d][k % d]);
        }
    }

    pub fn upper_triangle(&self) -> UpperTriangle {
        let (d, mut matrix) = (self.d, UpperTriangle::with_capacity(self.values.len()));
        for node in 0..self.pattern.height() {
            let (others, first) = (self.pattern.row(node), self.pattern.span(node).start);
            for axis in 0..d {
                for (&other, block) in
                    others[..=self.pattern.offset(node, node)].iter().zip(first..)
                {
                    let width = if other as usize == node { axis + 1 } else { d };
                    let values = &self.values[(block * d + axis) * d..][..width];
                    for (row, &value) in (other as usize * d..).zip(values) {
                        matrix.push(row, value);
                    }
                }
                matrix.end_column();
            }
        }
        matrix
    }

    /// The Schur complement of a pressure with this `row`, if the matrix were its `diagonal`.
    pub fn schur(&self, row: &[(usize, f64)], diagonal: &[f64]) -> f64 {
        self.within(row).map(|(k, entry)| entry * entry / diagonal[k]).sum()
    }

    /// The entries of a row that lie at the nodes, with their numbers there.
    pub fn within<'a>(
        &'a self,
        row: &'a [(usize, f64)],
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        row.iter().filter_map(|&(place, entry)| {
            let number = Some(self.numbers[place / self.d]).filter(|&number| number != OUTSIDE)?;
            Some((number as usize * self.d + place % self.d, entry))
        })
    }
}
