//! A hybrid Gauss-Seidel smoother: Gauss-Seidel within blocks of rows, which threads sweep in
//! parallel, and Jacobi between blocks.
//!
//! The sweeps keep a copy of the matrix that is half as large and needs no search: in single
//! precision, and split into triangles. The diagonal absorbs the rounding errors of its row, or a
//! nearly singular matrix would lose the near-null modes of a light bubble.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Matrix;
use crate::parallel::{Ownership, for_chunks, map_in_order};

/// The smoother's splitting of `A`: pivots `P` (the diagonal, enlarged where stability needs it),
/// the strict triangles `L` and `U` within each block, and the couplings between blocks.
#[derive(Default, Serialize, Deserialize)]
pub struct GaussSeidel {
    blocks: Vec<Block>,
    block_size: usize,
    /// Present for a distributed matrix. The blocks then cover only the owned rows.
    #[serde(skip)]
    ownership: Option<Arc<Ownership>>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Block {
    diagonal: Vec<f64>,
    inverse_pivots: Vec<f64>,
    lower: Triangle,
    upper: Triangle,
    /// The entries whose columns lie outside the block, as (row within the block, column, value).
    outside: Vec<(u16, u32, f32)>,
}

/// A strict triangle of a block, with each row in groups of four entries, padded with zeros. Most
/// rows then have as many groups as the row before, which helps branch prediction.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Triangle {
    lengths: Vec<u16>,
    groups: Vec<Group>,
}

/// Four entries of a row: their columns within the block, and their values.
type Group = ([u16; 4], [f32; 4]);

impl GaussSeidel {
    pub fn new(matrix: &Matrix) -> Self {
        let mut smoother = Self::default();
        smoother.update(matrix);
        smoother
    }

    pub fn update(&mut self, matrix: &Matrix) {
        let size = matrix.pattern().owned_rows();
        let block_size = size.div_ceil(64).clamp(2048, 1 << u16::BITS);
        (self.block_size, self.ownership) = (block_size, matrix.pattern().ownership().cloned());
        self.blocks.resize(size.div_ceil(block_size), Block::default());
        for_chunks(&mut self.blocks[..], 1, |indices, blocks| {
            for (index, block) in indices.zip(blocks) {
                block.copy(matrix, index * block_size..size.min((index + 1) * block_size));
            }
        });
    }

    pub fn inverse_pivot(&self, row: usize) -> f64 {
        self.blocks[row / self.block_size].inverse_pivots[row % self.block_size]
    }

    fn for_blocks(&self, x: &mut [f64], task: impl Fn(&Block, Range<usize>, &mut [f64]) + Sync) {
        let owned = self.ownership.as_ref().map_or(x.len(), |ownership| ownership.owned);
        for_chunks(&mut x[..owned], self.block_size, |rows, x| {
            self.blocks.get(rows.start / self.block_size).inspect(|block| task(block, rows, x));
        });
        self.ownership.iter().for_each(|ownership| ownership.halo.update_ghosts(x, 1));
    }

    /// A forward sweep from zero: `x = (P + L)⁻¹ b`.
    pub fn forward(&self, b: &[f64], x: &mut [f64]) {
        self.for_blocks(x, |block, rows, x| block.sweep_down(&b[rows], x));
    }

    /// `r = b − A x` for the `x` that [`forward`](Self::forward) gave. It needs neither `b` nor the
    /// lower triangle.
    pub fn residual_after_forward(&self, x: &[f64], r: &mut [f64]) {
        self.for_blocks(r, |block, rows, r| {
            let own = &x[rows];
            let diagonals = block.diagonal.iter().zip(&block.inverse_pivots);
            for (((r, row), x), (diagonal, inverse_pivot)) in
                r.iter_mut().zip(block.upper.rows()).zip(own).zip(diagonals)
            {
                *r = (inverse_pivot.recip() - diagonal) * x - product(row, own);
            }
            block.subtract_outside(x, r);
        });
    }

    /// A backward sweep from `start`: `x = start + (P + U)⁻¹ (b − A start)`.
    pub fn backward(&self, b: &[f64], start: &[f64], x: &mut [f64]) {
        self.for_blocks(x, |block, rows, x| {
            let (b, own) = (&b[rows.clone()], &start[rows]);
            for (i, row) in (0..x.len()).zip(block.lower.rows()) {
                x[i] = b[i] - block.diagonal[i] * own[i] - product(row, own);
            }
            block.subtract_outside(start, x);
            for (i, row) in (0..x.len()).rev().zip(block.upper.rows_backwards()) {
                x[i] = own[i] + (x[i] - product(row, x)) * block.inverse_pivots[i];
            }
        });
    }

    /// A symmetric Gauss-Seidel sweep from zero: `x = (P + U)⁻¹ P (P + L)⁻¹ b` on one rank. This
    /// map is symmetric if the matrix is.
    pub fn symmetric(&self, b: &[f64], x: &mut [f64]) {
        if self.ownership.is_some() {
            return self.symmetric_across_blocks(b, x);
        }
        self.for_blocks(x, |block, rows, x| {
            block.sweep_down(&b[rows], x);
            block.sweep_up(x);
        });
    }

