//! The coarse-grid correction of p-multigrid: from quadratic elements down to linear ones, where
//! algebraic multigrid takes over.
//!
//! No smoother of single nodes damps an error that is smooth across a thin cell and rough along it.
//! On a stretched mesh the linear elements therefore keep all nodes, by halving the cells.

use serde::{Deserialize, Serialize};

use super::QuadraticOperator;
use crate::fem::Grid;
use crate::linalg::vector::assign;
use crate::linalg::{Matrix, Multigrid};
use crate::parallel::{GRAIN, any_rank, for_chunks, side_by_side};

#[derive(Serialize, Deserialize)]
pub struct CoarseCorrection {
    /// The multigrid hierarchies, each with its constrained unknowns. Components differ only in
    /// their constraints, and share a hierarchy where those agree.
    hierarchies: Vec<(Vec<usize>, Multigrid)>,
    hierarchy_of_component: Vec<usize>,
    singular: bool,
    /// The coarse residuals of all components side by side, which their corrections then replace.
    coarse: Vec<f32>,
    residual: Vec<f64>,
    correction: Vec<f64>,
}

impl CoarseCorrection {
    /// Builds the hierarchies from `matrix`, the operator on linear elements.
    pub fn new(operator: &dyn QuadraticOperator, matrix: Matrix) -> Self {
        let (grid, constraints) = (operator.grid(), operator.constraints());
        let on_level = |unknown| {
            if grid.is_stretched { Some(unknown) } else { grid.transfer().vertex_at(unknown) }
        };
        let components = grid.components(operator.kind());
        let (mut all_held, mut hierarchy_of_component) = (Vec::new(), Vec::new());
        for component in 0..components {
            let restrained = constraints.into_iter().flat_map(|all| all.restraining(component));
            let held: Vec<_> = restrained.filter_map(on_level).collect();
            let known = all_held.iter().position(|other| !any_rank(*other != held));
            hierarchy_of_component.push(known.unwrap_or(all_held.len()));
            all_held.extend(known.is_none().then_some(held));
        }
        let singular = operator.is_singular();
        // Choosing the coarse points is serial, so the hierarchies are made side by side.
        let multigrids = side_by_side(&mut all_held, |held| {
            let matrix = holding(&matrix, held);
            if singular { Multigrid::new(matrix, true) } else { Multigrid::where_stiff(matrix) }
        });
        Self {
            hierarchies: all_held.into_iter().zip(multigrids).collect(),
            hierarchy_of_component,
            singular,
            coarse: vec![0.0; matrix.height() * components],
            residual: vec![0.0; matrix.height()],
            correction: vec![0.0; matrix.height()],
        }
    }

    /// Updates the hierarchies for `matrix`, the velocity's new operator on linear elements.
    pub fn refresh(&mut self, matrix: &Matrix) {
        side_by_side(&mut self.hierarchies, |(held, multigrid)| {
            multigrid.refresh(&holding(matrix, held))
        });
    }

    /// Sets `z` to the coarse-grid correction for the residual `r`.
    pub fn apply(&mut self, grid: &Grid, r: &[f32], z: &mut [f32]) {
        let d = self.hierarchy_of_component.len();
        let [restrict, interpolate] = [transfers::<1>, transfers::<2>, transfers::<3>][d - 1](grid);
        restrict(grid, r, &mut self.coarse);
        for (component, &hierarchy) in self.hierarchy_of_component.iter().enumerate() {
            let (held, multigrid) = &mut self.hierarchies[hierarchy];
            for_chunks(&mut self.residual[..], GRAIN, |rows, residual| {
                rows.zip(residual).for_each(|(i, r)| *r = self.coarse[i * d + component].into());
            });
            held.iter().for_each(|&unknown| self.residual[unknown] = 0.0);
            if self.singular {
                let space = if grid.is_stretched { &grid.quadratic } else { &grid.linear };
                space.remove_mean(&mut self.residual);
            }
            multigrid.cycle(&self.residual, &mut self.correction);
            for_chunks(&mut self.coarse[..], GRAIN * d, |entries, coarse| {
                let nodes = coarse.chunks_exact_mut(d).zip(&self.correction[entries.start / d..]);
                nodes.for_each(|(node, &correction)| node[component] = correction as f32);
            });
        }
        interpolate(grid, &self.coarse, z);
    }
}

fn holding(matrix: &Matrix, held: &[usize]) -> Matrix {
    let mut matrix = matrix.clone();
    held.iter().for_each(|&unknown| matrix.isolate(unknown, |_, _| {}));
    matrix
}

type Transfer = fn(&Grid, &[f32], &mut [f32]);

/// The restriction to the linear level and the interpolation back, for `W` components.
fn transfers<const W: usize>(grid: &Grid) -> [Transfer; 2] {
    match grid.is_stretched {
        true => [|_, from, to| assign(to, 1.0, from); 2],
        false => [
            |grid, from, to| grid.transfer().restrict::<_, W>(from, to),
            |grid, from, to| grid.transfer().interpolate::<_, W>(from, to),
        ],
    }
}
