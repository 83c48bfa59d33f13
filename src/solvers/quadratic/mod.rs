//! An approximate inverse of an operator on quadratic elements, such as the velocity block. While
//! inertia dominates, a Chebyshev polynomial (Manteuffel, 1977) is enough. Once diffusion does, the
//! polynomial smooths in a multigrid cycle: quadratic elements, then linear ones, then algebraic
//! levels.
//!
//! A smoother is a polynomial in the operator times its inverse diagonal. Otherwise the cells'
//! inverses take the diagonal's place, and the first term is often all that is needed.

mod cell_inverse;
mod cell_models;
mod coarse;
mod diffusion;
mod scalar;
mod smoother;

use serde::{Deserialize, Serialize};

pub use cell_inverse::CellInverse;
pub use diffusion::Diffusion;
pub use scalar::{Accuracy, QuadraticSolver, ScalarOperator};

use super::{Change, CoefficientChange};
use crate::fem::{Constraints, Degree, FieldKind, Grid, Selection};
use crate::linalg::vector::{assign, update};
use crate::linalg::{Chebyshev, Gmres, Map, Matrix, Polynomial, Spectrum};
use crate::parallel::min_over_ranks;
pub use coarse::CoarseCorrection;
use smoother::Smoother;

/// The Arnoldi steps that estimate the spectrum with the cells' inverses. It is narrower than with
/// a smoother's diagonal, and so found sooner.
const SOLVER_ARNOLDI_STEPS: usize = 6;
const SMOOTHER_ARNOLDI_STEPS: usize = 12;
/// The factor that widens the real extent of the spectrum. Arnoldi's estimates lie inside it, and
/// the coefficients change afterwards.
const SAFETY: f64 = 1.12;
/// The factor that widens the imaginary extent of the spectrum. The spectrum fills the corners of
/// its box rather than the ellipse inside, and a polynomial grows fast outside its ellipse.
const IMAGINARY_SAFETY: f64 = 1.7;
/// A smoother damps the eigenvalues down to this share of the largest.
const SMOOTHED_SHARE: f64 = 0.125;
/// The reduction of the error that the polynomial aims at when it is the whole preconditioner.
const SOLVER_AIM: f64 = 0.7;
const SMOOTHER_AIM: f64 = 0.15;
/// Multigrid pays once inertia is less than this share of the diagonal somewhere.
pub(super) const MULTIGRID_BELOW: f64 = 0.04;
/// Below this share of the largest eigenvalue, an estimate of the least is not trusted.
const LEAST_SHARE: f64 = 0.04;
const MAX_SOLVER_DEGREE: usize = 6;
const MAX_SMOOTHER_DEGREE: usize = 8;
/// The imaginary extent of the spectrum at a Courant number of about one half.
const CONVECTIVE_SOLVER: f64 = 1.1;
const CONVECTIVE_SMOOTHER: f64 = 0.7;

pub trait QuadraticOperator {
    fn grid(&self) -> &Grid;
    /// The kind of field that the operator acts on: a quadratic scalar by default, or a velocity.
    fn kind(&self) -> FieldKind {
        FieldKind::Scalar(Degree::Quadratic)
    }
    fn apply(&self, x: &[f32], y: &mut [f32]);
    /// Applies the operator. Only the rows whose cells are all in the selection need to be right.
    fn apply_in(&self, _: Selection, x: &[f32], y: &mut [f32]) {
        self.apply(x, y);
    }
    fn cell_inverse(&self) -> CellInverse;
    /// The operator's matrix for one component on linear elements: on the cells or, if they are
    /// stretched, on their subcells. `None` if it is never diffusive enough for multigrid.
    fn on_linear_elements(&self) -> Option<Matrix>;
    /// What the radial and azimuthal components of an axisymmetric velocity add to the diagonal of
    /// that matrix. Empty for any other field.
    fn hoop_term(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The constraints on the operator's unknowns, if there are any.
    fn constraints(&self) -> Option<&Constraints> {
        None
    }
    /// Whether constants are its null space.
    fn is_singular(&self) -> bool {
        false
    }
}

fn by_cells<'a>(
    cells: &'a CellInverse,
    operator: &'a dyn QuadraticOperator,
) -> impl FnMut(&[f32], &mut [f32]) {
    move |r, z| {
        cells.apply(operator.grid(), operator.kind(), r, z);
        operator.constraints().inspect(|constraints| constraints.project(z));
    }
}

