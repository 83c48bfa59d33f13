//! Gauss-Seidel sweeps inside blocks of rows, which threads take in parallel.

use super::Matrix;
use crate::parallel::for_chunks;

/// Splits `A` into a pivot `P` and, within each block, the triangles `L` and `U`.
#[derive(Default)]
pub struct GaussSeidel {
    inverse_pivots: Vec<f64>,
    /// The place of each diagonal entry within its row.
    diagonals: Vec<u32>,
    block: usize,
}

impl GaussSeidel {
    pub fn new(matrix: &Matrix) -> Self {
        let mut smoother = Self::default();
        smoother.update(matrix);
        smoother
    }

    pub fn update(&mut self, matrix: &Matrix) {
        let size = matrix.height();
        self.block = 2048.max(size.div_ceil(64));
        self.inverse_pivots.resize(size, 0.0);
        self.diagonals.resize(size, 0);
        let both = (&mut self.inverse_pivots[..], &mut self.diagonals[..]);
        for_chunks(both, self.block, |block, (inverse_pivots, diagonals)| {
            for (local, i) in block.clone().enumerate() {
                let (mut diagonal, mut others, mut outside) = (0.0, 0.0, 0.0);
                for (place, (j, a)) in matrix.row(i).enumerate() {
                    if j == i {
                        (diagonal, diagonals[local]) = (a, place as u32);
                    } else {
                        others += a.abs();
                        outside += if block.contains(&j) { 0.0 } else { a.abs() };
                    }
                }
                // A larger pivot keeps the sweep a smoother where a row leans on other blocks, and
                // bounded where convection outweighs the diagonal.
                let pivot = diagonal.max(0.75 * diagonal + 0.5 * outside).max(0.4 * others);
                inverse_pivots[local] = if pivot > 0.0 { pivot.recip() } else { 0.0 };
            }
        });
    }

    pub fn inverse_pivot(&self, row: usize) -> f64 {
        self.inverse_pivots[row]
    }

    /// `x = (P + L)⁻¹ b`
    pub fn forward(&self, matrix: &Matrix, b: &[f64], x: &mut [f64]) {
        for_chunks(x, self.block, |block, x| self.sweep_down(matrix, block.start, &b[block], x));
    }

    /// `x = start + (P + U)⁻¹ (b − A start)`, in one pass over the matrix.
    pub fn backward(&self, matrix: &Matrix, b: &[f64], start: &[f64], x: &mut [f64]) {
        for_chunks(x, self.block, |block, x| {
            for (local, i) in block.clone().enumerate().rev() {
                let ((columns, values), after) =
                    (matrix.row_slices(i), self.diagonals[i] as usize + 1);
                let mut entries = columns.iter().zip(values);
                let earlier = entries
                    .by_ref()
                    .take(after)
                    .fold(0.0, |sum, (&j, a)| sum + a * start[j as usize]);
                // Backwards, so that the entry computed last is needed last.
                let later = entries.rev().fold(0.0, |sum, (&j, a)| {
                    sum + a * x.get(j as usize - block.start).unwrap_or_else(|| &start[j as usize])
                });
                x[local] = start[i] + (b[i] - earlier - later) * self.inverse_pivots[i];
            }
        });
    }

    /// `x = (P + U)⁻¹ P (P + L)⁻¹ b`, which is symmetric if the matrix is.
    pub fn symmetric(&self, matrix: &Matrix, b: &[f64], x: &mut [f64]) {
        for_chunks(x, self.block, |block, x| {
            self.sweep_down(matrix, block.start, &b[block.clone()], x);
            for (local, i) in block.clone().enumerate().rev() {
                x[local] -= self.upper_sum(matrix, i, block.start, x) * self.inverse_pivots[i];
            }
        });
    }

    fn sweep_down(&self, matrix: &Matrix, first: usize, b: &[f64], x: &mut [f64]) {
        for local in 0..x.len() {
            let i = first + local;
            let (columns, values) = matrix.row_slices(i);
            let lower = columns.iter().zip(values).take(self.diagonals[i] as usize);
            x[local] = (b[local] - sum_in_block(lower, first, x)) * self.inverse_pivots[i];
        }
    }

    #[inline(always)]
    fn upper_sum(&self, matrix: &Matrix, i: usize, first: usize, x: &[f64]) -> f64 {
        let (columns, values) = matrix.row_slices(i);
        let after = self.diagonals[i] as usize + 1;
        // Backwards, so that the entry computed last is needed last.
        sum_in_block(columns[after..].iter().zip(&values[after..]).rev(), first, x)
    }
}

#[inline(always)]
fn sum_in_block<'a>(
    entries: impl Iterator<Item = (&'a u32, &'a f64)>,
    first: usize,
    block: &[f64],
) -> f64 {
    entries.fold(0.0, |sum, (&j, &a)| match block.get((j as usize).wrapping_sub(first)) {
        Some(x) => sum + a * x,
        None => sum,
    })
}
