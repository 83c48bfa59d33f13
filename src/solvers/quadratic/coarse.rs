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
    /// The multigrid hierarchies. Components share one where they differ in nothing.
    hierarchies: Vec<(Component, Multigrid)>,
    hierarchy_of_component: Vec<usize>,
    singular: bool,
    /// The coarse residuals of all components side by side, which their corrections then replace.
    coarse: Vec<f32>,
    residual: Vec<f64>,
    correction: Vec<f64>,
}

/// What sets a component's matrix apart from the operator's on linear elements.
#[derive(PartialEq, Serialize, Deserialize)]
struct Component {
    /// The constrained unknowns.
    held: Vec<usize>,
    has_hoop_term: bool,
}

impl CoarseCorrection {
    /// Builds the hierarchies from `matrix`, the operator on linear elements.
    pub fn new(operator: &dyn QuadraticOperator, matrix: Matrix) -> Self {
        let (grid, constraints) = (operator.grid(), operator.constraints());
        let on_level = |unknown| {
            if grid.is_stretched { Some(unknown) } else { grid.transfer().vertex_at(unknown) }
        };
        let components = grid.components(operator.kind());
        let (mut distinct, mut hierarchy_of_component, hoop) =
            (Vec::new(), Vec::new(), operator.hoop_term());
        for component in 0..components {
            let restrained = constraints.into_iter().flat_map(|all| all.restraining(component));
            let own = Component {
                held: restrained.filter_map(on_level).collect(),
                has_hoop_term: !hoop.is_empty() && component != 1,
            };
            let known = distinct.iter().position(|other| !any_rank(*other != own));
            hierarchy_of_component.push(known.unwrap_or(distinct.len()));
            distinct.extend(known.is_none().then_some(own));
        }
        let singular = operator.is_singular();
        // Choosing the coarse points is serial, so the hierarchies are made side by side.
        let multigrids = side_by_side(&mut distinct, |component| {
            let matrix = component.matrix(&matrix, &hoop);
            if singular { Multigrid::new(matrix, true) } else { Multigrid::where_stiff(matrix) }
        });
        Self {
            hierarchies: distinct.into_iter().zip(multigrids).collect(),
            hierarchy_of_component,
            singular,
            coarse: vec![0.0; matrix.height() * components],
            residual: vec![0.0; matrix.height()],
            correction: vec![0.0; matrix.height()],
        }
    }

    /// Updates the hierarchies for the velocity's new `matrix` on linear elements, and its `hoop`
    /// term.
    pub fn refresh(&mut self, matrix: &Matrix, hoop: &[f64]) {
        side_by_side(&mut self.hierarchies, |(component, multigrid)| {
            multigrid.refresh(&component.matrix(matrix, hoop))
        });
    }

    /// Sets `z` to the coarse-grid correction for the residual `r`.
    pub fn apply(&mut self, grid: &Grid, r: &[f32], z: &mut [f32]) {
        let d = self.hierarchy_of_component.len();
        let [restrict, interpolate] = [transfers::<1>, transfers::<2>, transfers::<3>][d - 1](grid);
        restrict(grid, r, &mut self.coarse);
        for (component, &hierarchy) in self.hierarchy_of_component.iter().enumerate() {
            let (Component { held, .. }, multigrid) = &mut self.hierarchies[hierarchy];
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

impl Component {
    fn matrix(&self, common: &Matrix, hoop: &[f64]) -> Matrix {
        let mut matrix = common.clone();
        if self.has_hoop_term {
            let terms = hoop.iter().enumerate().filter(|term| *term.1 != 0.0);
            terms.for_each(|(i, term)| *matrix.entry_mut(i, i) += term);
        }
        self.held.iter().for_each(|&unknown| matrix.isolate(unknown, |_, _| {}));
        matrix
    }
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