#[derive(Serialize, Deserialize)]
pub struct QuadraticPreconditioner {
    /// The cells' inverses, which precondition the polynomial. `None` with multigrid, whose
    /// smoother uses the diagonal.
    cells: Option<CellInverse>,
    factor: f64,
    polynomial: Polynomial,
    #[serde(skip)]
    chebyshev: Chebyshev,
    #[serde(skip)]
    smoother: Smoother,
    coarse: Option<CoarseCorrection>,
    /// Watches the diagonal for a change since a velocity's coarse levels were last updated.
    change: CoefficientChange,
    is_convective: bool,
}

impl QuadraticPreconditioner {
    /// Chooses the method and estimates the spectrum. `weights` is the inverse of the operator's
    /// diagonal, and `krylov` lends its vectors.
    pub fn new(operator: &dyn QuadraticOperator, weights: &[f32], krylov: &mut Gmres<f32>) -> Self {
        let is_diffusive = smoothest_eigenvalue(operator, weights) < MULTIGRID_BELOW;
        let linear = is_diffusive.then(|| operator.on_linear_elements()).flatten();
        let coarse = linear.map(|matrix| CoarseCorrection::new(operator, matrix));
        let by_cells = coarse.is_none();
        let mut cells = by_cells.then(|| operator.cell_inverse());
        cells.iter_mut().for_each(|cells| cells.follow(weights, 1.0));
        let estimate = estimate_spectrum(operator, cells.as_ref(), weights, krylov);

        let (high, imaginary) = (estimate.high * SAFETY, estimate.imaginary * IMAGINARY_SAFETY);
        let (low, aim, max_degree) = match coarse {
            Some(_) => (high * SMOOTHED_SHARE, SMOOTHER_AIM, MAX_SMOOTHER_DEGREE),
            None => (estimate.low / SAFETY, SOLVER_AIM, MAX_SOLVER_DEGREE),
        };
        let mut polynomial = Polynomial::reducing(
            Spectrum { low: low.max(high * LEAST_SHARE), high, imaginary },
            aim,
        );
        polynomial.degree = polynomial.degree.min(max_degree);
        let is_convective =
            imaginary > if by_cells { CONVECTIVE_SOLVER } else { CONVECTIVE_SMOOTHER };
        // Scaling the cells' inverses instead of their result saves a pass over it.
        let factor = if by_cells { polynomial.spectrum.normalise() } else { 1.0 };
        let mut change = CoefficientChange::default();
        if !by_cells && operator.constraints().is_some() {
            change.restart(weights);
        }
        let mut preconditioner = Self {
            change,
            cells,
            factor,
            polynomial,
            chebyshev: Chebyshev::default(),
            smoother: Smoother::default(),
            coarse,
            is_convective,
        };
        preconditioner.follow(weights);
        preconditioner
    }

    /// Rescales the cells' inverses. Call it whenever the operator's inverse diagonal has changed.
    pub fn follow(&mut self, weights: &[f32]) {
        self.cells.iter_mut().for_each(|cells| cells.follow(weights, self.factor as f32));
    }

    /// Rescales a velocity's preconditioner for a new inverse diagonal, and updates its multigrid
    /// levels if that has changed noticeably. Returns whether it has updated them.
    pub fn refresh(&mut self, operator: &dyn QuadraticOperator, weights: &[f32]) -> bool {
        self.follow(weights);
        if let Some(coarse) = &mut self.coarse
            && self.change.measure(weights) != Change::Slight
            && let Some(matrix) = operator.on_linear_elements()
        {
            coarse.refresh(&matrix, &operator.hoop_term());
            return true;
        }
        false
    }

    /// The coarse-grid correction, if there is multigrid.
    pub fn coarse(&mut self) -> Option<&mut CoarseCorrection> {
        self.coarse.as_mut()
    }

    pub fn is_multigrid(&self) -> bool {
        self.coarse.is_some()
    }