    /// `forward` and then `backward`, in place, so that the couplings between blocks count. Where
    /// ranks meet along a fluid interface, ignoring them would take a third more iterations.
    fn symmetric_across_blocks(&self, b: &[f64], x: &mut [f64]) {
        self.forward(b, x);
        let pulls = map_in_order(self.blocks.len(), 1, |index| {
            let outside = self.blocks[index.start].outside.iter();
            Vec::from_iter(outside.map(|&(_, j, value)| f64::from(value) * x[j as usize]))
        });
        self.for_blocks(x, |block, rows, x| {
            let Block { diagonal, inverse_pivots, outside, .. } = block;
            (0..x.len()).for_each(|i| x[i] *= 2.0 - diagonal[i] * inverse_pivots[i]);
            for (&(i, ..), pull) in outside.iter().zip(&pulls[rows.start / self.block_size]) {
                x[usize::from(i)] -= pull * inverse_pivots[usize::from(i)];
            }
            block.sweep_up(x);
        });
    }
}

impl Block {
    fn copy(&mut self, matrix: &Matrix, rows: Range<usize>) {
        let Self { diagonal: diagonals, inverse_pivots, lower, upper, outside } = self;
        [&mut *diagonals, inverse_pivots].into_iter().for_each(|all| all.resize(rows.len(), 0.0));
        [&mut *lower, upper].into_iter().for_each(Triangle::clear);
        outside.clear();
        for (local, i) in rows.clone().enumerate() {
            let (columns, values) = matrix.row_slices(i);
            let before = |column: usize| columns.iter().filter(|&&j| (j as usize) < column).count();
            let is_within =
                |column: Option<&u32>| column.is_none_or(|&j| rows.contains(&(j as usize)));
            let [first, end] = match is_within(columns.first()) && is_within(columns.last()) {
                true => [0, columns.len()],
                false => [rows.start, rows.end].map(before),
            };
            let own = columns.iter().take_while(|&&j| (j as usize) < i).count();
            let after = own + usize::from(columns.get(own) == Some(&(i as u32)));
            let entry = |k: usize| ((columns[k] as usize - rows.start) as u16, values[k] as f32);
            // Order each row so that the unknown that a sweep computed last is needed last.
            lower.push((first..own).map(entry));
            upper.push((after..end).rev().map(entry));
            let beyond = (0..first).chain(end..columns.len());
            outside.extend(beyond.clone().map(|k| (local as u16, columns[k], values[k] as f32)));

            let (mut diagonal, mut others) = (values[own..after].iter().sum::<f64>(), 0.0);
            for &value in values[..own].iter().chain(&values[after..]) {
                (diagonal, others) =
                    (diagonal + (value - f64::from(value as f32)), others + value.abs());
            }
            // A larger pivot keeps the sweep a smoother where a row couples strongly to other
            // blocks, and bounded where convection outweighs the diagonal.
            let leaning: f64 = beyond.map(|k| values[k].abs()).sum();
            let pivot = diagonal.max(0.75 * diagonal + 0.5 * leaning).max(0.4 * others);
            // An empty row gets a pivot so large that it moves nothing.
            (diagonals[local], inverse_pivots[local]) =
                (diagonal, if pivot > 0.0 { pivot.recip() } else { 1e-100 });
        }
    }

    fn sweep_down(&self, b: &[f64], x: &mut [f64]) {
        for (i, row) in (0..x.len()).zip(self.lower.rows()) {
            x[i] = (b[i] - product(row, x)) * self.inverse_pivots[i];
        }
    }

    /// `x = (P + U)⁻¹ P x`
    fn sweep_up(&self, x: &mut [f64]) {
        for (i, row) in (0..x.len()).rev().zip(self.upper.rows_backwards()) {
            x[i] -= product(row, x) * self.inverse_pivots[i];
        }
    }

    fn subtract_outside(&self, x: &[f64], sums: &mut [f64]) {
        for &(i, j, value) in &self.outside {
            sums[usize::from(i)] -= f64::from(value) * x[j as usize];
        }
    }
}

impl Triangle {
    fn clear(&mut self) {
        self.lengths.clear();
        self.groups.clear();
    }

    #[inline(always)]
    fn push(&mut self, mut entries: impl ExactSizeIterator<Item = (u16, f32)>) {
        let (count, length) = (entries.len(), entries.len().div_ceil(4));
        self.lengths.push(length as u16);
        let mut padding = 4 * length - count;
        for _ in 0..length {
            let mut group = Group::default();
            for (k, (column, value)) in (padding..4).zip(entries.by_ref()) {
                (group.0[k], group.1[k]) = (column, value);
            }
            // The padding repeats a column of the row, whose unknown is known to be finite.
            (0..padding).for_each(|k| group.0[k] = group.0[padding]);
            self.groups.push(group);
            padding = 0;
        }
    }

    #[inline(always)]
    fn rows(&self) -> impl Iterator<Item = &[Group]> {
        let mut rest = &self.groups[..];
        self.lengths
            .iter()
            .map(move |&length| rest.split_off(..usize::from(length)).unwrap_or_default())
    }

    #[inline(always)]
    fn rows_backwards(&self) -> impl Iterator<Item = &[Group]> {
        let mut rest = &self.groups[..];
        self.lengths.iter().rev().map(move |&length| {
            rest.split_off(rest.len() - usize::from(length)..).unwrap_or_default()
        })
    }
}

#[inline(always)]
fn product(row: &[Group], x: &[f64]) -> f64 {
    let add = |sum: f64, (columns, values): &Group| {
        let term = |k: usize| f64::from(values[k]) * x[usize::from(columns[k])];
        sum + term(0) + (term(1) + term(2)) + term(3)
    };
    match row {
        [only] => add(-0.0, only),
        _ => row.iter().fold(0.0, add),
    }
}
