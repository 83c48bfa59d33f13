//! Looks ahead for changes in a case's data. A flow that has settled before they come is not
//! steady.

use crate::case::DEFAULT;
use crate::case::{Case, Keyed, Time};
use crate::discretisation::Discretisation;
use crate::fem::{Grid, Location};
use crate::formula::{Formula, Program, Variable};
use crate::parallel::{max_over_ranks, min_over_ranks, sum_over_ranks};
use crate::sampling::Fields;

/// A formula is sampled at every step, unless that would take more values than this.
const MAX_VALUES: f64 = 2e7;
/// The fewest times to which `MAX_VALUES` may reduce the sampling of a formula.
const LEAST_TIMES: f64 = 256.0;
/// The share of a value by which rounding may change it.
const ROUNDING: f64 = 1e-13;

pub struct Outlook {
    time: Time,
    /// The formulas that depend on time.
    data: Vec<Datum>,
}

struct Datum {
    program: Program,
    /// Where the formulas act.
    places: Vec<Location>,
}

impl Outlook {
    pub fn new(case: &Case, Discretisation { grid, boundary, .. }: &Discretisation) -> Self {
        let flow = &case.flow;
        let mut within = [&flow.gravity.value[..], &flow.body_force.value].concat();
        within.extend(
            [flow.fluids.viscosity(), &flow.fluids.surface_tension.value].map(Formula::clone),
        );
        for scalar in &flow.scalars {
            let given = [&scalar.capacity, &scalar.conductivity, &scalar.source];
            let exact = scalar.exact.iter().filter(|_| flow.manufactured().is_some());
            within.extend(given.into_iter().chain(exact).map(|formula| formula.value.clone()));
        }
        if let Some(exact) = flow.manufactured() {
            within.extend_from_slice(&exact.velocity.value);
            within.extend([&exact.density.value, &exact.pressure.value].map(Formula::clone));
        }
        if flow.fluids.viscosity().uses(Variable::Pressure) {
            within.extend(flow.pressure_reference.iter().map(|given| given.value.value.clone()));
        }
        let centers = || grid.mesh.own_cells().map(|cell| Location::middle(grid, cell)).collect();
        let mut data = Vec::from_iter(Datum::new(within.iter(), centers));
        for entry in &case.boundaries {
            let points = || {
                let name = Keyed { key: entry.key.clone(), value: entry.name.clone() };
                let faces = boundary.faces(grid, &name).unwrap_or_default().into_iter();
                faces.flat_map(|face| grid.surface_points(face)).map(|at| at.location).collect()
            };
            let entering = entry.composition.iter().map(|given| &given.value);
            data.extend(Datum::new(entry.condition.formulas().iter().chain(entering), points));
        }
        for entry in flow.scalars.iter().flat_map(|scalar| &scalar.boundaries) {
            let points = || {
                let faces = match entry.boundary.value == DEFAULT {
                    true => boundary.outer_faces().collect(),
                    false => boundary.faces(grid, &entry.boundary).unwrap_or_default(),
                };
                faces
                    .into_iter()
                    .flat_map(|face| grid.surface_points(face))
                    .map(|at| at.location)
                    .collect()
            };
            data.extend(Datum::new(
                entry.condition.formulas().into_iter().map(|given| &given.value),
                points,
            ));
        }
        Self { time: case.time, data }
    }

    /// The first time after that of the `fields` by which some datum has changed faster than the
    /// `threshold`. Its change is measured against all that it has changed so far, so any counts
    /// in one that has been constant.
    pub fn next_change(&self, grid: &Grid, fields: Fields, threshold: f64) -> Option<f64> {
        let times =
            self.data.iter().map(|datum| datum.next_change(grid, fields, self.time, threshold));
        Some(times.fold(f64::INFINITY, f64::min)).filter(|time| time.is_finite())
    }
}

impl Datum {
    /// The time-dependent ones of the `formulas` at their `places`, or `None` if there are none.
    fn new<'a>(
        formulas: impl Iterator<Item = &'a Formula>,
        places: impl FnOnce() -> Vec<Location>,
    ) -> Option<Self> {
        let program = Program::new(formulas.filter(|formula| formula.uses(Variable::Time)));
        let mut places = (program.outputs() > 0).then(places)?;
        if !program.uses(|variable| variable != Variable::Time) {
            places.truncate(1);
        }
        Some(Self { program, places })
    }

    /// The first later time by which these formulas have changed faster than the `threshold`, or
    /// infinity if there is none.
    fn next_change(&self, grid: &Grid, fields: Fields, time: Time, threshold: f64) -> f64 {
        let (count, width) = (self.places.len(), self.program.outputs());
        let at_places =
            |variable| self.places.iter().map(|&at| fields.at(grid, at, variable)).collect();
        let inputs: Vec<(Variable, Vec<f64>)> =
            self.program.variables().map(|variable| (variable, at_places(variable))).collect();
        let input = |k: usize, wanted| {
            inputs.iter().find(|input| input.0 == wanted).map_or(f64::NAN, |input| input.1[k])
        };
        let values_at = |time: f64| {
            let mut values = vec![0.0; count * width];
            self.program.evaluate(count, time, input, |k, i, value| values[k * width + i] = value);
            values
        };
        // An evaluation costs about as much as ten more places.
        let most_times = (MAX_VALUES / (10.0 + sum_over_ranks(count as f64))).max(LEAST_TIMES);
        let times = |from: f64, to: f64, most: f64| {
            let count = ((to - from) / time.step).ceil().min(most);
            (1..=count as usize).map(move |k| from + (to - from) * k as f64 / count)
        };
        // Each output has its own range, since they may have different units.
        let (first, mut ranges) = (values_at(0.0), vec![0.0_f64; width]);
        for earlier in times(0.0, fields.time, LEAST_TIMES) {
            for (k, value) in values_at(earlier).into_iter().enumerate() {
                ranges[k % width] = ranges[k % width].max((value - first[k]).abs());
            }
        }
        ranges.iter_mut().for_each(|range| *range = max_over_ranks(*range));
        let mut before = (fields.time, values_at(fields.time));
        let found = times(fields.time, time.end, most_times).find(|&later| {
            let (earlier, old) = std::mem::replace(&mut before, (later, values_at(later)));
            (0..old.len()).any(|k| {
                let allowed = threshold * (later - earlier) * ranges[k % width];
                (before.1[k] - old[k]).abs() > allowed + ROUNDING * old[k].abs()
            })
        });
        min_over_ranks(found.unwrap_or(f64::INFINITY))
    }
}
