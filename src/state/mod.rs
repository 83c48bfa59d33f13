//! All that shapes the next step: the solution at the last few times, and what the methods
//! remember.
//!
//! Everything else that a step needs can be built from the case, its discretisation and this state.
//! A step works on a [`Trial`], and the state changes only when that is accepted.

mod hidden_errors;
mod initial;
mod level;
mod remeshing;
mod setting;
mod step;

pub use hidden_errors::HiddenErrors;
pub use level::{COMPOSITION, Level};
pub use setting::{GivenField, Restart};
pub use step::Step;

use crate::boundary::Ambient;
use crate::case::{Case, InputResult, Scheme};
use crate::discretisation::Discretisation;
use crate::fem::{FlowField, PointField};
use crate::flow::{FlowSwitches, HydrostaticPressure};
use crate::linalg::Point;
use crate::sampling::Fields;
use crate::solvers::SUDDEN_GROWTH;
use crate::transport::{NamedHistory, ScalarHistory, initial_scalar};
use initial::initial_level;

#[derive(Clone)]
pub struct State {
    /// The time levels, newest first. From the first step on, the last is storage for the next
    /// level.
    levels: Vec<Level>,
    /// The order of the scheme, and so the number of levels that a step may read.
    order: usize,
    /// Whether the level before the newest is still there. With a scheme of first order, the next
    /// attempt takes its place.
    has_previous: bool,
    /// The pressure of the level before those kept, and then any of its phases. Empty unless there
    /// has been such a level.
    pub earlier_pressures: Vec<Vec<f64>>,
    /// The velocity as it was given at the start or has been set, until the next step. That step
    /// starts from its solenoidal part.
    given_velocity: Option<FlowField>,
    pub auxiliary: Auxiliary,
    /// The copy of `auxiliary` that an attempt at a step changes.
    attempted: Option<Auxiliary>,
    /// The fractional step's projected velocity. `None` in the coupled schemes.
    pub end_of_step: Option<EndOfStep>,
    /// The fluid whose weight outflows bear, which is the initial one. `None` without outflows or
    /// without gravity.
    pub ambient: Option<Ambient>,
    /// The longest next step that buoyancy allows, or one at least as long as will be wanted.
    pub buoyancy_step: f64,
    /// The longest next step that resolves the exchange between scalars.
    pub exchange_step: f64,
    /// How many steps have used the full stress.
    pub implicit_steps: usize,
    pub hidden_errors: HiddenErrors,
    /// `None` unless a program has set a field.
    pub restart: Option<Restart>,
}

/// The state that is no part of the solution, and that a step changes on its way.
#[derive(Clone)]
pub struct Auxiliary {
    /// The transport's history for each of a level's scalars.
    pub scalars: Vec<ScalarHistory>,
    pub named: Vec<NamedHistory>,
    /// The least and the greatest composition that the case starts with or gives a boundary.
    pub given_bounds: (f64, f64),
    /// The hydrostatic pressure, or `None` without the hydrostatic correction.
    pub hydrostatic: Option<HydrostaticPressure>,
    pub switches: FlowSwitches,
    /// The most cells that the flow crosses per unit time, or zero if nothing needs that.
    pub courant_rate: f64,
    /// The longest step in which surface tension is stable.
    pub capillary_step: f64,
}

impl Auxiliary {
    /// Copies `other` as `clone_from` would, but without allocating the hydrostatic pressure anew.
    fn copy_from(&mut self, other: &Self) {
        let Self {
            scalars,
            named,
            given_bounds,
            hydrostatic,
            switches,
            courant_rate,
            capillary_step,
        } = other;
        self.scalars.clone_from(scalars);
        self.named.clone_from(named);
        if let (Some(own), Some(other)) = (&mut self.hydrostatic, hydrostatic) {
            own.potential.copy_from_slice(&other.potential);
            own.is_solved = other.is_solved;
        }
        (self.given_bounds, self.switches) = (*given_bounds, *switches);
        (self.courant_rate, self.capillary_step) = (*courant_rate, *capillary_step);
    }
}

/// The fractional step's projected velocity `û`.
#[derive(Clone)]
pub struct EndOfStep {
    pub at_points: PointField<f64>,
    /// `(uₙ − uₙ₋₁)/τ` as a mean over the nodes, or zero in a closed domain.
    pub mean_acceleration: Point,
}

/// What a step may change.
pub struct Trial<'a> {
    pub level: &'a mut Level,
    pub auxiliary: &'a mut Auxiliary,
}

