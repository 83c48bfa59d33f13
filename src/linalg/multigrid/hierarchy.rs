//! Classical algebraic multigrid (Ruge and Stüben, 1987) for matrices of linear elements. Its
//! interpolation and Galerkin coarse operators follow the coefficient, on any mesh.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{coarsening, interpolation};
use crate::linalg::{Factorisation, GaussSeidel, Matrix, Norm, Pattern};
use crate::parallel::Layout;

/// Coarsening stops at this many unknowns or fewer. That level is solved with its dense inverse.
pub const COARSEST: usize = 64;

#[derive(Serialize, Deserialize)]
pub struct Hierarchy {
    levels: Vec<Level>,
    bottom: CoarseSolver,
    singular: bool,
    upwind: bool,
}

#[derive(Serialize, Deserialize)]
struct Level {
    smoother: GaussSeidel,
    prolongation: Matrix,
    restriction: Matrix,
    coarse_pattern: Arc<Pattern>,
    residual: Vec<f64>,
    coarse_residual: Vec<f64>,
    coarse_correction: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
enum CoarseSolver {
    /// The dense inverse of the coarsest matrix, by columns.
    Inverse(Vec<f64>),
    /// A symmetric Gauss-Seidel sweep, for a last level that is too weakly coupled to coarsen or
    /// that could not be inverted.
    Sweep(GaussSeidel),
}

impl Hierarchy {
    pub fn new(
        mut matrix: Matrix,
        mut guide: Option<Matrix>,
        singular: bool,
        upwind: bool,
    ) -> Self {
        let mut levels = Vec::new();
        while matrix.height() > COARSEST {
            let symmetric = upwind.then(|| {
                matrix = matrix.upwinded();
                matrix.symmetric_part()
            });
            let symmetric = symmetric.as_ref().or(guide.as_ref()).unwrap_or(&matrix);
            let strong = coarsening::strong_connections(symmetric);
            let coarse = coarsening::choose_coarse_points(&strong);
            let prolongation = interpolation::prolongation(symmetric, &strong, &coarse);
            let coarse_size = prolongation.width();
            if coarse_size == 0 || coarse_size == matrix.height() {
                break;
            }
            let restriction = prolongation.transpose();
            let galerkin = restriction.product(&matrix).product(&prolongation);
            guide = guide.map(|guide| restriction.product(&guide).product(&prolongation));
            levels.push(Level {
                smoother: GaussSeidel::new(&matrix),
                residual: vec![0.0; matrix.height()],
                prolongation,
                restriction,
                coarse_pattern: galerkin.pattern().clone(),
                coarse_residual: vec![0.0; coarse_size],
                coarse_correction: vec![0.0; coarse_size],
            });
            matrix = galerkin;
        }
        Self { levels, bottom: CoarseSolver::new(&matrix, singular), singular, upwind }
    }

    /// Recomputes the operators of all levels from a new matrix. Keeping the interpolation makes
    /// this take a third of the time of a new set-up.
    pub fn refresh(&mut self, matrix: &Matrix) {
        let mut matrix = Cow::Borrowed(matrix);
        for level in &mut self.levels {
            if self.upwind {
                matrix = Cow::Owned(matrix.upwinded());
            }
            level.smoother.update(&matrix);
            let factors = [&level.restriction, &matrix, &level.prolongation];
            matrix = Cow::Owned(Matrix::triple_product(factors, &level.coarse_pattern));
        }
        self.bottom = CoarseSolver::new(&matrix, self.singular);
    }

    pub fn refresh_finest(&mut self, matrix: &Matrix) {
        self.levels.first_mut().into_iter().for_each(|finest| finest.smoother.update(matrix));
    }

    pub fn cycle(&mut self, b: &[f64], x: &mut [f64]) {
        descend(&mut self.levels, &self.bottom, b, x);
    }
}

fn descend(levels: &mut [Level], bottom: &CoarseSolver, b: &[f64], x: &mut [f64]) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        return bottom.solve(b, x);
    };
    level.smoother.forward(b, x);
    level.smoother.residual_after_forward(x, &mut level.residual);
    level.restriction.apply(&level.residual, &mut level.coarse_residual);
    descend(coarser, bottom, &level.coarse_residual, &mut level.coarse_correction);
    let corrected = &mut level.residual;
    level.prolongation.apply_onto(x, &level.coarse_correction, corrected);
    level.smoother.backward(b, corrected, x);
}

impl CoarseSolver {
    fn new(matrix: &Matrix, singular: bool) -> Self {
        dense_inverse(matrix, singular)
            .map_or_else(|| Self::Sweep(GaussSeidel::new(matrix)), Self::Inverse)
    }

    fn solve(&self, b: &[f64], x: &mut [f64]) {
        match self {
            Self::Sweep(smoother) => smoother.symmetric(b, x),
            Self::Inverse(columns) => {
                x.fill(0.0);
                for (column, b) in columns.chunks(b.len()).zip(b) {
                    x.iter_mut().zip(column).for_each(|(x, entry)| *x += entry * b);
                }
            }
        }
    }
}

fn dense_inverse(matrix: &Matrix, singular: bool) -> Option<Vec<f64>> {
    let size = matrix.height();
    if size > COARSEST {
        return None;
    }
    if singular && size == 1 {
        return Some(vec![0.0]);
    }
    let weights: Vec<_> = (0..size).map(|i| matrix.diagonal(i).recip() as f32).collect();
    let factors = Factorisation::new(
        matrix,
        Norm { layout: Layout::default(), weights: &weights },
        singular.then_some(0),
    )?;
    let mut inverse = vec![0.0; size * size];
    for (j, column) in inverse.chunks_mut(size).enumerate() {
        let unit: Vec<_> = (0..size).map(|i| f64::from(i == j)).collect();
        factors.solve(Layout::default(), &unit, column);
    }
    inverse.iter().all(|entry| entry.is_finite()).then_some(inverse)
}