    /// Whether the preconditioner does without any application of the operator.
    pub fn is_cheap(&self) -> bool {
        self.polynomial.degree == 1 && !self.is_multigrid()
    }

    /// Whether convection matters beside inertia and diffusion.
    pub fn is_convective(&self) -> bool {
        self.is_convective
    }

    /// `z ≈ A⁻¹ r`
    pub fn apply(
        &mut self,
        operator: &dyn QuadraticOperator,
        weights: &[f32],
        r: &[f32],
        z: &mut [f32],
    ) {
        if let Some(cells) = &self.cells {
            let apply: Map<f32> = &mut |x, y| operator.apply(x, y);
            self.chebyshev.approximate(
                self.polynomial,
                apply,
                &mut by_cells(cells, operator),
                r,
                z,
            );
        } else if let Some(coarse) = &mut self.coarse {
            // Smoothing beforehand too would save fewer iterations than it costs.
            coarse.apply(operator.grid(), r, z);
            operator.constraints().inspect(|constraints| constraints.project(z));
            self.smoother.smooth((operator, self.polynomial), weights, r, z);
        }
    }
}

fn estimate_spectrum(
    operator: &dyn QuadraticOperator,
    cells: Option<&CellInverse>,
    weights: &[f32],
    krylov: &mut Gmres<f32>,
) -> Spectrum {
    let mut scaled = vec![0.0; weights.len()];
    let preconditioned: Map<f32> = &mut |x, y| {
        match cells {
            Some(cells) => by_cells(cells, operator)(x, &mut scaled),
            None => {
                assign(&mut scaled, 1.0, x);
                update(&mut scaled, weights, |x, weight| x * weight);
            }
        }
        operator.apply(&scaled, y);
    };
    let noise = |start: &mut [f32]| {
        (0..start.len()).for_each(|i| start[i] = scatter(i) / weights[i].sqrt());
        operator.constraints().inspect(|constraints| constraints.project(start));
        operator.grid().layout(operator.kind()).update_ghosts(start);
    };
    // Without an estimate the solve fails and falls back, or nothing is free to solve for.
    let unknown = Spectrum { low: 1.0, high: 1.0, imaginary: 0.0 };
    let steps = if cells.is_some() { SOLVER_ARNOLDI_STEPS } else { SMOOTHER_ARNOLDI_STEPS };
    krylov
        .field_of_values(
            preconditioned,
            operator.grid().norm(operator.kind(), weights),
            noise,
            steps,
        )
        .unwrap_or(unknown)
}

/// Estimates how slowly a polynomial would converge on smooth errors: the least ratio of a
/// constant's image to the diagonal. A constant feels neither diffusion nor convection, only
/// inertia.
fn smoothest_eigenvalue(operator: &dyn QuadraticOperator, weights: &[f32]) -> f64 {
    let (mut free, mut image) = (vec![1.0; weights.len()], vec![0.0; weights.len()]);
    let (grid, mesh) = (operator.grid(), &operator.grid().mesh);
    let width = grid.components(operator.kind());
    // Of a body of revolution, only the motion along the axis is free of strain.
    if grid.symmetry.is_axisymmetric() && width > 1 {
        (0..free.len()).for_each(|k| free[k] = f32::from(k % width == 1));
    }
    operator.apply(&free, &mut image);
    operator.constraints().inspect(|constraints| constraints.project(&mut free));
    // At the vertices of simplices, and on an axis, a constant has no inertia either.
    let simplices = (0..mesh.cells()).filter(|&cell| mesh.shape(cell).is_simplex());
    let vertices = simplices.flat_map(|cell| mesh.vertices(cell));
    for unknown in vertices.map(|node| grid.quadratic.unknown(node)).chain(grid.axis_unknowns()) {
        free[unknown * width..][..width].fill(0.0);
    }
    let unconstrained = (0..free.len()).filter(|&i| free[i] == 1.0);
    min_over_ranks(unconstrained.map(|i| f64::from(image[i] * weights[i])).fold(1.0, f64::min))
}

/// A number in `[-0.5, 0.5)` that looks random but is the same in every run.
fn scatter(index: usize) -> f32 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ (mixed >> 32)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    (mixed >> 40) as f32 / (1 << 24) as f32 - 0.5
}
