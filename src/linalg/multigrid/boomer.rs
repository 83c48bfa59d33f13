//! BoomerAMG (Henson and Yang, 2002) for a matrix that is spread over the ranks, set up to resemble
//! our own hierarchy.

use std::sync::Arc;

use super::hypre::{Amg, Rows, Settings};
use crate::linalg::Matrix;
use crate::parallel::Ownership;

/// The share by which a singular matrix's diagonal grows, so that its coarsest level can be solved.
/// That is well above rounding errors, and well below any eigenvalue but the constant's.
const SHIFT: f64 = 1e-12;

fn env(name: &str, default: f64) -> f64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

pub struct Boomer {
    amg: Amg,
    ownership: Arc<Ownership>,
    /// Of each unknown, among those of all ranks.
    numbers: Vec<i32>,
    shift: f64,
    upwind: bool,
}

impl Boomer {
    pub fn new(matrix: &Matrix, guide: Option<Matrix>, singular: bool, upwind: bool) -> Self {
        let ownership = matrix.pattern().ownership().expect("the matrix is shared").clone();
        let mut numbers = Vec::from_iter((0..ownership.len).map(|i| (ownership.before + i) as i32));
        ownership.halo.complete(&mut numbers, 1);
        let shift = if singular { SHIFT } else { 0.0 };
        let settings = Settings {
            strong: env("H_STRONG", 0.35),
            dominated: env("H_DOM", 0.2),
            negligible: env("H_TRUNC", 0.2),
            max_weights: env("H_PMAX", 8.0) as i32,
            coarsest: env("H_COARSEST", 64.0) as i32,
            coarsening: env("H_COARSEN", 10.0) as i32,
            interpolation: env("H_INTERP", 6.0) as i32,
            down: env("H_DOWN", 3.0) as i32,
            up: env("H_UP", 4.0) as i32,
            order: env("H_ORDER", 0.0) as i32,
            sweeps: env("H_SWEEPS", 1.0) as i32,
        };
        let used = guide.as_ref().filter(|_| env("H_GUIDE", 0.0) > 0.0).unwrap_or(matrix);
        let mut amg = Amg::new(&rows(used, &numbers, shift, upwind), ownership.before, &settings);
        if env("H_GUIDE", 0.0) > 1.0 {
            amg.set_finest(&rows(matrix, &numbers, shift, upwind));
        }
        Self { amg, ownership, numbers, shift, upwind }
    }

    pub fn refresh(&mut self, matrix: &Matrix) {
        self.amg.set_finest(&rows(matrix, &self.numbers, self.shift, self.upwind));
    }

    pub fn cycle(&mut self, b: &[f64], x: &mut [f64]) {
        let owned = self.ownership.owned;
        self.amg.cycle(&b[..owned], &mut x[..owned]);
        self.ownership.halo.complete(x, 1);
    }
}

/// Those that this rank owns.
fn rows(matrix: &Matrix, numbers: &[i32], shift: f64, upwind: bool) -> Rows {
    let upwinded = upwind.then(|| matrix.upwinded());
    let (matrix, mut rows) = (upwinded.as_ref().unwrap_or(matrix), Rows::default());
    for i in 0..matrix.pattern().owned_rows() {
        let shifted = |(j, a): (usize, f64)| (numbers[j], if j == i { a + shift * a } else { a });
        rows.push(matrix.row(i).map(shifted));
    }
    rows
}
