//! The `point` monitor: the fields at a fixed place.

use super::{Gauge, per_axis};
use crate::case::Flow;
use crate::case::{InputResult, Keyed};
use crate::discretisation::Discretisation;
use crate::fem::{Found, Grid};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::parallel::sums_over_ranks;
use crate::sampling::{Fields, locate};
use crate::state::State;

/// Density, velocity, pressure, viscosity and scalars at fixed places.
pub struct Probes {
    locations: Vec<Found>,
    quantities: Program,
    pub names: Vec<String>,
}

impl Probes {
    pub(super) fn new(grid: &Grid, flow: &Flow, locations: Vec<Found>) -> Self {
        let mut all = vec![("density".into(), Formula::from(Variable::Density))];
        let velocity = (0..).map(|axis| Variable::Velocity(axis).into());
        all.extend(per_axis("velocity_", grid.velocity_components()).zip(velocity));
        all.push(("pressure".into(), Variable::Pressure.into()));
        all.push(("viscosity".into(), flow.fluids.viscosity().clone()));
        let scalars = (0..).map(|index| Variable::Scalar(index).into());
        all.extend(flow.scalars.iter().map(|scalar| scalar.name.clone()).zip(scalars));
        let (names, formulas): (_, Vec<_>) = all.into_iter().unzip();
        Self { locations, quantities: Program::new(&formulas), names }
    }

    pub fn at_point(grid: &Grid, flow: &Flow, at: &Keyed<Point>) -> InputResult<Self> {
        Ok(Self::new(grid, flow, vec![locate(grid, at)?]))
    }

    /// The quantities at one place after another, or `None` outside the mesh.
    pub fn evaluate(&self, grid: &Grid, fields: Fields) -> Vec<Option<f64>> {
        let (count, width) = (self.locations.len(), self.quantities.outputs());
        let mut values = vec![0.0; count * width];
        let here = |k: usize| self.locations[k].here();
        let input = |k: usize, variable| here(k).map_or(0.0, |at| fields.at(grid, at, variable));
        self.quantities.evaluate(count, fields.time, input, |k, quantity, value| {
            values[k * width + quantity] = here(k).map_or(0.0, |_| value);
        });
        sums_over_ranks(&mut values);
        let is_inside = |entry: usize| !self.locations[entry / width].is_outside();
        values
            .into_iter()
            .zip(0..)
            .map(|(value, entry)| is_inside(entry).then_some(value))
            .collect()
    }
}

impl Gauge for Probes {
    fn columns(&self, _: &Grid) -> Vec<String> {
        self.names.clone()
    }

    fn read(&self, domain: &Discretisation, state: &State, _: &[f64]) -> Vec<Option<f64>> {
        self.evaluate(&domain.grid, state.fields())
    }
}
