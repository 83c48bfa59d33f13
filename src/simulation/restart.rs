//! Saves a simulation in a checkpoint, and restores it. Fields are stored by the mesh's nodes, so
//! that they do not depend on how any version numbers its unknowns.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::clock::Clock;
use super::results::Written;
use crate::Error;
use crate::case::Key;
use crate::error::rounded;
use crate::fem::{Grid, Space};
use crate::linalg::Point;
use crate::memory::Memory;
use crate::output::{CheckpointReader, CheckpointWriter};
use crate::problem::Problem;
use crate::schemes::{Site, Stepper, StepperRecord};

/// By how much a node may have moved, over the size of the mesh: rounding on another machine.
const SAME_PLACE: f64 = 1e-10;

/// The names here are part of the format.
#[derive(Serialize, Deserialize)]
pub struct Header {
    version: String,
    source_hash: String,
    case: String,
    cells: usize,
    unknowns: usize,
    clock: Clock,
    stepper: StepperRecord,
    steady_rate: Option<f64>,
    warnings: Vec<String>,
    retried_steps: usize,
    seconds_total: f64,
    seconds_stepping: f64,
    pub written: Written,
}

impl Simulation {
    pub(super) fn save(&mut self, written: Written, out: &mut dyn Write) -> io::Result<()> {
        let unsteady = self.watch.as_ref().map(|watch| watch.warning());
        let header = Header {
            version: env!("CARGO_PKG_VERSION").into(),
            source_hash: env!("SOURCE_HASH").into(),
            case: self.case.to_toml(),
            cells: self.problem.grid.mesh.cells(),
            unknowns: self.problem.unknowns(),
            clock: self.clock,
            stepper: self.stepper.record(&self.problem),
            steady_rate: self
                .watch
                .as_ref()
                .map(|watch| watch.rate)
                .filter(|rate| rate.is_finite()),
            // A later end may yet bring the steady state.
            warnings: self
                .warnings
                .iter()
                .filter(|&warning| Some(warning) != unsteady.as_ref())
                .cloned()
                .collect(),
            retried_steps: self.retried_steps,
            seconds_total: self.summary().seconds_total,
            seconds_stepping: self.stepping_seconds,
            written,
        };
        let mut writer = CheckpointWriter::new(out, &header)?;
        let Self { problem, stepper, .. } = self;
        writer.array(
            "positions",
            problem.grid.mesh.positions.iter().flat_map(|position| position.0),
        )?;
        writer.array(
            "permeable_positions",
            permeable_positions(problem).iter().flat_map(|position| position.0),
        )?;
        for_arrays(stepper, problem, |name, _, places, values| {
            writer.array(name, places.map(|place| values[place]))
        })?;
        writer.finish(|out| stepper.remember(problem, &mut Memory::Saving(out)))
    }

