//! Multigrid for the stiff rows of a matrix alone, such as those of a paste in air. In the others
//! mass dominates, and is lumped. That is enough for a coarse level, which a smoother follows.

use serde::{Deserialize, Serialize};

use super::hierarchy::Hierarchy;
use crate::linalg::Matrix;
use crate::linalg::vector::update;
use crate::parallel::{GRAIN, for_chunks};

/// A row is stiff if its negative couplings add up to this many times its mass.
const STIFF: f64 = 0.5;
/// A row that was soft and has become this stiff would lock its neighbours on the coarse levels,
/// since it is not interpolated from them.
const LOCKING: f64 = 5.0;
/// The share of the rows from which leaving out the rest saves nothing.
const GREATEST_SHARE: f64 = 0.8;

#[derive(Serialize, Deserialize)]
pub struct StiffPart {
    /// Whether each row was stiff when the hierarchy was made.
    is_stiff: Vec<bool>,
    /// Those rows and their neighbours.
    rows: Vec<u32>,
    inverse_masses: Vec<f32>,
    hierarchy: Hierarchy,
    residual: Vec<f64>,
    correction: Vec<f64>,
}

impl StiffPart {
    /// `None` if most rows are stiff, or none.
    pub fn new(matrix: &Matrix) -> Option<Self> {
        let is_stiff = Vec::from_iter((0..matrix.height()).map(|i| exceeds(matrix, i, STIFF)));
        let is_near = |&i: &u32| matrix.row(i as usize).any(|(j, _)| is_stiff[j]);
        let rows = Vec::from_iter((0..matrix.height() as u32).filter(is_near));
        let pays =
            !rows.is_empty() && (rows.len() as f64) < GREATEST_SHARE * matrix.height() as f64;
        pays.then(|| Self {
            inverse_masses: inverse_masses(matrix),
            hierarchy: Hierarchy::new(matrix.lumped_onto(&rows), None, false, true),
            residual: vec![0.0; rows.len()],
            correction: vec![0.0; rows.len()],
            is_stiff,
            rows,
        })
    }

    /// Whether the interpolation still serves for a new `matrix`.
    pub fn suits(&self, matrix: &Matrix) -> bool {
        (0..matrix.height()).all(|i| self.is_stiff[i] || !exceeds(matrix, i, LOCKING))
    }

    pub fn refresh(&mut self, matrix: &Matrix) {
        self.inverse_masses = inverse_masses(matrix);
        self.hierarchy.refresh(&matrix.lumped_onto(&self.rows));
    }

    pub fn cycle(&mut self, b: &[f64], x: &mut [f64]) {
        let Self { rows, inverse_masses, hierarchy, residual, correction, .. } = self;
        for_chunks(&mut residual[..], GRAIN, |part, residual| {
            residual.iter_mut().zip(&rows[part]).for_each(|(r, &i)| *r = b[i as usize]);
        });
        hierarchy.cycle(residual, correction);
        x.copy_from_slice(b);
        update(x, inverse_masses, |b, inverse| b * f64::from(inverse));
        rows.iter().zip(correction).for_each(|(&i, correction)| x[i as usize] = *correction);
    }
}

/// Whether the negative couplings of a row add up to more than `factor` times its mass.
fn exceeds(matrix: &Matrix, row: usize, factor: f64) -> bool {
    let add = |(mass, pull), &entry: &f64| (mass + entry, pull + (entry.abs() - entry) / 2.0);
    let (mass, pull) = matrix.row_slices(row).1.iter().fold((0.0, 0.0), add);
    pull > factor * mass
}

/// One over each row's sum, or over its diagonal entry if that is greater.
fn inverse_masses(matrix: &Matrix) -> Vec<f32> {
    let mass = |i: usize| matrix.row_slices(i).1.iter().sum::<f64>().max(matrix.diagonal(i));
    (0..matrix.height()).map(|i| mass(i).recip() as f32).collect()
}
