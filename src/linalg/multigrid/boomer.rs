//! hypre's BoomerAMG (Henson and Yang, 2002) for a matrix distributed over MPI ranks, set up to
//! resemble our own algebraic multigrid.

use std::sync::Arc;

use super::coarsening::{DOMINATED, STRONG};
use super::hierarchy::COARSEST;
use super::hypre::{Amg, MatrixBuilder, Settings};
use super::interpolation::NEGLIGIBLE;
use crate::linalg::Matrix;
use crate::parallel::Ownership;

/// The strength threshold on meshes with thin cells. hypre cannot coarsen by a guide matrix, so
/// this higher threshold passes over their misleading couplings instead.
const STRONG_IF_THIN: f64 = 0.7;
/// The most interpolation weights per row. Half as many as in our own multigrid saves a quarter of
/// hypre's time and seldom costs an iteration.
const MAX_WEIGHTS: usize = 4;
/// The fraction by which the first diagonal entry of a singular matrix is raised. For a residual
/// that sums to zero, this only fixes the solution's free constant.
const PIN: f64 = 0.1;

pub struct Boomer {
    amg: Amg,
    ownership: Arc<Ownership>,
    /// The global number of each local unknown, ghosts included.
    numbers: Vec<u32>,
    has_thin_cells: bool,
    singular: bool,
    upwind: bool,
}

impl Boomer {
    pub fn new(matrix: &Matrix, has_thin_cells: bool, singular: bool, upwind: bool) -> Self {
        let ownership = matrix.pattern().ownership().expect("the matrix is shared").clone();
        let numbers = matrix.pattern().layout().numbers(ownership.len);
        let settings = Settings {
            strong: if has_thin_cells { STRONG_IF_THIN } else { STRONG },
            dominated: DOMINATED,
            negligible: NEGLIGIBLE,
            max_weights: MAX_WEIGHTS,
            coarsest: COARSEST,
        };
        let amg = Amg::new(&rows(matrix, &numbers, singular, upwind), ownership.before, &settings);
        Self { amg, ownership, numbers, has_thin_cells, singular, upwind }
    }

    /// hypre cannot keep its interpolation for a new matrix.
    pub fn refresh(&mut self, matrix: &Matrix) {
        *self = Self::new(matrix, self.has_thin_cells, self.singular, self.upwind);
    }

    pub fn refresh_finest(&mut self, matrix: &Matrix) {
        self.amg.set_finest(&rows(matrix, &self.numbers, self.singular, self.upwind));
    }

    pub fn cycle(&mut self, b: &[f64], x: &mut [f64]) {
        let owned = self.ownership.owned;
        self.amg.cycle(&b[..owned], &mut x[..owned]);
        self.ownership.halo.update_ghosts(x, 1);
    }
}

/// This rank's own rows in hypre's form, upwinded or pinned as asked.
fn rows(matrix: &Matrix, numbers: &[u32], singular: bool, upwind: bool) -> MatrixBuilder {
    let upwinded = upwind.then(|| matrix.upwinded());
    let (matrix, mut rows) = (upwinded.as_ref().unwrap_or(matrix), MatrixBuilder::default());
    for i in 0..matrix.pattern().owned_rows() {
        let is_pinned = |j: usize| singular && j == i && numbers[i] == 0;
        rows.push(
            matrix.row(i).map(|(j, a)| (numbers[j], if is_pinned(j) { a + PIN * a } else { a })),
        );
    }
    rows
}
