//! The step from quadratic elements down to linear ones, where algebraic multigrid takes over.
//!
//! No smoother of single nodes damps an error that is smooth across a thin cell and rough along it.
//! On a stretched mesh the linear elements therefore keep all nodes, by halving the cells.

use serde::{Deserialize, Serialize};

use super::quadratic::QuadraticOperator;
use crate::fem::Grid;
use crate::linalg::vector::remove_mean;
use crate::linalg::{Matrix, Multigrid};
use crate::parallel::{GRAIN, for_chunks, map_in_order};

#[derive(Serialize, Deserialize)]
pub struct CoarseCorrection {
    /// On a stretched mesh, where the level has all nodes and the grid's transfers do not apply.
    identity: Option<Matrix>,
    /// Components differ only in their constraints, and share a hierarchy where those agree.
    hierarchies: Vec<(Vec<usize>, Multigrid)>,
    hierarchy_of_component: Vec<usize>,
    singular: bool,
    /// Of all components, side by side: the residuals, and then the corrections.
    coarse: Vec<f32>,
    residual: Vec<f64>,
    correction: Vec<f64>,
}

impl CoarseCorrection {
    /// `matrix` is the operator on linear elements.
    pub fn new(operator: &dyn QuadraticOperator, matrix: Matrix, size: usize) -> Self {
        let (grid, constraints) = (operator.grid(), operator.constraints());
        let identity = grid.is_stretched.then(|| Matrix::identity(grid.quadratic.len()));
        let [prolongation, _] = transfers(grid, &identity);
        let (mut all_held, mut hierarchy_of_component) = (Vec::new(), Vec::new());
        for component in 0..size / grid.quadratic.len() {
            let restrained = constraints.into_iter().flat_map(|all| all.restraining(component));
            let parents = restrained.flat_map(|i| prolongation.row(i));
            let held: Vec<_> =
                parents.filter(|parent| parent.1 == 1.0).map(|parent| parent.0).collect();
            let known = all_held.iter().position(|other| *other == held);
            hierarchy_of_component.push(known.unwrap_or(all_held.len()));
            all_held.extend(known.is_none().then_some(held));
        }
        let singular = constraints.is_none();
        // Choosing the coarse points is serial, so the hierarchies are made side by side.
        let multigrids = map_in_order(all_held.len(), 1, |index| {
            let matrix = holding(&matrix, &all_held[index.start]);
            if singular { Multigrid::new(matrix, true) } else { Multigrid::upwinded(matrix) }
        });
        Self {
            identity,
            hierarchies: all_held.into_iter().zip(multigrids).collect(),
            hierarchy_of_component,
            singular,
            coarse: vec![0.0; matrix.height() * size / grid.quadratic.len()],
            residual: vec![0.0; matrix.height()],
            correction: vec![0.0; matrix.height()],
        }
    }

    /// `matrix` is a velocity's new operator on linear elements.
    pub fn refresh(&mut self, matrix: &Matrix) {
        for_chunks(&mut self.hierarchies[..], 1, |_, hierarchies| {
            for (held, multigrid) in hierarchies {
                multigrid.refresh_upwinded(holding(matrix, held));
            }
        });
    }

    /// The correction that the residual `r` asks for.
    pub fn apply(&mut self, grid: &Grid, r: &[f32], z: &mut [f32]) {
        let [prolongation, restriction] = transfers(grid, &self.identity);
        let d = self.hierarchy_of_component.len();
        let product = [product::<1>, product::<2>, product::<3>][d - 1];
        product(restriction, r, &mut self.coarse);
        for (component, &hierarchy) in self.hierarchy_of_component.iter().enumerate() {
            let (held, multigrid) = &mut self.hierarchies[hierarchy];
            for_chunks(&mut self.residual[..], GRAIN, |rows, residual| {
                rows.zip(residual).for_each(|(i, r)| *r = self.coarse[i * d + component].into());
            });
            held.iter().for_each(|&unknown| self.residual[unknown] = 0.0);
            if self.singular {
                remove_mean(&mut self.residual);
            }
            multigrid.cycle(&self.residual, &mut self.correction);
            for_chunks(&mut self.coarse[..], GRAIN * d, |entries, coarse| {
                let nodes = coarse.chunks_exact_mut(d).zip(&self.correction[entries.start / d..]);
                nodes.for_each(|(node, &correction)| node[component] = correction as f32);
            });
        }
        product(prolongation, &self.coarse, z);
    }
}

fn holding(matrix: &Matrix, held: &[usize]) -> Matrix {
    let mut matrix = matrix.clone();
    held.iter().for_each(|&unknown| matrix.isolate(unknown, |_, _| {}));
    matrix
}

fn transfers<'a>(grid: &'a Grid, identity: &'a Option<Matrix>) -> [&'a Matrix; 2] {
    identity.as_ref().map_or_else(|| grid.transfers().each_ref(), |identity| [identity; 2])
}

/// `y = A x` for each of `W` components that lie side by side.
fn product<const W: usize>(matrix: &Matrix, x: &[f32], y: &mut [f32]) {
    let (x, _) = x.as_chunks::<W>();
    for_chunks(y.as_chunks_mut::<W>().0, GRAIN / 4, |rows, y| {
        for (i, y) in rows.zip(y) {
            let add = |sums: [f32; W], (j, a): (usize, f64)| {
                std::array::from_fn(|k| sums[k] + a as f32 * x[j][k])
            };
            *y = matrix.row(i).fold([0.0; W], add);
        }
    });
}
