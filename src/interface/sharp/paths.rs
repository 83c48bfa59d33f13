//! The paths of the markers in a step of size `τ`, by an Adams-Moulton rule along each path:
//!
//! ```text
//! x* = xₙ + τ uₙ(xₙ)                          the prediction
//! xₙ₊₁ = x* + θτ (u(x*) − c)                  the correction
//! c = uₙ(xₙ) + β (uₙ(xₙ) − uₙ₋₁(xₙ₋₁))
//! ```
//!
//! Each velocity is taken on the interface of its own time. The motion is therefore the same in a
//! moving frame, however many cells it crosses.

use super::markers::Markers;
use crate::bdf::combine;
use crate::error::{place, rounded};
use crate::failure::Failure;
use crate::fem::{Grid, InterfacePoint, Location, PHASES};
use crate::linalg::{Point, VectorAndGradient};
use crate::parallel::{greatest_of_ranks, map_in_order, max_over_ranks, ranks};

/// The most cells that a marker may pass in a step on several ranks, for their overlap to suffice.
const LONGEST_PATH: f64 = 3.0;

/// The least share of its volume that a step may leave of a piece of fluid, for its stretching to be
/// undone in the gradient of `c`.
const LEAST_VOLUME: f64 = 0.1;

/// The rule of one step.
pub struct Paths {
    pub size: f64,
    pub theta: f64,
    /// `β`, and the size of the step before.
    pub trend: f64,
    pub earlier_size: f64,
    /// Each phase's weight in the velocity of the interface.
    pub shares: [f64; PHASES],
    /// That velocity at the start of the step, and one step earlier.
    pub velocities: [Vec<f64>; 2],
}

/// The greatest correction of a step across the interface, and the longest path, in cells.
#[derive(Clone, Copy)]
pub struct Unforeseen {
    pub correction: f64,
    pub path: f64,
}

/// The velocity of the markers: that of each phase with its share, and without any swirl.
pub fn mean_velocity(grid: &Grid, of_phases: [&[f64]; PHASES], shares: [f64; PHASES]) -> Vec<f64> {
    let mut velocity = vec![0.0; grid.velocity_len()];
    combine(shares, of_phases, &mut velocity);
    if grid.symmetry.has_swirl() {
        velocity.chunks_exact_mut(3).for_each(|node| node[2] = 0.0);
    }
    velocity
}

impl Paths {
    /// The paths of markers that stay where they are.
    pub fn at_rest(grid: &Grid) -> Self {
        let velocities = [vec![0.0; grid.velocity_len()], Vec::new()];
        Self {
            size: 0.0,
            theta: 1.0,
            trend: 0.0,
            earlier_size: 0.0,
            shares: [0.5; PHASES],
            velocities,
        }
    }

    /// `x*` of each marker.
    pub fn predicted(&self, grid: &Grid, markers: &Markers) -> Vec<Point> {
        of_each(markers, |at| {
            at.position + grid.velocity_at(&self.velocities[0], at.location) * self.size
        })
    }

    /// `xₙ₊₁` of each marker, with the `new` velocity.
    pub fn corrected(&self, grid: &Grid, markers: &Markers, new: &[f64]) -> Vec<Point> {
        of_each(markers, |at| {
            let (cell, latest) =
                (at.location.cell, grid.velocity_at(&self.velocities[0], at.location));
            let (predicted, mut reference) = (at.position + latest * self.size, latest);
            if self.trend != 0.0 {
                let before = grid.walk_within(cell, at.position - latest * self.earlier_size);
                reference += (latest - grid.velocity_at(&self.velocities[1], before)) * self.trend;
            }
            let change = grid.velocity_at(new, grid.walk_within(cell, predicted)) - reference;
            predicted + change * (self.theta * self.size)
        })
    }

    /// Collective: how far the markers' corrected `positions` lie from their predicted ones.
    pub fn unforeseen(&self, grid: &Grid, markers: &Markers, positions: &[Point]) -> Unforeseen {
        let (mut correction, mut path) = (0.0_f64, 0.0_f64);
        for sheet in markers.sheets.iter().filter(|sheet| grid.mesh.owns_cell(sheet.cell)) {
            // One marker of each sheet is enough to tell.
            let k = sheet.points.start + sheet.points.len() / 2;
            let (at, moved) = (&markers.points[k], positions[k] - markers.points[k].position);
            let change = moved - grid.velocity_at(&self.velocities[0], at.location) * self.size;
            correction = correction.max(change.dot(at.normal).abs() / sheet.width(at.normal));
            path = path.max(sheet.squared_length(moved).sqrt());
        }
        Unforeseen { correction: max_over_ranks(correction), path: max_over_ranks(path) }
    }

    /// `c` and its gradient `at` a point of the predicted interface. A marker nearby has come along
    /// this `path`.
    pub fn reference(
        &self,
        grid: &Grid,
        at: &InterfacePoint,
        path: Point,
    ) -> VectorAndGradient<f64, 3> {
        let [latest, earlier] = &self.velocities;
        let back = |path: Point| grid.walk_within(at.location.cell, at.position - path);
        let flow =
            |velocity, at: Location| grid.evaluator(at.cell, &at.basis(grid)).velocity(velocity);
        let mut reference = flow(latest, back(grid.velocity_at(latest, back(path)) * self.size));
        let (unstretching, volume) = (reference.gradient * self.size).plus_diagonal(1.0).invert();
        if self.trend != 0.0 {
            let before = flow(earlier, back(reference.value * (self.size + self.earlier_size)));
            reference = reference * (1.0 + self.trend) + before * -self.trend;
        }
        if volume > LEAST_VOLUME {
            reference.gradient.0 =
                reference.gradient.0.map(|row| unstretching.transpose().dot(row));
        }
        reference
    }
}

fn of_each(markers: &Markers, position: impl Fn(&InterfacePoint) -> Point + Sync) -> Vec<Point> {
    map_in_order(markers.points.len(), 1024, |range| {
        Vec::from_iter(markers.points[range].iter().map(&position))
    })
    .concat()
}

/// Collective: fails if the markers have moved to `positions` from beyond another rank's overlap.
pub fn check_within_overlap(
    grid: &Grid,
    markers: &Markers,
    positions: &[Point],
) -> Result<(), Failure> {
    if ranks() == 1 {
        return Ok(());
    }
    let own = markers.sheets.iter().filter(|sheet| grid.mesh.owns_cell(sheet.cell));
    let paths = own.map(|sheet| {
        let path = |k: usize| sheet.squared_length(positions[k] - markers.points[k].position);
        (sheet.points.clone().map(path).fold(0.0, f64::max).sqrt(), sheet.center)
    });
    let longest = paths.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, Point::zero()));
    let (cells, near) = greatest_of_ranks(longest.0, longest);
    if cells <= LONGEST_PATH {
        return Ok(());
    }
    Err(Failure::Numerical {
        cause: format!(
            "the interface moves {} cells in a step near {}, and on several ranks the limit is \
             {LONGEST_PATH}",
            rounded(cells),
            place(&near.0[..grid.velocity_components()])
        ),
        remedy: "take a smaller time.step, or set time.cfl".into(),
    })
}
