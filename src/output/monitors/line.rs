//! The `line` monitor: the fields along a segment, in a file of their own.

use super::Listing;
use super::probes::Probes;
use crate::case::Flow;
use crate::case::{InputResult, Segment};
use crate::fem::{Found, Grid, Locator};
use crate::linalg::Point;
use crate::output::AXES;
use crate::sampling::{Fields, outside};

/// The point at this share of the way along a segment.
pub(super) fn between(segment: &Segment, share: f64) -> Point {
    let (from, to) = (segment.from.value, segment.to.value);
    if share == 1.0 { to } else { from + (to - from) * share }
}

/// Evenly spaced probes.
pub struct Line {
    positions: Vec<Point>,
    probes: Probes,
}

impl Line {
    pub fn new(grid: &Grid, flow: &Flow, along: &Segment, points: usize) -> InputResult<Self> {
        let locator = Locator::along(grid, along.from.value, along.to.value);
        let positions: Vec<_> =
            (0..points).map(|k| between(along, k as f64 / (points - 1) as f64)).collect();
        let locations = locator.find(grid, positions.iter().copied());
        if locations.iter().all(Found::is_outside) {
            return Err(outside(grid, &along.from.key, "line"));
        }
        let probes = Probes::new(grid, flow, locations);
        Ok(Self { positions, probes })
    }
}

impl Listing for Line {
    fn columns(&self, grid: &Grid) -> Vec<String> {
        let leading = ["time"].iter().chain(&AXES[..grid.dimension()]).map(|name| name.to_string());
        leading.chain(self.probes.names.iter().cloned()).collect()
    }

    fn rows(&self, grid: &Grid, fields: Fields) -> Vec<Vec<Option<f64>>> {
        let values = self.probes.evaluate(grid, fields);
        let row = |(position, values): (&Point, &[Option<f64>])| {
            let leading = [&fields.time].into_iter().chain(&position.0[..grid.dimension()]);
            leading.copied().map(Some).chain(values.iter().copied()).collect()
        };
        self.positions
            .iter()
            .zip(values.chunks(values.len() / self.positions.len()))
            .map(row)
            .collect()
    }
}
