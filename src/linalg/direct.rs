//! Sparse LU factorisation: for coarsest levels, and for when iteration fails.

use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};

use super::Matrix;

/// The factorisation can accept a zero pivot, so use it as a preconditioner and check the residual.
pub struct Factorisation {
    lu: Lu<usize, f64>,
    scales: Vec<f64>,
}

impl Factorisation {
    /// Rows and columns are scaled by the roots of `weights`, so that units do not steer the
    /// pivoting. A matrix with one null vector needs an unknown `pinned` at which that is not zero.
    pub fn new(matrix: &Matrix, weights: &[f32], pinned: Option<usize>) -> Option<Self> {
        let size = matrix.height();
        let scales: Vec<_> = weights.iter().map(|&weight| f64::from(weight).sqrt()).collect();
        let mut entries = Vec::new();
        for i in 0..size {
            let row = matrix.row(i).filter(|entry| entry.1 != 0.0);
            entries.extend(row.map(|(j, a)| Triplet::new(i, j, scales[i] * a * scales[j])));
        }
        entries.extend(pinned.map(|i| Triplet::new(i, i, 1.0)));
        if entries.iter().any(|entry| !entry.val.is_finite()) {
            return None;
        }
        let lu = SparseColMat::try_new_from_triplets(size, size, &entries).ok()?.sp_lu().ok()?;
        Some(Self { lu, scales })
    }

    pub fn solve(&self, b: &[f64], x: &mut [f64]) {
        let size = x.len();
        (0..size).for_each(|i| x[i] = self.scales[i] * b[i]);
        self.lu.solve_in_place(MatMut::from_column_major_slice_mut(x, size, 1));
        (0..size).for_each(|i| x[i] *= self.scales[i]);
    }
}