impl State {
    /// The state at time zero as the case gives it. Its flow has yet to be made consistent.
    pub fn initial(case: &Case, domain: &Discretisation) -> InputResult<Self> {
        let named = case.flow.scalars.iter().map(|scalar| initial_scalar(scalar, domain));
        let (values, named) = named.collect::<InputResult<_>>()?;
        let (level, bounds) = initial_level(case, domain, values)?;
        // Sharpening may make a fluid purer than it has been.
        let reachable = if case.flow.fluids.interface.is_some() { (0.0, 1.0) } else { bounds };

        Ok(Self {
            order: if case.time.scheme == Scheme::Bdf2 { 2 } else { 1 },
            has_previous: false,
            earlier_pressures: Vec::new(),
            given_velocity: Some(level.flow.clone()),
            auxiliary: Auxiliary {
                scalars: vec![ScalarHistory::new(&domain.boundary, reachable)],
                named,
                given_bounds: bounds,
                hydrostatic: HydrostaticPressure::new(case, &domain.grid, bounds),
                switches: FlowSwitches::new(&case.numerics),
                courant_rate: 0.0,
                capillary_step: f64::INFINITY,
            },
            attempted: None,
            end_of_step: None,
            ambient: initial::needs_ambient(case, domain).then(|| initial::ambient_of(&level)),
            buoyancy_step: f64::INFINITY,
            exchange_step: f64::INFINITY,
            implicit_steps: 0,
            hidden_errors: HiddenErrors::default(),
            restart: None,
            levels: vec![level],
        })
    }

    pub fn newest(&self) -> &Level {
        &self.levels[0]
    }

    /// The level from which the latest step started, unless an attempt has overwritten it.
    pub fn previous(&self) -> Option<&Level> {
        self.levels.get(1).filter(|_| self.has_previous)
    }

    /// The newest fields, as a user sees them.
    pub fn fields(&self) -> Fields<'_> {
        let mut fields = self.newest().fields();
        if let Some(given) = &self.given_velocity {
            (fields.velocity, fields.velocities) =
                (given.velocity(), given.per_phase(FlowField::velocity));
        }
        fields
    }

    /// The size of the latest step, or zero before the first.
    pub fn step_size(&self) -> f64 {
        if self.given_velocity.is_some() { 0.0 } else { self.newest().step }
    }

    /// The longest next step that surface tension, buoyancy and the scalars allow.
    pub fn stable_step(&self) -> f64 {
        self.auxiliary.capillary_step.min(self.buoyancy_step).min(self.exchange_step)
    }

    /// The newest level itself, to make it consistent at a start.
    pub fn amend(&mut self) -> Trial<'_> {
        Trial { level: &mut self.levels[0], auxiliary: &mut self.auxiliary }
    }

    /// Begins an attempt at a step of this `size`, which ends at `time`.
    pub fn begin(&mut self, time: f64, size: f64) -> (Step<'_>, Trial<'_>) {
        self.allocate_levels();
        self.has_previous &= self.order > 1;
        let has_past = self.has_previous && !self.is_restarted();
        let (level, old) = self.levels.split_last_mut().expect("there is room for the next level");
        (level.time, level.step) = (time, size);
        let is_continued = has_past && size <= SUDDEN_GROWTH * old[0].step;
        let old = &old[..if is_continued { self.order } else { 1 }];
        let step = Step::new(size, old, &self.earlier_pressures, self.end_of_step.as_ref());
        let auxiliary = self.attempted.get_or_insert_with(|| self.auxiliary.clone());
        auxiliary.copy_from(&self.auxiliary);
        (step, Trial { level, auxiliary })
    }

    /// Makes the attempt the newest level.
    pub fn accept(&mut self) {
        self.levels.rotate_right(1);
        std::mem::swap(&mut self.auxiliary, self.attempted.as_mut().expect("an attempt has begun"));
        if self.has_previous && !self.is_restarted() {
            let flows = self.levels[2].flow.with_phases();
            self.earlier_pressures.resize(1 + self.levels[2].flow.of_phases.len(), Vec::new());
            flows
                .zip(&mut self.earlier_pressures)
                .for_each(|(flow, kept)| flow.pressure().clone_into(kept));
        }
        self.restart.iter_mut().for_each(|restart| restart.steps += 1);
        (self.has_previous, self.given_velocity) = (true, None);
        self.implicit_steps += usize::from(self.auxiliary.switches.viscous.is_implicit);
    }

    fn allocate_levels(&mut self) {
        while self.levels.len() <= self.order {
            self.levels.push(self.levels[0].clone());
        }
    }

    /// Shapes the state as it is after a step, with two levels for a checkpoint to fill.
    pub fn expect_checkpoint(&mut self) {
        self.allocate_levels();
        (self.has_previous, self.given_velocity) = (true, None);
    }

    /// The newest level and the one before, the earlier pressure, the auxiliary state, and the
    /// ambient fluid if that does not follow from the case.
    pub fn parts_mut(
        &mut self,
    ) -> ([&mut Level; 2], &mut [Vec<f64>], &mut Auxiliary, Option<&mut Ambient>) {
        let levels = self.levels.first_chunk_mut().expect("a step has been taken");

        let ambient =
            self.ambient.as_mut().filter(|_| self.restart.is_some_and(|own| own.has_ambient));
        (levels.each_mut(), &mut self.earlier_pressures, &mut self.auxiliary, ambient)
    }
}
