//! The quantities that are recorded at every step.

use super::scalar_columns::{ScalarErrors, bound_columns};
use std::ops::Range;
use std::sync::Arc;

use super::errors::{ERROR_COLUMNS, ErrorNorms, error_columns};
use super::monitors::{Gauge, Instrument, Listing};
use crate::case::{Case, InputResult, Mark, Monitor, every};
use crate::discretisation::Discretisation;
use crate::fem::{Grid, affine_moments, nodal_volumes};
use crate::formula::{Formula, Variable};
use crate::linalg::Point;
use crate::parallel::{GRAIN, max_over_ranks, reduce};
use crate::sampling::Integrals;
use crate::state::State;

pub(super) const COLUMNS: [&str; 10] = [
    "step",
    "time",
    "dt",
    "mass",
    "kinetic_energy",
    "potential_energy",
    "dissipation",
    "density_min",
    "density_max",
    "speed_max",
];

/// One row of `history.csv`.
#[derive(Clone, Debug)]
pub struct Row {
    columns: Arc<[String]>,
    pub(crate) values: Vec<Option<f64>>,
}

impl Row {
    /// The value in a column. `None` if there is no such column or it is empty, as that of an
    /// interface that was not found.
    pub fn get(&self, column: &str) -> Option<f64> {
        self.iter().find(|cell| cell.0 == column)?.1
    }

    /// Each column's name and value, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<f64>)> {
        self.columns.iter().map(String::as_str).zip(self.values.iter().copied())
    }

    pub(crate) fn new(columns: Arc<[String]>, values: Vec<Option<f64>>) -> Self {
        Self { columns, values }
    }
}

pub struct History {
    pub columns: Arc<[String]>,
    /// The monitors that have files of their own, each with its file's name.
    pub listings: Vec<(String, Box<dyn Listing>)>,
    /// Kinetic energy and dissipation, then the monitors' integrals.
    integrals: Integrals,
    mass: Total,
    /// `None` unless gravity is constant.
    potential_energy: Option<Total>,
    /// The monitors that add columns, each with the range of its integrands among the integrals.
    gauges: Vec<(Box<dyn Gauge>, Range<usize>)>,
    errors: Option<ErrorNorms>,
    scalar_errors: Option<ScalarErrors>,
}

/// The integral of the density times a linear function.
enum Total {
    /// By what the density at each node adds to it.
    Nodal(Vec<f64>),
    /// By its place among the integrals, since a sharp interface divides the cells.
    Integral(usize),
}

impl History {
    pub fn new(case: &Case, domain: &Discretisation, state: &State) -> InputResult<Self> {
        let grid = &domain.grid;
        let mut integrands = standard_integrands(case, grid);
        let mut columns = Vec::from(COLUMNS.map(String::from));
        columns.extend(grid.mesh.is_adapted().then(|| "cells".into()));
        let error_columns = error_columns(&case.flow);
        for scalar in &case.flow.scalars {
            let names = bound_columns(scalar);
            if let Some(name) =
                names.iter().find(|name| columns.contains(name) || error_columns.contains(name))
            {
                let message = format!("the history already has a column `{name}`");
                return Err(scalar.key.error(message, "rename this scalar").marking(Mark::Name));
            }
            columns.extend(names);
        }
        let (mut gauges, mut listings) = (Vec::new(), Vec::<(String, _)>::new());
        let add = |monitor: &Monitor| {
            let Instrument { gauge, listing } = Instrument::new(monitor, case, domain, state)?;
            if let Some(listing) = listing {
                let file_name = format!("{}.csv", monitor.name);
                check_file_name(
                    monitor,
                    &file_name,
                    listings.iter().map(|other| other.0.as_str()),
                )?;
                listings.push((file_name, listing));
            }
            let Some(gauge) = gauge else { return Ok(()) };
            let named = |suffix: String| match suffix.is_empty() {
                true => monitor.name.clone(),
                false => format!("{}_{suffix}", monitor.name),
            };
            let names = Vec::from_iter(gauge.columns(grid).into_iter().map(named));
            let taken = |name: &&String| {
                columns.contains(name)
                    || error_columns.contains(name)
                    || ERROR_COLUMNS.contains(&name.as_str())
            };
            if let Some(name) = names.iter().find(taken) {
                let message = format!("the history already has a column `{name}`");
                return Err(monitor.key.error(message, "rename this monitor").marking(Mark::Name));
            }
            let first = integrands.len();
            integrands.extend(gauge.integrands(grid));
            gauges.push((gauge, first..integrands.len()));
            columns.extend(names);
            Ok(())
        };
        every(case.monitors.iter().map(add))?;
        columns.extend(error_columns);
        let errors = case
            .flow
            .exact
            .as_ref()
            .map(|exact| ErrorNorms::new(exact, domain.pressure_level.is_arbitrary()));
        let (space, gravity) = (domain.scalar_space(), case.flow.uniform_gravity());
        let (mass, potential_energy) = if case.flow.fluids.has_sharp_interface() {
            let mut integral = |factor: Formula| {
                integrands.push(factor * Variable::Density);
                Total::Integral(integrands.len() - 1)
            };
            let height = |gravity: Point| {
                (0..grid.dimension())
                    .map(|axis| Formula::from(Variable::Position(axis)) * -gravity[axis])
                    .sum()
            };
            (integral(1.0.into()), gravity.map(height).map(integral))
        } else {
            let potentials = gravity.map(|gravity| affine_moments(grid, space, 0.0, -gravity));
            (Total::Nodal(nodal_volumes(grid, space)), potentials.map(Total::Nodal))
        };
        let integrals = Integrals::new(grid, &integrands);
        let scalar_errors = ScalarErrors::new(&case.flow.scalars);
        Ok(Self {
            columns: columns.into(),
            scalar_errors,
            listings,
            integrals,
            mass,
            potential_energy,
            gauges,
            errors,
        })
    }

