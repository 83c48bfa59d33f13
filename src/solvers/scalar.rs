//! Solves assembled systems on linear elements, such as the density's and the pressure's, by
//! conjugate gradients or GMRES.

use serde::{Deserialize, Serialize};

use super::quadratic::MULTIGRID_BELOW;
use super::{
    CoefficientChange, Effort, Factors, IterativeSystem, RebuildPolicy, Solved, factors_fit,
    poisson_multigrid, rounding_floor, solve,
};
use crate::fem::{Degree, FieldKind, Grid};
use crate::linalg::vector::fill;
use crate::linalg::{
    ConjugateGradients, Factorisation, GaussSeidel, Gmres, Map, Matrix, Multigrid, Norm, Outcome,
    Residual, StoppingCriterion,
};
use crate::parallel::{GRAIN, any_rank, for_chunks};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum ScalarKind {
    /// Close to a mass matrix.
    Mass { symmetric: bool },
    /// A Poisson problem, which is singular unless some value is prescribed.
    Elliptic { singular: bool },
    /// A transport equation, whose diffusion may or may not outweigh the mass.
    Diffusive,
}

impl ScalarKind {
    fn is_singular(self) -> bool {
        self == Self::Elliptic { singular: true }
    }
}

#[derive(Serialize, Deserialize)]
pub struct ScalarSolver {
    kind: ScalarKind,
    weights: Vec<f32>,
    smoother: GaussSeidel,
    multigrid: Option<Multigrid>,
    change: CoefficientChange,
    policy: RebuildPolicy,
    is_prepared: bool,
    #[serde(skip)]
    cg: ConjugateGradients,
    #[serde(skip)]
    gmres: Gmres<f64>,
}

impl ScalarSolver {
    pub fn new(kind: ScalarKind) -> Self {
        let (weights, smoother, multigrid, change, cg, gmres) = Default::default();
        let policy = if let ScalarKind::Mass { .. } = kind {
            RebuildPolicy::SWEEP
        } else {
            RebuildPolicy::ALGEBRAIC
        };
        Self { kind, weights, smoother, multigrid, change, policy, is_prepared: false, cg, gmres }
    }

    /// Solves `A x = b` from the first guess in `x`, to a `tolerance` relative to the norm of `b`.
    pub fn solve(
        &mut self,
        grid: &Grid,
        matrix: &Matrix,
        b: &mut [f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Solved {
        self.solve_to_scale(grid, matrix, b, x, (tolerance, f64::INFINITY))
    }

    /// Solves `A x = b` where a static part of `b` may dwarf what is sought. The residual is
    /// measured against the norm of `b`, or against `greatest_scale` if that is less.
    pub fn solve_to_scale(
        &mut self,
        grid: &Grid,
        matrix: &Matrix,
        b: &mut [f64],
        x: &mut [f64],
        (tolerance, greatest_scale): (f64, f64),
    ) -> Solved {
        let singular = self.kind.is_singular();
        if singular {
            grid.linear.remove_mean(b);
        }
        self.weights.resize(x.len(), 0.0);
        for_chunks(&mut self.weights[..], GRAIN / 4, |rows, weights| {
            rows.zip(weights)
                .for_each(|(i, weight)| *weight = matrix.diagonal(i).abs().recip() as f32);
        });
        grid.linear.update_ghosts(&mut self.weights);
        let scale = grid.linear.norm(&self.weights).of(b);
        if scale == 0.0 {
            fill(x, 0.0);
            return Ok(0);
        }
        let floor = rounding_floor(grid.linear.norm(&self.weights), x).min(tolerance * scale);
        let goal = (tolerance * scale.min(greatest_scale)).max(floor);
        let mut system = System { solver: self, grid, matrix, b, scale, goal, factors: None };
        solve(&mut system, x, Effort::Converge)
    }
}

/// One solve of a [`ScalarSolver`].
struct System<'a> {
    solver: &'a mut ScalarSolver,
    grid: &'a Grid,
    matrix: &'a Matrix,
    b: &'a [f64],
    scale: f64,
    /// The residual to reach.
    goal: f64,
    factors: Option<Factorisation>,
}

impl IterativeSystem for System<'_> {
    fn grid(&self) -> &Grid {
        self.grid
    }

    fn kind(&self) -> FieldKind {
        FieldKind::Scalar(Degree::Linear)
    }

    fn norm(&self) -> Norm<'_> {
        self.grid.linear.norm(&self.solver.weights)
    }

    fn scale(&self) -> f64 {
        self.scale
    }

    fn residual(&self, x: &[f64], residual: &mut [f64]) {
        self.matrix.residual(self.b, x, residual);
    }

    fn policy(&mut self) -> &mut RebuildPolicy {
        &mut self.solver.policy
    }

    fn has_preconditioner(&self) -> bool {
        self.solver.is_prepared
    }

    fn refresh(&mut self) {
        if let Some(multigrid) = &mut self.solver.multigrid {
            self.solver.change.follow(&self.solver.weights, multigrid, || self.matrix);
        }
    }

    fn rebuild(&mut self) {
        let (solver, grid, matrix) = (&mut *self.solver, self.grid, self.matrix);
        (solver.multigrid, solver.is_prepared) = (None, true);
        let lacks_mass = |i: usize| {
            matrix.row(i).map(|entry| entry.1).sum::<f64>() < MULTIGRID_BELOW * matrix.diagonal(i)
        };
        solver.multigrid = Some(match solver.kind {
            ScalarKind::Elliptic { singular } => poisson_multigrid(grid, matrix.clone(), singular),
            ScalarKind::Diffusive
                if any_rank((0..matrix.pattern().owned_rows()).any(lacks_mass)) =>
            {
                Multigrid::upwinded(matrix.clone())
            }
            _ => return solver.smoother.update(matrix),
        });
        solver.change.restart(&solver.weights);
    }

    fn factors(&self) -> Factors {
        if factors_fit(self.grid, self.norm()) { Factors::Available } else { Factors::Unavailable }
    }

    fn factorise(&mut self, x: &mut [f64]) {
        let pinned = self.solver.kind.is_singular().then_some(0);
        self.factors = Factorisation::new(self.matrix, self.norm(), pinned);
        // The failed iteration may have left `x` far off.
        fill(x, 0.0);
    }

    fn iterate(&mut self, x: &mut [f64], limit: usize) -> Outcome {
        let ScalarSolver { kind, weights, smoother, multigrid, cg, gmres, .. } = &mut *self.solver;
        let (matrix, b) = (self.matrix, self.b);
        let norm = Norm { layout: matrix.pattern().layout(), weights };
        let goal = StoppingCriterion::new(norm, self.goal, limit);
        let precondition: Map<f64> = &mut |r, z| match (&self.factors, &mut *multigrid) {
            (Some(factors), _) => factors.solve(norm.layout, r, z),
            (None, Some(multigrid)) => multigrid.cycle(r, z),
            (None, None) => smoother.symmetric(r, z),
        };
        let is_symmetric =
            matches!(kind, ScalarKind::Mass { symmetric: true } | ScalarKind::Elliptic { .. });
        if self.factors.is_none() && is_symmetric {
            return cg.solve((matrix, kind.is_singular()), precondition, b, x, goal);
        }
        let residual: Residual = &mut |x, r| matrix.residual(b, x, r);
        gmres.solve(residual, &mut |x, y| matrix.apply(x, y), precondition, x, goal)
    }
}
