//! Measurements at points and along lines.

use super::AXES;
use crate::case::{Keyed, Read, Segment};
use crate::fem::{Grid, Location, Locator};
use crate::forms::Fields;
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::problem::{locate, outside};

/// Density, velocity, pressure and viscosity at fixed places.
pub struct Probes {
    locations: Vec<Option<Location>>,
    quantities: Program,
}

impl Probes {
    fn new(grid: &Grid, viscosity: &Formula, locations: Vec<Option<Location>>) -> Self {
        let velocity = (0..grid.dimension()).map(Variable::Velocity);
        let fields = [Variable::Density].into_iter().chain(velocity).chain([Variable::Pressure]);
        let fields: Vec<_> = fields.map(Formula::from).collect();
        Self { locations, quantities: Program::new(fields.iter().chain([viscosity])) }
    }

    pub fn at_point(grid: &Grid, viscosity: &Formula, at: &Keyed<Point>) -> Read<Self> {
        Ok(Self::new(grid, viscosity, vec![Some(locate(grid, at)?)]))
    }

    pub fn columns(dimension: usize) -> impl Iterator<Item = String> {
        let velocity = AXES[..dimension].iter().map(|axis| format!("velocity_{axis}"));
        ["density".into()]
            .into_iter()
            .chain(velocity)
            .chain(["pressure".into(), "viscosity".into()])
    }

    /// Place by place, in the order of the columns; `None` outside the mesh.
    pub fn read(&self, grid: &Grid, fields: Fields) -> Vec<Option<f64>> {
        let (count, width) = (self.locations.len(), self.quantities.outputs());
        let mut values = vec![None; count * width];
        let input =
            |k: usize, variable| self.locations[k].map_or(0.0, |at| fields.at(grid, at, variable));
        self.quantities.evaluate(count, fields.time, input, |k, quantity, value| {
            values[k * width + quantity] = self.locations[k].map(|_| value);
        });
        values
    }
}

fn between(segment: &Segment, share: f64) -> Point {
    let (from, to) = (segment.from.value, segment.to.value);
    if share == 1.0 { to } else { from + (to - from) * share }
}

/// Evenly spaced probes, for a file of their own.
pub struct Line {
    pub file_name: String,
    positions: Vec<Point>,
    probes: Probes,
}

impl Line {
    pub fn new(
        grid: &Grid,
        viscosity: &Formula,
        name: &str,
        along: &Segment,
        points: usize,
    ) -> Read<Self> {
        let locator = Locator::along(grid, along.from.value, along.to.value);
        let positions: Vec<_> =
            (0..points).map(|k| between(along, k as f64 / (points - 1) as f64)).collect();
        let locations: Vec<_> =
            positions.iter().map(|&point| locator.locate(grid, point)).collect();
        if locations.iter().all(Option::is_none) {
            return Err(outside(grid, &along.from.key, "line"));
        }
        let probes = Probes::new(grid, viscosity, locations);
        Ok(Self { file_name: format!("{name}.csv"), positions, probes })
    }

    pub fn columns(dimension: usize) -> Vec<String> {
        let leading = ["time"].iter().chain(&AXES[..dimension]).map(|name| name.to_string());
        leading.chain(Probes::columns(dimension)).collect()
    }

    pub fn rows(&self, grid: &Grid, fields: Fields) -> Vec<Vec<Option<f64>>> {
        let values = self.probes.read(grid, fields);
        let row = |(position, values): (&Point, &[Option<f64>])| {
            let leading = [&fields.time].into_iter().chain(&position.0[..grid.dimension()]);
            leading.copied().map(Some).chain(values.iter().copied()).collect()
        };
        self.positions
            .iter()
            .zip(values.chunks(self.probes.quantities.outputs()))
            .map(row)
            .collect()
    }
}

/// Where the composition first crosses a level along a segment.
pub struct Crossing {
    along: Segment,
    level: f64,
    locator: Locator,
    /// Shares of the way: at every change of cell, and between.
    stations: Vec<(f64, Option<Location>)>,
}

impl Crossing {
    pub fn new(grid: &Grid, along: &Segment, level: f64) -> Read<Self> {
        let locator = Locator::along(grid, along.from.value, along.to.value);
        let shares =
            locator.crossings.windows(2).flat_map(|ends| [ends[0], (ends[0] + ends[1]) / 2.0]);
        let station = |share| (share, locator.locate(grid, between(along, share)));
        let stations: Vec<_> = shares.chain([1.0]).map(station).collect();
        if stations.iter().all(|station| station.1.is_none()) {
            return Err(outside(grid, &along.from.key, "line"));
        }
        Ok(Self { along: along.clone(), level, locator, stations })
    }

    pub fn find(&self, grid: &Grid, field: &[f64]) -> Option<Point> {
        // The difference is interpolated, so that a field that equals the level never crosses it.
        let is_below = |at: Location| {
            // Beside a cell, a linear function must not be extrapolated across the level.
            let least = if grid.is_linear(field) { 0.0 } else { f64::NEG_INFINITY };
            let basis = at.basis(grid);
            let terms = grid.scalar_terms(at.cell, &basis, field);
            terms.map(|(value, shape)| (value - self.level) * shape.value.max(least)).sum::<f64>()
                < 0.0
        };
        let mut sides = self.stations.iter().map(|&(share, at)| (share, at.map(is_below)));
        let mut previous = sides.next()?;
        let (mut before, mut after, side) = sides.find_map(|current| {
            match (std::mem::replace(&mut previous, current), current) {
                ((before, Some(a)), (after, Some(b))) if a != b => Some((before, after, a)),
                _ => None,
            }
        })?;
        while after - before > f64::EPSILON {
            let middle = (before + after) / 2.0;
            match self.locator.locate(grid, between(&self.along, middle)).map(is_below) {
                Some(same) if same == side => before = middle,
                _ => after = middle,
            }
        }
        Some(between(&self.along, after))
    }
}
