//! The step from quadratic elements down to linear ones, where algebraic multigrid takes over.
//!
//! No smoother of single nodes damps an error that is smooth across a thin cell and rough along it.
//! On a stretched mesh the linear elements therefore keep all nodes, by halving the cells.

use super::quadratic::QuadraticOperator;
use crate::linalg::vector::remove_mean;
use crate::linalg::{Matrix, Multigrid};
use crate::parallel::{GRAIN, for_chunks};

pub struct CoarseCorrection {
    prolongation: Matrix,
    restriction: Matrix,
    /// Components differ only in their constraints, and share a hierarchy where those agree.
    hierarchies: Vec<(Vec<usize>, Multigrid)>,
    hierarchy_of_component: Vec<usize>,
    singular: bool,
    pub fine_residual: Vec<f32>,
    residual: Vec<f64>,
    correction: Vec<f64>,
}

impl CoarseCorrection {
    pub fn new(operator: &dyn QuadraticOperator, size: usize) -> Self {
        let (grid, constraints) = (operator.grid(), operator.constraints());
        let (prolongation, matrix) = match grid.is_stretched {
            true => (Matrix::identity(grid.quadratic.len()), operator.on_subcells()),
            false => (grid.linear_to_quadratic(), operator.coarsened()),
        };
        let (mut hierarchies, mut hierarchy_of_component) = (Vec::new(), Vec::new());
        for component in 0..size / grid.quadratic.len() {
            let restrained = constraints.into_iter().flat_map(|all| all.restraining(component));
            let parents = restrained.flat_map(|i| prolongation.row(i));
            let held: Vec<_> =
                parents.filter(|parent| parent.1 == 1.0).map(|parent| parent.0).collect();
            let known = hierarchies.iter().position(|(other, _)| *other == held);
            hierarchy_of_component.push(known.unwrap_or(hierarchies.len()));
            if known.is_none() {
                let mut matrix = matrix.clone();
                held.iter().for_each(|&unknown| matrix.isolate(unknown, |_, _| {}));
                let multigrid = if constraints.is_some() {
                    Multigrid::upwinded(matrix)
                } else {
                    Multigrid::new(matrix, true)
                };
                hierarchies.push((held, multigrid));
            }
        }
        Self {
            restriction: prolongation.transpose(),
            prolongation,
            hierarchies,
            hierarchy_of_component,
            singular: constraints.is_none(),
            fine_residual: vec![0.0; size],
            residual: vec![0.0; matrix.height()],
            correction: vec![0.0; matrix.height()],
        }
    }

    /// Adds the correction that `fine_residual` asks for.
    pub fn add_to(&mut self, z: &mut [f32]) {
        let d = self.hierarchy_of_component.len();
        for (component, &hierarchy) in self.hierarchy_of_component.iter().enumerate() {
            let (held, multigrid) = &mut self.hierarchies[hierarchy];
            for_chunks(&mut self.residual[..], GRAIN / 8, |rows, residual| {
                let term = |(j, weight)| weight * f64::from(self.fine_residual[j * d + component]);
                rows.zip(residual).for_each(|(i, r)| *r = self.restriction.row(i).map(term).sum());
            });
            held.iter().for_each(|&unknown| self.residual[unknown] = 0.0);
            if self.singular {
                remove_mean(&mut self.residual);
            }
            multigrid.cycle(&self.residual, &mut self.correction);
            for_chunks(&mut *z, GRAIN / 2 * d, |entries, z| {
                for (i, node) in (entries.start / d..).zip(z.chunks_exact_mut(d)) {
                    let terms =
                        self.prolongation.row(i).map(|(j, weight)| weight * self.correction[j]);
                    node[component] += terms.sum::<f64>() as f32;
                }
            });
        }
    }
}