    /// Refuses a case that does not continue the checkpoint's, before it changes anything.
    pub(super) fn restore(
        &mut self,
        file: &mut CheckpointReader,
        header: Header,
    ) -> Result<(), Error> {
        let unreadable =
            |cause: io::Error| Error::input(format!("cannot read the checkpoint: {cause}"));
        let Self { case, problem, stepper, pool, .. } = self;
        let mesh = problem.grid.mesh.clone();
        let [lower, upper] = mesh.extent(0..mesh.positions.len() as u32);
        let mut has_same = |name: &str, points: &[Point]| {
            let (stored, slack) = (
                file.array(name).map_err(unreadable)?,
                SAME_PLACE * upper.norm().max(lower.norm()),
            );
            let is_near = |(stored, point): (&[f64], &Point)| {
                (Point::padded(stored) - *point).norm() <= slack
            };
            Ok::<_, Error>(
                stored.len() == 3 * points.len() && stored.chunks(3).zip(points).all(is_near),
            )
        };
        let has_same_mesh = header.cells == mesh.cells() && has_same("positions", &mesh.positions)?;
        let has_same_boundary = has_same("permeable_positions", &permeable_positions(problem))?;
        let has_same_systems =
            case.continues(&header.case, has_same_mesh).map_err(|error| case.explain(error))?;
        let [time, _] = header.stepper.times;
        if case.time.end < time * (1.0 - super::SAME_TIME) {
            let message = format!("the checkpoint is already at t = {}", rounded(time));
            return Err(case.explain(
                Key::of("time.end")
                    .error(message, "give a later end, or start again with --overwrite"),
            ));
        }

        stepper.restore(problem, header.stepper);
        let filled = for_arrays(stepper, problem, |name, site, places, values| {
            let stored = file.array(name)?;
            // The boundary or the balance may have been changed, and then start afresh.
            let is_lost = site == Site::PermeablePoints && !has_same_boundary
                || name == BALANCE && stored.is_empty();
            if !is_lost && stored.len() != places.clone().count() {
                return Err(io::Error::other(format!("`{name}` has the wrong length")));
            }
            places
                .zip(stored)
                .filter(|_| !is_lost)
                .for_each(|(place, value)| values[place] = value);
            Ok(())
        });
        filled.map_err(unreadable)?;
        pool.run(|| stepper.derive(problem));
        if header.source_hash == env!("SOURCE_HASH")
            && has_same_systems
            && header.unknowns == problem.unknowns()
        {
            let remembered = file
                .memory()
                .and_then(|input| stepper.remember(problem, &mut Memory::Loading(input)));
            remembered.map_err(unreadable)?;
        }

        self.clock = header.clock;
        self.clock.resume(&self.case.time, time);
        self.watch
            .iter_mut()
            .for_each(|watch| watch.rate = header.steady_rate.unwrap_or(f64::INFINITY));
        (self.warnings, self.retried_steps) = (header.warnings, header.retried_steps);
        (self.earlier_seconds, self.stepping_seconds) =
            (header.seconds_total, header.seconds_stepping);
        self.resumed_from = Some(self.clock.steps);
        self.warn_if_unsteady();
        Ok(())
    }
}

const BALANCE: &str = "balance_potential";

fn permeable_positions(problem: &Problem) -> Vec<Point> {
    problem.boundary.permeable_points().iter().map(|point| point.position).collect()
}

/// The places in an array, in the order in which a checkpoint has their values.
#[derive(Clone)]
struct Places<'a> {
    /// With the nodes to go through, unless the array is stored as it is.
    space: Option<(&'a Space, &'a [u32])>,
    width: usize,
    remaining: std::ops::Range<usize>,
}

impl Iterator for Places<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let (index, width) = (self.remaining.next()?, self.width);
        Some(self.space.map_or(index, |(space, nodes)| {
            space.unknown(nodes[index / width]) * width + index % width
        }))
    }
}

fn for_arrays(
    stepper: &mut Stepper,
    problem: &mut Problem,
    mut visit: impl FnMut(&str, Site, Places, &mut [f64]) -> io::Result<()>,
) -> io::Result<()> {
    let Problem { grid, boundary, balance, numerics, .. } = problem;
    let (nodes, vertices) = (Vec::from_iter(0..grid.mesh.positions.len() as u32), vertices(grid));
    let mut arrays = stepper.arrays(numerics.is_density_quadratic);
    arrays.push(("held_composition", Site::PermeablePoints, boundary.held_composition()));
    arrays
        .extend(balance.as_mut().map(|balance| (BALANCE, Site::Nodes, &mut balance.potential[..])));
    for (name, site, values) in arrays {
        let space = match site {
            Site::Nodes => Some((&grid.quadratic, &nodes[..])),
            Site::Vertices => Some((&grid.linear, &vertices[..])),
            Site::PermeablePoints => None,
        };
        let width = space.map_or(1, |(space, _)| values.len() / space.len());
        let remaining = 0..space.map_or(values.len(), |(_, nodes)| nodes.len() * width);
        visit(name, site, Places { space, width, remaining }, values)?;
    }
    Ok(())
}

/// In ascending order.
fn vertices(grid: &Grid) -> Vec<u32> {
    let mut is_vertex = vec![false; grid.mesh.positions.len()];
    (0..grid.mesh.cells())
        .flat_map(|cell| grid.mesh.vertices(cell))
        .for_each(|node| is_vertex[node as usize] = true);
    (0..is_vertex.len() as u32).filter(|&node| is_vertex[node as usize]).collect()
}
