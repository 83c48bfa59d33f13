//! The step from quadratic elements down to linear ones, where algebraic multigrid takes over.
//!
//! No smoother of single nodes damps an error that is smooth across a thin cell and rough along it.
//! On a stretched mesh the linear elements therefore keep all nodes, by halving the cells.

use super::quadratic::QuadraticOperator;
use crate::fem::Grid;
use crate::linalg::vector::{fill, remove_mean};
use crate::linalg::{Matrix, Multigrid};
use crate::parallel::{GRAIN, for_chunks};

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
            identity,
            hierarchies,
            hierarchy_of_component,
            singular: constraints.is_none(),
            coarse: vec![0.0; matrix.height() * size / grid.quadratic.len()],
            residual: vec![0.0; matrix.height()],
            correction: vec![0.0; matrix.height()],
        }
    }

    /// Adds the correction that the residual `r` asks for.
    pub fn add(&mut self, grid: &Grid, r: &[f32], z: &mut [f32]) {
        let [prolongation, restriction] = transfers(grid, &self.identity);
        let d = self.hierarchy_of_component.len();
        let add_product = [add_product::<1>, add_product::<2>, add_product::<3>][d - 1];
        fill(&mut self.coarse, 0.0);
        add_product(restriction, r, &mut self.coarse);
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
        add_product(prolongation, &self.coarse, z);
    }
}

fn transfers<'a>(grid: &'a Grid, identity: &'a Option<Matrix>) -> [&'a Matrix; 2] {
    identity.as_ref().map_or_else(|| grid.transfers().each_ref(), |identity| [identity; 2])
}

/// `y += A x` for each of `W` components that lie side by side.
fn add_product<const W: usize>(matrix: &Matrix, x: &[f32], y: &mut [f32]) {
    let (x, _) = x.as_chunks::<W>();
    for_chunks(y.as_chunks_mut::<W>().0, GRAIN / 4, |rows, y| {
        for (i, y) in rows.zip(y) {
            let add = |sums: [f32; W], (j, a): (usize, f64)| {
                std::array::from_fn(|k| sums[k] + a as f32 * x[j][k])
            };
            *y = matrix.row(i).fold(*y, add);
        }
    });
}