    pub fn row(&mut self, domain: &Discretisation, state: &State, step: usize) -> Row {
        let (grid, fields, dt) = (&domain.grid, state.fields(), state.step_size());
        let integrals = Vec::from_iter(self.integrals.evaluate(grid, fields));
        let [kinetic, dissipation] = [integrals[0], integrals[1]].map(Some);
        let [mass, potential] =
            [Some(&self.mass), self.potential_energy.as_ref()].map(|total| match total? {
                Total::Nodal(weights) => {
                    Some(grid.space(fields.density.degree).dot(weights, &fields.density))
                }
                Total::Integral(place) => Some(integrals[*place]),
            });
        let (least, greatest) = grid.bounds(fields.density);
        let mut values = Vec::from([step as f64, fields.time, dt].map(Some));
        values.extend([mass, kinetic, potential, dissipation]);
        values.extend([least, greatest, greatest_speed(grid, fields.velocity)].map(Some));
        values.extend(grid.mesh.is_adapted().then(|| Some(grid.mesh.total_cells() as f64)));
        for (least, greatest) in fields.named.iter().map(|scalar| grid.bounds(scalar.view())) {
            values.extend([least, greatest].map(Some));
        }
        for (gauge, own) in &self.gauges {
            values.extend(gauge.read(domain, state, &integrals[own.clone()]));
        }
        values
            .extend(self.errors.iter().flat_map(|errors| errors.evaluate(grid, fields)).map(Some));
        let of_scalars = self.scalar_errors.iter().flat_map(|errors| errors.evaluate(grid, fields));
        values.extend(of_scalars.map(Some));
        Row::new(self.columns.clone(), values)
    }
}

fn standard_integrands(case: &Case, grid: &Grid) -> Vec<Formula> {
    let square = |variable| Formula::from(variable) * variable;
    let speed_squared = Formula::speed_squared(grid.velocity_components());
    vec![
        speed_squared * Variable::Density * 0.5,
        square(Variable::ShearRate) * case.flow.fluids.viscosity(),
    ]
}

fn greatest_speed(grid: &Grid, velocity: &[f64]) -> f64 {
    let d = grid.velocity_components();
    let squares = |nodes: std::ops::Range<usize>| {
        let nodes = velocity[nodes.start * d..nodes.end * d].chunks_exact(d);
        nodes.map(|u| u.iter().map(|u| u * u).sum()).fold(0.0, f64::max)
    };
    max_over_ranks(reduce(grid.quadratic.len(), GRAIN, squares, f64::max)).sqrt()
}

/// Refuses a monitor whose name would not make a file of its own in the results folder, on
/// any system.
fn check_file_name<'a>(
    monitor: &Monitor,
    file_name: &str,
    others: impl Iterator<Item = &'a str>,
) -> InputResult<()> {
    let mut taken = others.chain(["history.csv", "convergence.csv"]);
    let cause = if taken.any(|other| other.to_lowercase() == file_name.to_lowercase()) {
        format!("the results already have a file {file_name}")
    } else if file_name.len() > 200 || file_name.contains(|c| "/\\:*?\"<>|".contains(c)) {
        "this name becomes a file's, so it must be short and without / \\ : * ? \" < > |".into()
    } else {
        return Ok(());
    };
    Err(monitor.key.error(cause, "rename this monitor").marking(Mark::Name))
}
