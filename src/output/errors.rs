//! The L² norms of the error against an exact solution.

use super::scalar_columns::error_column;
use crate::case::Exact;
use crate::case::Flow;
use crate::fem::{Grid, fine_rule};
use crate::formula::Program;
use crate::formula::Variable;
use crate::mesh::{Basis, Shape};
use crate::parallel::{from_first_rank, reduce, sum_over_ranks, sums_over_ranks};
use crate::sampling::Fields;

pub const ERROR_COLUMNS: [&str; 4] =
    ["error_density", "error_velocity", "error_velocity_gradient", "error_pressure"];

pub struct ErrorNorms {
    /// The exact density, pressure, velocity, and velocity gradient by rows.
    exact: Program,
    /// The rows of that gradient.
    axes: usize,
    rules: [Vec<(Basis, f64)>; Shape::ALL.len()],
    ignore_pressure_level: bool,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    squares: [f64; 4],
    pressure: f64,
    volume: f64,
}

/// For each shape, the points and weights of a rule that is finer than the equations'.
pub(super) fn fine_rules() -> [Vec<(Basis, f64)>; Shape::ALL.len()] {
    Shape::ALL.map(|shape| {
        fine_rule(shape)
            .into_iter()
            .map(|(point, weight)| (Basis::at(shape, point), weight))
            .collect()
    })
}

/// The columns of all errors that a case's history has.
pub fn error_columns(flow: &Flow) -> Vec<String> {
    let of_flow = flow.exact.iter().flat_map(|_| ERROR_COLUMNS.map(String::from));
    of_flow.chain(flow.scalars.iter().filter_map(error_column)).collect()
}

impl ErrorNorms {
    pub fn new(exact: &Exact, ignore_pressure_level: bool) -> Self {
        let solution = exact.solution();
        let gradient = solution.velocity_gradient();
        let scalars = [&solution.density, &solution.pressure].into_iter();

        Self {
            exact: Program::new(scalars.chain(&solution.velocity).chain(gradient.iter().flatten())),
            axes: gradient.len(),
            rules: fine_rules(),
            ignore_pressure_level,
        }
    }

    /// The L² norms, in the order of [`ERROR_COLUMNS`].
    pub fn evaluate(&self, grid: &Grid, fields: Fields) -> [f64; 4] {
        // Taking most of the constant out beforehand avoids cancellation in taking out the rest.
        let first = self.integrate(grid, fields, grid.mesh.own_cells().take(1), 0.0);
        let level = from_first_rank(Some(first.pressure / first.volume));
        let offset = if self.ignore_pressure_level { level } else { 0.0 };
        let part = |cells: std::ops::Range<usize>| {
            self.integrate(grid, fields, cells.filter(|&cell| grid.mesh.owns_cell(cell)), offset)
        };
        let sums = reduce(grid.mesh.cells(), 64, part, |a, b| Sums {
            squares: std::array::from_fn(|k| a.squares[k] + b.squares[k]),
            pressure: a.pressure + b.pressure,
            volume: a.volume + b.volume,
        });
        let mut squares = sums.squares;
        sums_over_ranks(&mut squares);
        if self.ignore_pressure_level {
            let of_constant = sum_over_ranks(sums.pressure).powi(2) / sum_over_ranks(sums.volume);
            squares[3] = (squares[3] - of_constant).abs();
        }
        squares.map(f64::sqrt)
    }

    fn integrate(
        &self,
        grid: &Grid,
        fields: Fields,
        cells: impl Iterator<Item = usize>,
        offset: f64,
    ) -> Sums {
        let mut points = Vec::new();
        for cell in cells {
            for (basis, weight) in &self.rules[grid.mesh.shape(cell) as usize] {
                let at = grid.evaluator(cell, basis);
                let scalars = [Variable::Density, Variable::Pressure]
                    .map(|variable| fields.with_basis(grid, cell, basis, variable));
                let velocity = at.velocity(fields.of_fluid_at(grid, cell, basis).velocity);
                points.push((
                    at.position,
                    weight * at.determinant * grid.symmetry.circumference(at.position),
                    scalars,
                    velocity,
                ));
            }
        }
        let (d, axes, mut sums) = (grid.velocity_components(), self.axes, Sums::default());
        self.exact.evaluate_at(
            points.len(),
            |k| points[k].0.0,
            fields.time,
            |k, output, exact| {
                let (_, weight, [density, pressure], velocity) = &points[k];
                let (norm, computed) = match output {
                    0 => (0, *density),
                    1 => (3, pressure - offset),
                    _ if output < 2 + d => (1, velocity.value[output - 2]),
                    _ => (2, velocity.gradient[(output - 2 - d) / axes][(output - 2 - d) % axes]),
                };
                sums.squares[norm] += weight * (computed - exact).powi(2);
                if norm == 3 {
                    sums.pressure += weight * (computed - exact);
                    sums.volume += weight;
                }
            },
        );
        sums
    }
}
