//! The state after a program has set one of its fields, or has changed the case's data.

use serde::{Deserialize, Serialize};

use super::initial::{ambient_of, initial_level, needs_ambient};
use super::{COMPOSITION, State};
use crate::case::{Case, Changes, InputResult, TransportMethod};
use crate::discretisation::Discretisation;
use crate::fem::{Degree, Grid, LevelSet, ScalarField, ScalarView};
use crate::flow::HydrostaticPressure;
use crate::physics::magnitude;
use crate::transport::ScalarHistory;

/// The relative difference below which a new value is the old one but for rounding.
const SAME_VALUE: f64 = 1e-12;

type Bounds = (f64, f64);

/// New values of a field, at its unknowns.
pub enum GivenField {
    Velocity(Vec<f64>),
    Composition(ScalarField),
    Interface(LevelSet),
    /// A scalar that the case names, by its index.
    Named(usize, ScalarField),
}

/// What a state remembers of fields that have been set. The names here are part of a checkpoint's
/// format.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Restart {
    /// The steps since the latest field was set. The first of them is of first order.
    pub steps: usize,
    /// Whether the fluid outside the outflows was set too, and so does not follow from the case.
    pub has_ambient: bool,
}

impl State {
    /// Whether a field has been set since the latest step.
    pub fn is_restarted(&self) -> bool {
        self.restart.is_some_and(|restart| restart.steps == 0)
    }

    /// Whether this field would change the fluid outside the outflows, which is the initial one.
    pub fn changes_ambient(&self, given: &GivenField) -> bool {
        matches!(given, GivenField::Composition(_) | GivenField::Interface(_))
            && self.ambient.is_some()
            && self.newest().time == 0.0
    }

    /// Collective: this state with a `given` field. Its flow has yet to be made consistent.
    pub fn with_field(&self, case: &Case, domain: &Discretisation, given: GivenField) -> Self {
        let (grid, changes_ambient) = (&domain.grid, self.changes_ambient(&given));
        let mut state = self.unprojected();
        let (level, auxiliary) = (&mut state.levels[0], &mut state.auxiliary);
        match given {
            GivenField::Velocity(velocity) => {
                level.flow.assign(grid, level.interface.as_ref(), Degree::Quadratic, &velocity);
                state.given_velocity = Some(level.flow.clone());
            }
            GivenField::Interface(level_set) => {
                for flow in state.given_velocity.iter_mut().chain([&mut level.flow]) {
                    flow.hand_to_phases(grid, &level_set);
                }
                level.set_interface(grid, level_set);
            }
            GivenField::Composition(mut values) => {
                let change = Change::new(grid, level.composition().view(), values.view());
                let history = &mut auxiliary.scalars[COMPOSITION];
                let bounds = history.bounds;
                change.update_history(domain, history);
                auxiliary.given_bounds = change.bounds(auxiliary.given_bounds);
                let clamped = if level.time == 0.0 { change.new_range } else { history.bounds };
                // Sharpening may make a fluid purer than it has been.
                if case.flow.fluids.interface.is_some() {
                    history.bounds = bounds;
                }
                if case.numerics.transport == TransportMethod::Bounded {
                    domain.scalars.clamp(&mut values, clamped);
                }
                level.scalars[COMPOSITION].values = values;
                level.update_density();
            }
            GivenField::Named(index, mut values) => {
                let change = Change::new(grid, level.named[index].view(), values.view());
                let history = &mut auxiliary.named[index];
                change.update_history(domain, &mut history.transport);
                history.range = change.bounds(history.range);
                domain.quadratic_scalars().clamp(&mut values, history.transport.bounds);
                level.named[index] = values;
            }
        }
        if changes_ambient {
            state.ambient = Some(ambient_of(level));
        }
        let has_ambient = changes_ambient || self.restart.is_some_and(|own| own.has_ambient);
        state.restart = Some(Restart { steps: 0, has_ambient });
        state.reset_hydrostatic_pressure(case, grid);
        state
    }

