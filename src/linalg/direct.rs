//! Sparse LU factorisation: for coarsest levels, and for when iteration fails.

use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::Matrix;

/// The factorisation can accept a zero pivot, so use it as a preconditioner and check the residual.
pub struct Factorisation {
    lu: Lu<usize, f64>,
    scales: Vec<f64>,
    /// The rows, columns and values that were factorised. They are stored in the place of the
    /// factors.
    entries: Vec<(u32, u32, f64)>,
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
            entries.extend(row.map(|(j, a)| (i as u32, j as u32, scales[i] * a * scales[j])));
        }
        entries.extend(pinned.map(|i| (i as u32, i as u32, 1.0)));
        Self::of_entries(scales, entries)
    }

    fn of_entries(scales: Vec<f64>, entries: Vec<(u32, u32, f64)>) -> Option<Self> {
        if entries.iter().any(|entry| !entry.2.is_finite()) {
            return None;
        }
        let triplets: Vec<_> =
            entries.iter().map(|&(i, j, a)| Triplet::new(i as usize, j as usize, a)).collect();
        let lu = SparseColMat::try_new_from_triplets(scales.len(), scales.len(), &triplets)
            .ok()?
            .sp_lu()
            .ok()?;
        Some(Self { lu, scales, entries })
    }

    pub fn solve(&self, b: &[f64], x: &mut [f64]) {
        let size = x.len();
        (0..size).for_each(|i| x[i] = self.scales[i] * b[i]);
        self.lu.solve_in_place(MatMut::from_column_major_slice_mut(x, size, 1));
        (0..size).for_each(|i| x[i] *= self.scales[i]);
    }
}

impl Serialize for Factorisation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.scales, &self.entries).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Factorisation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (scales, entries) = Deserialize::deserialize(deserializer)?;
        Self::of_entries(scales, entries).ok_or_else(|| de::Error::custom("no factorisation"))
    }
}
