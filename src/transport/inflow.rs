//! Where fluid enters, and with what value of a scalar.

use std::ops::Range;

use super::{ScalarHistory, TransportStep};
use crate::boundary::Patch;
use crate::case::{BoundaryEntry, InputResult, TransportMethod};
use crate::discretisation::Discretisation;
use crate::fem::ScalarView;
use crate::fem::{Degree, Grid, SurfacePoint};
use crate::linalg::Point;
use crate::parallel::bounds_over_ranks;
use crate::sampling::Data;

/// The sine of the least angle at which fluid counts as entering. With a given value it only
/// has to exceed rounding errors. Without one the value is held as it is, which would be
/// wrong for a flow that mainly runs along the boundary and carries other fluid past.
const ANY_INFLOW: f64 = 1e-9;
const STEEP_INFLOW: f64 = 0.2;

pub struct Inflow {
    /// The boundary's patches. Those with a given value come first, and so win a shared vertex.
    parts: Vec<Part>,
    /// Whether the inflow is imposed weakly, which brings in exactly its flux. Otherwise it is set
    /// at the vertices, as in the paper.
    is_weak: bool,
    /// Permeable points if the inflow is weak, or else linear unknowns, each with the value that
    /// enters.
    entering: Vec<(usize, f64)>,
    /// At each linear unknown, the integral of [`inward_excess`] against its shape function.
    inward_excess: Vec<f64>,
    /// What enters at each linear unknown, or NaN.
    at_vertices: Vec<f64>,
}

struct Part {
    given: Option<Data>,
    points: Range<usize>,
    vertices: Vec<(usize, Point)>,
}

/// Positive where a `velocity` enters at more than the angle with this sine.
fn inward_excess(point: &SurfacePoint, velocity: &[f64], sine: f64) -> f64 {
    let velocity = point.velocity(velocity);
    -velocity.dot(point.normal) - sine * velocity.norm()
}

pub(super) fn enters(point: &SurfacePoint, velocity: &[f64]) -> bool {
    inward_excess(point, velocity, ANY_INFLOW) > 0.0
}

/// What flows in where no value is given: the `old` one, which is `held` while the inflow is steep.
pub(super) fn value_that_was_there(
    point: &SurfacePoint,
    velocity: &[f64],
    old: ScalarView,
    held: &mut f64,
) -> f64 {
    let value = if held.is_nan() { point.scalar(old) } else { *held };
    *held = if inward_excess(point, velocity, STEEP_INFLOW) > 0.0 { value } else { f64::NAN };
    value
}

impl Inflow {
    /// Sets up the inflow on the boundary's patches. `given` tells what a boundary entry lets in,
    /// if it says so.
    pub fn new(
        domain: &Discretisation,
        method: TransportMethod,
        given: impl Fn(&BoundaryEntry) -> Option<Data>,
    ) -> Self {
        let part = |patch: &Patch| Part {
            given: given(&patch.entry),
            points: patch.points.clone(),
            vertices: patch.vertices(&domain.grid),
        };
        let mut parts: Vec<_> = domain.boundary.patches.iter().map(part).collect();
        parts.sort_by_key(|part| part.given.is_none());
        let is_weak = method == TransportMethod::Bounded || domain.scalars.degree != Degree::Linear;
        let vertices = if is_weak { 0 } else { domain.grid.linear.len() };
        Self {
            parts,
            is_weak,
            entering: Vec::new(),
            inward_excess: vec![0.0; vertices],
            at_vertices: vec![f64::NAN; vertices],
        }
    }

    /// If the inflow is weak: the permeable points where it enters, each with its value.
    pub(super) fn at_points(&self) -> Option<&[(usize, f64)]> {
        self.is_weak.then_some(&self.entering)
    }

    /// Unless the inflow is weak: the linear unknowns that it sets, each with its value.
    pub(super) fn at_vertices(&self) -> &[(usize, f64)] {
        if self.is_weak { &[] } else { &self.entering }
    }

    /// Gives the vertices of strongly imposed inflow their values exactly.
    pub(super) fn impose(&self, values: &mut [f64]) {
        self.at_vertices().iter().for_each(|&(unknown, value)| values[unknown] = value);
    }

    /// Finds what enters in a step, and widens the bounds to it.
    pub(super) fn update(
        &mut self,
        domain: &Discretisation,
        step: TransportStep,
        history: &mut ScalarHistory,
    ) -> InputResult<()> {
        self.entering.clear();
        match self.is_weak {
            true => self.find_points(domain, step, &mut history.held_inflow)?,
            false => self.find_vertices(domain, step)?,
        }
        if !domain.boundary.is_impermeable {
            let widen = |(least, greatest): (f64, f64), entry: &(_, f64)| {
                (least.min(entry.1), greatest.max(entry.1))
            };
            history.bounds = bounds_over_ranks(self.entering.iter().fold(history.bounds, widen));
        }
        Ok(())
    }

    fn find_vertices(&mut self, domain: &Discretisation, step: TransportStep) -> InputResult<()> {
        let Self { entering, inward_excess: excess, at_vertices, .. } = self;
        let (grid, velocity, old) =
            (&domain.grid, step.advection.on_boundary(), &step.old[0].values);
        at_vertices.fill(f64::NAN);
        for Part { given, points, vertices } in &self.parts {
            let sine = if given.is_some() { ANY_INFLOW } else { STEEP_INFLOW };
            vertices.iter().for_each(|&(unknown, _)| excess[unknown] = 0.0);
            for point in &domain.boundary.permeable_points()[points.clone()] {
                point.add_scalar(Degree::Linear, excess, inward_excess(point, velocity, sine));
            }
            let mut enter = |k: usize, value: f64| {
                let (unknown, _) = vertices[k];
                if excess[unknown] > 0.0 && at_vertices[unknown].is_nan() {
                    at_vertices[unknown] = value;
                }
            };
            match given {
                Some(data) => {
                    let at = (vertices.len(), |k: usize| vertices[k].1);
                    data.evaluate(grid, at, step.time, |k, _, value| enter(k, value))?;
                }
                None => (0..vertices.len()).for_each(|k| enter(k, old[vertices[k].0])),
            }
        }
        grid.linear.update_ghosts(at_vertices);
        entering.extend(at_vertices.iter().copied().enumerate().filter(|entry| !entry.1.is_nan()));
        Ok(())
    }

    fn find_points(
        &mut self,
        domain: &Discretisation,
        step: TransportStep,
        held: &mut [f64],
    ) -> InputResult<()> {
        let (permeable, old) = (domain.boundary.permeable_points(), step.old[0].values.view());
        let velocity = step.advection.on_boundary();
        let mut enter = |index, value| {
            self.entering.extend(enters(&permeable[index], velocity).then_some((index, value)))
        };
        for Part { given, points, .. } in &self.parts {
            if let Some(data) = given {
                let at = (points.len(), |k: usize| permeable[points.start + k].position);
                data.evaluate(&domain.grid, at, step.time, |k, _, value| {
                    enter(points.start + k, value)
                })?;
                continue;
            }
            for index in points.clone() {
                enter(
                    index,
                    value_that_was_there(&permeable[index], velocity, old, &mut held[index]),
                );
            }
        }
        Ok(())
    }

    /// Widens the `bounds` to all values that are given at this time, whether or not they flow in.
    pub fn widen(&self, grid: &Grid, time: f64, bounds: &mut (f64, f64)) -> InputResult<()> {
        for Part { given, vertices, .. } in &self.parts {
            let Some(data) = given else { continue };
            data.widen(grid, (vertices.len(), |k: usize| vertices[k].1), time, bounds)?;
        }
        Ok(())
    }
}
