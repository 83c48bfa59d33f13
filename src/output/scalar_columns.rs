//! The columns that named scalars add to the history: their bounds, and their errors.

use super::errors::fine_rules;
use std::ops::Range;

use crate::case::NamedScalar;
use crate::fem::{Grid, ScalarView};
use crate::formula::Program;
use crate::mesh::{Basis, Shape};
use crate::parallel::{reduce, sum_over_ranks};
use crate::sampling::Fields;

pub fn bound_columns(scalar: &NamedScalar) -> [String; 2] {
    ["min", "max"].map(|bound| format!("{}_{bound}", scalar.name))
}

/// The column of a scalar's error, if it has an exact solution.
pub fn error_column(scalar: &NamedScalar) -> Option<String> {
    scalar.exact.as_ref().map(|_| format!("error_{}", scalar.name))
}

/// The L² norms of the scalars' errors.
pub struct ScalarErrors {
    /// Each exact solution, with its scalar's index.
    exact: Vec<(usize, Program)>,
    rules: [Vec<(Basis, f64)>; Shape::ALL.len()],
}

impl ScalarErrors {
    /// `None` if no scalar has an exact solution.
    pub fn new(scalars: &[NamedScalar]) -> Option<Self> {
        let program = |(index, scalar): (_, &NamedScalar)| {
            Some((index, Program::new([&scalar.exact.as_ref()?.value])))
        };
        let exact = Vec::from_iter(scalars.iter().enumerate().filter_map(program));
        (!exact.is_empty()).then(|| Self { exact, rules: fine_rules() })
    }

    pub fn evaluate(&self, grid: &Grid, fields: Fields) -> impl Iterator<Item = f64> {
        self.exact.iter().map(move |(index, exact)| {
            let part = |cells| {
                self.squares(grid, (fields.named[*index].view(), exact), fields.time, cells)
            };
            sum_over_ranks(reduce(grid.mesh.cells(), 64, part, |a, b| a + b)).sqrt()
        })
    }

    fn squares(
        &self,
        grid: &Grid,
        (computed, exact): (ScalarView, &Program),
        time: f64,
        cells: Range<usize>,
    ) -> f64 {
        let (mut points, mut sum) = (Vec::new(), 0.0);
        for cell in cells.filter(|&cell| grid.mesh.owns_cell(cell)) {
            for (basis, weight) in &self.rules[grid.mesh.shape(cell) as usize] {
                let at = grid.evaluator(cell, basis);
                let weight = weight * at.determinant * grid.symmetry.circumference(at.position);
                points.push((at.position, weight, at.scalar(computed)));
            }
        }
        exact.evaluate_at(
            points.len(),
            |k| points[k].0.0,
            time,
            |k, _, exact| {
                sum += points[k].1 * (points[k].2 - exact).powi(2);
            },
        );
        sum
    }
}
