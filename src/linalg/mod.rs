//! Linear algebra: vectors, small tensors, sparse matrices, Krylov methods and multigrid.

mod cg;
mod chebyshev;
mod dense;
mod direct;
mod envelope;
mod gauss_seidel;
mod gmres;
mod ldlt;
mod multigrid;
mod probe;
mod reductions;
mod sparse;
mod tensor;
#[cfg(test)]
mod tests;
mod value_and_gradient;
pub mod vector;

pub use cg::ConjugateGradients;
pub use chebyshev::{Chebyshev, Polynomial, Spectrum};
pub use dense::{short_dot, solve_positive_definite};
pub use direct::Factorisation;
pub use envelope::Envelope;
pub use gauss_seidel::GaussSeidel;
pub use gmres::Gmres;
pub use ldlt::{Ldlt, UpperTriangle};
pub use multigrid::Multigrid;
pub use probe::probe;
pub use reductions::Norm;
pub use sparse::{Matrix, MatrixBuilder, Pattern};
pub use tensor::{Point, Tensor, Vector};
pub use value_and_gradient::{ScalarAndGradient, VectorAndGradient};

/// A linear map: it overwrites its second argument with the image of the first.
pub type Map<'a, T> = &'a mut dyn FnMut(&[T], &mut [T]);

/// Overwrites its second argument with the residual `b − A x` of its first. It may first restore
/// any constraints on `x` that rounding has broken.
pub type Residual<'a> = &'a mut dyn FnMut(&mut [f64], &mut [f64]);

/// The stopping criterion of an iterative solver.
#[derive(Clone, Copy)]
pub struct StoppingCriterion<'a> {
    pub norm: Norm<'a>,
    pub residual: f64,
    /// A tolerance relative to the initial residual. Meeting it or the absolute one suffices.
    pub reduction: f64,
    pub max_iterations: usize,
}

impl<'a> StoppingCriterion<'a> {
    pub fn new(norm: Norm<'a>, residual: f64, max_iterations: usize) -> Self {
        Self { norm, residual, reduction: 0.0, max_iterations }
    }

    fn knowing_first(self, residual: f64) -> Self {
        Self { residual: self.residual.max(self.reduction * residual), reduction: 0.0, ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub converged: bool,
    pub iterations: usize,
    pub residual: f64,
}

/// Whether a residual norm meets a tolerance. A tolerance that has overflowed is never met.
pub fn is_within(residual: f64, bound: f64) -> bool {
    residual <= bound && bound.is_finite()
}
