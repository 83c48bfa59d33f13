//! The `interface` monitor: where the composition first crosses a level along a segment.

use super::line::between;
use super::{Gauge, per_axis};
use crate::case::{InputResult, Segment};
use crate::discretisation::Discretisation;
use crate::fem::{Degree, Found, Grid, Location, Locator};
use crate::formula::Variable;
use crate::linalg::Point;
use crate::parallel::{sum_over_ranks, sums_over_ranks};
use crate::sampling::{Fields, outside};
use crate::state::State;

pub struct Crossing {
    along: Segment,
    level: f64,
    locator: Locator,
    /// The sampling stations as shares of the segment's length: at every change of cell, and midway
    /// between.
    shares: Vec<f64>,
    stations: Vec<Found>,
}

impl Crossing {
    pub fn new(grid: &Grid, along: &Segment, level: f64) -> InputResult<Self> {
        let locator = Locator::along(grid, along.from.value, along.to.value);
        let crossings = locator.crossings();
        let shares = crossings.windows(2).flat_map(|ends| [ends[0], (ends[0] + ends[1]) / 2.0]);
        let shares = Vec::from_iter(shares.chain([1.0]));
        let stations = locator.find(grid, shares.iter().map(|&share| between(along, share)));
        if stations.iter().all(Found::is_outside) {
            return Err(outside(grid, &along.from.key, "line"));
        }
        Ok(Self { along: along.clone(), level, locator, shares, stations })
    }

    fn find(&self, grid: &Grid, fields: Fields) -> Option<Point> {
        let field = fields.composition;
        // The difference is interpolated, so that a field that equals the level never crosses it.
        let is_below = |at: Location| {
            if fields.interface.is_some() {
                return fields.at(grid, at, Variable::Composition) < self.level;
            }
            // Beside a cell, a linear function must not be extrapolated across the level.
            let least = if field.degree == Degree::Linear { 0.0 } else { f64::NEG_INFINITY };
            let basis = at.basis(grid);
            let terms = grid.scalar_terms(at.cell, &basis, field);
            terms.map(|(value, shape)| (value - self.level) * shape.value.max(least)).sum::<f64>()
                < 0.0
        };
        // Zero outside the mesh.
        let side =
            |at: Option<Location>| at.map_or(0.0, |at| if is_below(at) { -1.0 } else { 1.0 });
        let mut sides = Vec::from_iter(self.stations.iter().map(|station| side(station.here())));
        sums_over_ranks(&mut sides);
        let first = sides.windows(2).position(|pair| pair[0] * pair[1] < 0.0)?;
        let bisect = |_| {
            let (mut before, mut after) = (self.shares[first], self.shares[first + 1]);
            while after - before > f64::EPSILON {
                let middle = (before + after) / 2.0;
                match side(self.locator.locate(grid, between(&self.along, middle))) == sides[first]
                {
                    true => before = middle,
                    false => after = middle,
                }
            }
            after
        };
        // The odd one of the two stations is inside the cell between them.
        let share = sum_over_ranks(self.stations[first | 1].here().map_or(0.0, bisect));
        Some(between(&self.along, share))
    }
}

impl Gauge for Crossing {
    fn columns(&self, grid: &Grid) -> Vec<String> {
        per_axis("", grid.dimension()).collect()
    }

    fn read(&self, domain: &Discretisation, state: &State, _: &[f64]) -> Vec<Option<f64>> {
        let found = self.find(&domain.grid, state.fields());
        (0..domain.grid.dimension()).map(|axis| found.map(|point| point[axis])).collect()
    }
}
