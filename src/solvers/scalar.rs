//! Assembled systems on linear elements: the density's and the pressure's.

use super::drift::Drift;
use super::poisson::poisson_multigrid;
use super::{
    DIRECT_LIMIT, FRESH_LIMIT, LAST_LIMIT, Solved, Unsolved, Wear, can_factorise, is_solved,
};
use crate::fem::Grid;
use crate::linalg::vector::{fill, heaviest, remove_mean, weighted_norm};
use crate::linalg::{
    ConjugateGradients, Factorisation, GaussSeidel, Gmres, Goal, Map, Matrix, Multigrid, Outcome,
    Residual,
};
use crate::parallel::{GRAIN, for_chunks};

#[derive(Clone, Copy, PartialEq)]
pub enum ScalarKind {
    /// Close to a mass matrix.
    Mass { symmetric: bool },
    /// A Poisson problem, which is singular unless some value is prescribed.
    Elliptic { singular: bool },
}

pub struct ScalarSolver {
    kind: ScalarKind,
    weights: Vec<f32>,
    smoother: GaussSeidel,
    multigrid: Option<Multigrid>,
    drift: Drift,
    wear: Wear,
    cg: ConjugateGradients,
    gmres: Gmres<f64>,
}

impl ScalarSolver {
    pub fn new(kind: ScalarKind) -> Self {
        let (weights, smoother, multigrid, drift, cg, gmres) = Default::default();
        Self { kind, weights, smoother, multigrid, drift, wear: Wear::ALGEBRAIC, cg, gmres }
    }

    /// Improves `x`, which holds the first guess.
    pub fn solve(
        &mut self,
        grid: &Grid,
        matrix: &Matrix,
        b: &mut [f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Solved {
        let singular = self.kind == ScalarKind::Elliptic { singular: true };
        if singular {
            remove_mean(b);
        }
        self.weights.resize(x.len(), 0.0);
        for_chunks(&mut self.weights[..], GRAIN / 4, |rows, weights| {
            rows.zip(weights)
                .for_each(|(i, weight)| *weight = matrix.diagonal(i).abs().recip() as f32);
        });
        let scale = weighted_norm(&self.weights, b);
        if scale == 0.0 {
            fill(x, 0.0);
            return Ok(0);
        }
        let residual = tolerance * scale;
        let can_factorise = can_factorise(grid, x.len());

        let mut iterations = 0;
        let mut solved = |outcome: Outcome, weights: &[f32], x: &[f64]| {
            iterations += outcome.iterations;
            is_solved(outcome, weights, x).then_some(iterations)
        };
        let reuse = self.multigrid.is_some() && !self.wear.is_worn_out();
        if reuse {
            if let Some(multigrid) = &mut self.multigrid
                && self.drift.is_noticeable(&self.weights)
            {
                multigrid.refresh(|stale| stale.copy_values(matrix));
            }
            let outcome = self.iterate(matrix, b, x, residual, self.wear.patience());
            if let Some(iterations) = solved(outcome, &self.weights, x) {
                self.wear.record(iterations);
                return Ok(iterations);
            }
            self.wear.record_failure();
        }
        match self.kind {
            ScalarKind::Mass { .. } => self.smoother.update(matrix),
            ScalarKind::Elliptic { .. } => {
                self.multigrid = None;
                self.drift.restart(&self.weights);
                self.multigrid = Some(poisson_multigrid(grid, matrix.clone(), singular));
                self.wear.renew();
            }
        }
        let limit = if can_factorise { FRESH_LIMIT } else { LAST_LIMIT };
        let mut outcome = self.iterate(matrix, b, x, residual, limit);
        if let Some(iterations) = solved(outcome, &self.weights, x) {
            // A solve that the old preconditioner began shows too little of the new one.
            self.wear.record(if reuse { 0 } else { iterations });
            return Ok(iterations);
        }
        if can_factorise
            && let Some(factors) = Factorisation::new(matrix, &self.weights, singular.then_some(0))
        {
            // The failed iteration may have left `x` far off.
            fill(x, 0.0);
            let goal = Goal::new(&self.weights, residual, DIRECT_LIMIT);
            outcome = gmres(&mut self.gmres, matrix, &mut |r, z| factors.solve(r, z), b, x, goal);
        }
        solved(outcome, &self.weights, x).ok_or_else(|| {
            let mut residual = vec![0.0; x.len()];
            matrix.residual(b, x, &mut residual);
            let near = grid.position(&grid.linear, heaviest(&self.weights, &residual));
            Unsolved { residual: outcome.residual / scale, near }
        })
    }

    fn iterate(
        &mut self,
        matrix: &Matrix,
        b: &[f64],
        x: &mut [f64],
        residual: f64,
        limit: usize,
    ) -> Outcome {
        let goal = Goal::new(&self.weights, residual, limit);
        let precondition: Map<f64> = &mut |r, z| match &mut self.multigrid {
            Some(multigrid) => multigrid.cycle(r, z),
            None => self.smoother.symmetric(matrix, r, z),
        };
        match self.kind {
            ScalarKind::Mass { symmetric: false } => {
                gmres(&mut self.gmres, matrix, precondition, b, x, goal)
            }
            _ => self.cg.solve(matrix, precondition, b, x, goal),
        }
    }
}

fn gmres(
    gmres: &mut Gmres<f64>,
    matrix: &Matrix,
    precondition: Map<f64>,
    b: &[f64],
    x: &mut [f64],
    goal: Goal,
) -> Outcome {
    let residual: Residual = &mut |x, r| matrix.residual(b, x, r);
    gmres.solve(residual, &mut |x, y| matrix.apply(x, y), precondition, x, goal)
}
