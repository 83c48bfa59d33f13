//! The `point` monitor: the fields at a fixed place.

use super::{Gauge, per_axis};
use crate::case::{InputResult, Keyed};
use crate::discretisation::Discretisation;
use crate::fem::{Found, Grid};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::parallel::sums_over_ranks;
use crate::sampling::{Fields, locate};
use crate::state::State;

/// Density, velocity, pressure and viscosity at fixed places.
pub struct Probes {
    locations: Vec<Found>,
    quantities: Program,
}

impl Probes {
    pub(super) fn new(grid: &Grid, viscosity: &Formula, locations: Vec<Found>) -> Self {
        let velocity = (0..grid.velocity_components()).map(Variable::Velocity);
        let fields = [Variable::Density].into_iter().chain(velocity).chain([Variable::Pressure]);
        let fields: Vec<_> = fields.map(Formula::from).collect();
        Self { locations, quantities: Program::new(fields.iter().chain([viscosity])) }
    }

    pub fn at_point(grid: &Grid, viscosity: &Formula, at: &Keyed<Point>) -> InputResult<Self> {
        Ok(Self::new(grid, viscosity, vec![locate(grid, at)?]))
    }

    pub fn quantities(grid: &Grid) -> impl Iterator<Item = String> {
        let scalars = ["pressure".into(), "viscosity".into()];
        ["density".into()]
            .into_iter()
            .chain(per_axis("velocity_", grid.velocity_components()))
            .chain(scalars)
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
    fn columns(&self, grid: &Grid) -> Vec<String> {
        Self::quantities(grid).collect()
    }

    fn read(&self, domain: &Discretisation, state: &State, _: &[f64]) -> Vec<Option<f64>> {
        self.evaluate(&domain.grid, state.fields())
    }
}
