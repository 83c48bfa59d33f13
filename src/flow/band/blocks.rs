//! The velocity's matrix in the band, as its preconditioner takes it. It is kept symmetric: with
//! the mass `M` and the convection `N`, it has `M + NᵀM⁻¹N` for `M + N`. That never overshoots.
//!
//! In 3D the factors of a large band would take many times the memory and the time of all else. Its
//! matrix is then lumped: each node keeps its own block, with its couplings added to the diagonal.

use super::cell::CellTerms;
use crate::fem::Constraints;
use crate::flow::face_term::FaceTerm;
use crate::linalg::{Pattern, UpperTriangle, sum_of_outer_products};

/// The factor on the diagonal that holds a constrained velocity.
const HELD: f64 = 1e8;

/// The share of its couplings that a lumped diagonal gets.
const LUMPED_SHARE: f64 = 0.3;

pub const OUTSIDE: u32 = u32::MAX;

/// A block of `d × d` entries for each pair of nodes, on or below the diagonal.
pub struct Blocks {
    d: usize,
    /// For each quadratic unknown, its number in the band, or `OUTSIDE`.
    pub numbers: Vec<u32>,
    pattern: Pattern,
    values: Vec<f64>,
    /// What lumping adds to each diagonal entry.
    lumped: Vec<f64>,
}

/// Adds to a block the entries of two of a cell's or a face's nodes.
type Entries<'a> = &'a dyn Fn([usize; 2], &mut [f64]);

/// Hands `each` the unknowns and the entries of every cell and face.
fn for_terms(
    d: usize,
    cells: &[&CellTerms],
    faces: &[&FaceTerm],
    mut each: impl FnMut(&[usize], Entries),
) {
    for CellTerms { unknowns, matrix, streamline, .. } in cells {
        let width = unknowns.len() * d;
        each(unknowns, &|[i, j], block| {
            for (a, entries) in block.chunks_exact_mut(d).enumerate() {
                for (b, entry) in entries.iter_mut().enumerate() {
                    let (row, column) = (i * d + a, j * d + b);
                    *entry += (matrix[row * width + column] + matrix[column * width + row]) / 2.0;
                }
                entries[a] += streamline[i * unknowns.len() + j];
            }
        });
    }
    for FaceTerm { unknowns, rows } in faces {
        let matrix = sum_of_outer_products(rows, rows, unknowns.len());
        each(unknowns, &|[i, j], block| {
            (0..d).for_each(|axis| block[axis * (d + 1)] += matrix[i * unknowns.len() + j]);
        });
    }
}

impl Blocks {
    pub fn assemble(
        (d, is_lumped): (usize, bool),
        (size, numbers): (usize, Vec<u32>),
        cells: &[&CellTerms],
        faces: &[&FaceTerm],
    ) -> Self {
        let groups = cells.iter().map(|terms| &terms.unknowns);
        let groups = Vec::from_iter(groups.chain(faces.iter().map(|face| &face.unknowns)));
        let members =
            |k: usize| groups[k].iter().map(|&i| numbers[i]).filter(|&number| number != OUTSIDE);

        let pattern = match is_lumped {
            true => Pattern::of_rows(size, (0..size as u32).map(|node| [node].into_iter())),
            false => Pattern::of_groups(size, groups.len(), members),
        };
        let (values, lumped) = (vec![0.0; pattern.entries() * d * d], vec![0.0; size * d]);
        let mut blocks = Self { d, values, lumped, numbers, pattern };
        for_terms(d, cells, faces, |unknowns, entries| blocks.add(unknowns, entries));
        if is_lumped {
            let roots = Vec::from_iter(blocks.diagonal().into_iter().map(f64::sqrt));
            for_terms(d, cells, faces, |unknowns, entries| blocks.lump(unknowns, entries, &roots));
        }
        blocks
    }

    /// The number in the band and the place in their list of those `unknowns` that lie there, by
    /// ascending number.
    fn members(&self, unknowns: &[usize]) -> Vec<(usize, usize)> {
        let members = unknowns.iter().map(|&unknown| self.numbers[unknown]).zip(0..);
        let mut members = Vec::from_iter(
            members.filter(|member| member.0 != OUTSIDE).map(|(number, k)| (number as usize, k)),
        );
        members.sort_unstable();
        members
    }

    /// Adds the `entries` of each pair of `unknowns` that the pattern has.
    fn add(&mut self, unknowns: &[usize], entries: Entries) {
        let (members, size) = (self.members(unknowns), self.d * self.d);
        for &(row, i) in &members {
            let (start, columns) = (self.pattern.span(row).start, self.pattern.row(row));
            let mut offset = 0;
            for &(column, j) in members.iter().take_while(|member| member.0 <= row) {
                while (columns[offset] as usize) < column {
                    offset += 1;
                }
                if columns[offset] as usize == column {
                    entries([i, j], &mut self.values[(start + offset) * size..][..size]);
                }
            }
        }
    }

    /// Lumps the `entries` between different nodes. They are scaled by the `roots` of the diagonal,
    /// so that a light node does not take on the weight of a dense neighbour.
    fn lump(&mut self, unknowns: &[usize], entries: Entries, roots: &[f64]) {
        let (members, d) = (self.members(unknowns), self.d);

        for (k, &(row, i)) in members.iter().enumerate() {
            for &(column, j) in &members[..k] {
                let block = &mut [0.0; 9][..d * d];
                entries([i, j], block);
                for (index, entry) in block.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                    let (a, b) = (row * d + index / d, column * d + index % d);
                    let scaled = LUMPED_SHARE * entry.abs() / (roots[a] * roots[b]);
                    self.lumped[a] += scaled * roots[a] * roots[a];
                    self.lumped[b] += scaled * roots[b] * roots[b];
                }
            }
        }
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
                        let is_diagonal = row == node * d + axis;
                        matrix
                            .push(row, if is_diagonal { value + self.lumped[row] } else { value });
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

    /// The entries of a row that lie in the band, with their numbers there.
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