    /// Collective: this state under the forces and boundary data of another `case`. The `new`
    /// domain has the mesh of the `old` one.
    pub fn with_data(
        &self,
        (case, changes): (&Case, Changes),
        [old, new]: [&Discretisation; 2],
    ) -> InputResult<Self> {
        let mut state = self.unprojected();
        let has_same_openings = new.boundary.has_openings_of(&old.boundary);
        if !has_same_openings {
            let named = state.auxiliary.named.iter_mut().map(|own| &mut own.transport);
            for history in state.auxiliary.scalars.iter_mut().chain(named) {
                *history = ScalarHistory::new(&new.boundary, history.bounds);
            }
            let count =
                if case.monitors_fluxes() { new.boundary.permeable_points().len() } else { 0 };
            for level in state.levels.iter_mut().filter(|level| level.time > 0.0) {
                level.scalars[COMPOSITION].boundary_fluxes = vec![0.0; count];
            }
        }
        state.levels[0].reactions.clear();
        if !needs_ambient(case, new) {
            state.ambient = None;
            state.restart.iter_mut().for_each(|restart| restart.has_ambient = false);
        } else if state.ambient.is_none() {
            state.ambient = Some(ambient_of(&initial_level(case, new, Vec::new())?.0));
        }
        let is_needed =
            HydrostaticPressure::new(case, &new.grid, self.auxiliary.given_bounds).is_some();
        if changes.forces || !has_same_openings || is_needed != self.auxiliary.hydrostatic.is_some()
        {
            state.reset_hydrostatic_pressure(case, &new.grid);
        }
        Ok(state)
    }

    /// A copy with any velocity as it was given. Its solenoidal part depends on the density and on
    /// the boundary.
    fn unprojected(&self) -> Self {
        let mut state = Self { attempted: None, ..self.clone() };
        if let Some(given) = &self.given_velocity {
            state.levels[0].flow.copy_velocities(given);
        }
        state
    }

    /// Has the hydrostatic pressure solved for anew, if the bounds and the forces still need it.
    pub fn reset_hydrostatic_pressure(&mut self, case: &Case, grid: &Grid) {
        self.auxiliary.hydrostatic =
            HydrostaticPressure::new(case, grid, self.auxiliary.given_bounds);
        self.attempted = None;
    }

    /// Makes the level before the newest a copy of it. A checkpoint needs both, and the fractional
    /// step derives its projected velocity from their difference.
    pub fn forget_past(&mut self) {
        if let [newest, previous, ..] = &mut self.levels[..] {
            let (time, step) = (previous.time, previous.step);
            previous.clone_from(newest);
            (previous.time, previous.step) = (time, step);
        }
        self.earlier_pressures.clear();
    }
}

/// The old and the new values of a carried scalar, with their ranges.
struct Change<'a> {
    old: ScalarView<'a>,
    new: ScalarView<'a>,
    old_range: Bounds,
    new_range: Bounds,
}

impl<'a> Change<'a> {
    fn new(grid: &Grid, old: ScalarView<'a>, new: ScalarView<'a>) -> Self {
        Self { old, new, old_range: grid.bounds(old), new_range: grid.bounds(new) }
    }

    fn rounding(&self) -> f64 {
        SAME_VALUE * magnitude(self.old_range)
    }

    /// The bounds that take the place of these. A bound stays if the new values come as near to it
    /// as the old ones did, since a peak between the nodes may still need it.
    fn bounds(&self, (least, greatest): Bounds) -> Bounds {
        let (low, high) = self.new_range;
        (
            if low <= self.old_range.0 + self.rounding() { low.min(least) } else { low },
            if high >= self.old_range.1 - self.rounding() { high.max(greatest) } else { high },
        )
    }

    /// Moves the bounds, and lets go of the inflow that is held where the value has changed.
    fn update_history(&self, domain: &Discretisation, history: &mut ScalarHistory) {
        history.bounds = self.bounds(history.bounds);
        for (point, held) in domain.boundary.permeable_points().iter().zip(&mut history.held_inflow)
        {
            let is_changed =
                (point.scalar(self.new) - point.scalar(self.old)).abs() > self.rounding();
            if is_changed || !(history.bounds.0..=history.bounds.1).contains(held) {
                *held = f64::NAN;
            }
        }
    }
}
