//! An approximate inverse of an operator on quadratic elements, such as the velocity block. While
//! inertia dominates, a polynomial is enough. Once diffusion does, the polynomial smooths in a
//! multigrid cycle: quadratic elements, then linear ones, then algebraic levels.

use super::coarse::CoarseCorrection;
use crate::fem::{Constraints, Grid};
use crate::linalg::vector::update;
use crate::linalg::{Chebyshev, Gmres, Map, Matrix, Polynomial, Spectrum};

const ARNOLDI_STEPS: usize = 12;
/// Arnoldi's estimates lie inside the spectrum, and the coefficients drift afterwards.
const SAFETY: f64 = 1.12;
/// The spectrum fills the corners of its box rather than the ellipse inside, and a polynomial grows
/// fast outside its ellipse.
const IMAGINARY_SAFETY: f64 = 1.7;
/// A smoother damps the eigenvalues down to this share of the largest.
const SMOOTHED_SHARE: f64 = 0.125;
/// The reductions of the error to aim at.
const SOLVER_AIM: f64 = 0.2;
const SMOOTHER_AIM: f64 = 0.3;
/// Multigrid pays once inertia is less than this share of the diagonal somewhere.
const MULTIGRID_BELOW: f64 = 0.12;
/// Below this share of the largest eigenvalue, an estimate of the least is not trusted.
const LEAST_SHARE: f64 = 0.04;
const MAX_SOLVER_DEGREE: usize = 6;
const MAX_SMOOTHER_DEGREE: usize = 12;
/// The imaginary extent of the spectrum at a Courant number of about one half.
const CONVECTIVE_FROM: f64 = 0.7;

pub trait QuadraticOperator {
    fn grid(&self) -> &Grid;
    fn apply(&self, x: &[f32], y: &mut [f32]);
    /// Itself, for one component, on linear elements.
    fn coarsened(&self) -> Matrix;
    /// Likewise on the halves of the cells.
    fn on_subcells(&self) -> Matrix;
    /// Those of a velocity. A scalar has none, and constants are its null space.
    fn constraints(&self) -> Option<&Constraints>;
}

pub struct QuadraticPreconditioner {
    polynomial: Polynomial,
    chebyshev: Chebyshev<f32>,
    coarse: Option<CoarseCorrection>,
}

impl QuadraticPreconditioner {
    /// `weights` is the inverse of the operator's diagonal, and `krylov` lends its vectors.
    pub fn new(operator: &dyn QuadraticOperator, weights: &[f32], krylov: &mut Gmres<f32>) -> Self {
        let mut scaled = vec![0.0; weights.len()];
        let with_unit_diagonal: Map<f32> = &mut |x, y| {
            scaled.copy_from_slice(x);
            update(&mut scaled, weights, |x, weight| x * weight);
            operator.apply(&scaled, y);
        };
        let noise = |start: &mut [f32]| {
            (0..start.len()).for_each(|i| start[i] = scatter(i) / weights[i].sqrt());
            operator.constraints().inspect(|constraints| constraints.project(start));
        };
        // Without an estimate the solve fails and falls back, or nothing is free to solve for.
        let unknown = Spectrum { low: 1.0, high: 1.0, imaginary: 0.0 };
        let estimate = krylov
            .field_of_values(with_unit_diagonal, weights, noise, ARNOLDI_STEPS)
            .unwrap_or(unknown);

        let (high, imaginary) = (estimate.high * SAFETY, estimate.imaginary * IMAGINARY_SAFETY);
        let smoothest = smoothest_eigenvalue(operator, weights);
        let multigrid = smoothest < MULTIGRID_BELOW;
        let (low, aim, max_degree) = match multigrid {
            true => (high * SMOOTHED_SHARE, SMOOTHER_AIM, MAX_SMOOTHER_DEGREE),
            false => {
                (estimate.low.min(smoothest).max(high * LEAST_SHARE), SOLVER_AIM, MAX_SOLVER_DEGREE)
            }
        };
        let mut polynomial = Polynomial::reducing(Spectrum { low, high, imaginary }, aim);
        polynomial.degree = polynomial.degree.min(max_degree);
        Self {
            polynomial,
            chebyshev: Chebyshev::default(),
            coarse: multigrid.then(|| CoarseCorrection::new(operator, weights.len())),
        }
    }

    pub fn is_multigrid(&self) -> bool {
        self.coarse.is_some()
    }

    /// Whether convection matters beside inertia and diffusion.
    pub fn is_convective(&self) -> bool {
        self.polynomial.spectrum.imaginary > CONVECTIVE_FROM
    }

    /// `z ≈ A⁻¹ r`
    pub fn apply(
        &mut self,
        operator: &dyn QuadraticOperator,
        weights: &[f32],
        r: &[f32],
        z: &mut [f32],
    ) {
        let apply: Map<f32> = &mut |x, y| operator.apply(x, y);
        self.chebyshev.approximate(self.polynomial, apply, weights, r, z);
        if let Some(coarse) = &mut self.coarse {
            apply(z, &mut coarse.fine_residual);
            update(&mut coarse.fine_residual, r, |image, r| r - image);
            coarse.add_to(z);
            operator.constraints().inspect(|constraints| constraints.project(z));
            self.chebyshev.improve(self.polynomial, apply, weights, r, z);
        }
    }
}

/// A constant feels neither diffusion nor convection, only inertia. Its image over the diagonal,
/// where that is least, tells how slowly a polynomial would converge on smooth errors.
fn smoothest_eigenvalue(operator: &dyn QuadraticOperator, weights: &[f32]) -> f64 {
    let (mut free, mut image) = (vec![1.0; weights.len()], vec![0.0; weights.len()]);
    operator.apply(&free, &mut image);
    operator.constraints().inspect(|constraints| constraints.project(&mut free));
    let (grid, mesh) = (operator.grid(), &operator.grid().mesh);
    let width = weights.len() / grid.quadratic.len();
    // At the vertices of simplices a constant has no inertia either.
    for cell in (0..mesh.cells()).filter(|&cell| mesh.shape(cell).is_simplex()) {
        mesh.vertices(cell)
            .for_each(|node| free[grid.quadratic.unknown(node) * width..][..width].fill(0.0));
    }
    let unconstrained = (0..free.len()).filter(|&i| free[i] == 1.0);
    unconstrained.map(|i| f64::from(image[i] * weights[i])).fold(1.0, f64::min)
}

/// A number in `[-0.5, 0.5)` that looks random but is the same in every run.
fn scatter(index: usize) -> f32 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ (mixed >> 32)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    (mixed >> 40) as f32 / (1 << 24) as f32 - 0.5
}
