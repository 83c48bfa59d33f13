//! What a checkpoint's header holds of the state. The names here are part of its format.

use serde::{Deserialize, Serialize};

use crate::case::Case;
use crate::discretisation::Discretisation;
use crate::flow::ViscousSwitch;
use crate::schemes::{StageTotal, Stages};
use crate::state::{Auxiliary, COMPOSITION, HiddenErrors, Restart, State};
use crate::transport::Ledger;

#[derive(Serialize, Deserialize)]
pub struct StateRecord {
    /// The times of the latest level and of the one before.
    pub times: [f64; 2],
    step_sizes: [f64; 2],
    has_earlier_pressure: bool,
    composition_bounds: (f64, f64),
    is_implicit: bool,
    has_warned_of_imex: bool,
    implicit_steps: usize,
    stages: Vec<StageTotal>,
    /// The capillary limit of the step, or `None` if there is none.
    #[serde(default)]
    capillary_step: Option<f64>,
    #[serde(default)]
    defects: HiddenErrors,
    #[serde(default)]
    has_throttled_inflow: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    scalars: Vec<ScalarRecord>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    restart: Option<Restart>,
    /// Whether the hydrostatic pressure has yet to be solved for, after a change of the forces.
    #[serde(default)]
    is_hydrostatic_stale: bool,
    /// The bounds of the given composition, if they do not follow from the case.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    given_bounds: Option<(f64, f64)>,
}

#[derive(Serialize, Deserialize)]
struct ScalarRecord {
    bounds: (f64, f64),
    range: (f64, f64),
    /// Those of the latest level and of the one before.
    ledgers: [Ledger; 2],
}

impl StateRecord {
    /// Records a state, which must have its previous level. It `is_steered` if a program has
    /// changed it.
    pub fn new(state: &State, stages: &Stages, is_steered: bool) -> Self {
        let levels = [state.newest(), state.previous().expect("a step has just been accepted")];
        let Auxiliary { scalars, named, hydrostatic, switches, capillary_step, .. } =
            &state.auxiliary;
        let named = named.iter().enumerate().map(|(k, history)| ScalarRecord {
            bounds: history.transport.bounds,
            range: history.range,
            ledgers: levels.map(|level| level.ledgers[k].clone()),
        });
        Self {
            times: levels.map(|level| level.time),
            step_sizes: levels.map(|level| level.step),
            has_earlier_pressure: !state.earlier_pressures.is_empty(),
            composition_bounds: scalars[COMPOSITION].bounds,
            is_implicit: switches.viscous.is_implicit,
            has_warned_of_imex: switches.viscous.has_warned,
            implicit_steps: state.implicit_steps,
            stages: stages.totals.clone(),
            capillary_step: Some(*capillary_step).filter(|step| step.is_finite()),
            defects: state.hidden_errors,
            has_throttled_inflow: switches.has_throttled_inflow,
            scalars: named.collect(),
            restart: state.restart,
            is_hydrostatic_stale: hydrostatic.as_ref().is_some_and(|own| !own.is_solved),
            given_bounds: is_steered.then_some(state.auxiliary.given_bounds),
        }
    }

    /// Puts the record into the state, and allocates the arrays that the checkpoint will fill.
    pub fn restore(
        self,
        case: &Case,
        domain: &Discretisation,
        state: &mut State,
        stages: &mut Stages,
    ) {
        state.expect_checkpoint();
        let flows = state.newest().flow.with_phases().filter(|_| self.has_earlier_pressure);
        state.earlier_pressures = flows.map(|_| vec![0.0; domain.grid.linear.len()]).collect();
        (state.implicit_steps, state.hidden_errors) = (self.implicit_steps, self.defects);
        stages.totals = self.stages;
        state.restart = self.restart;
        if let Some(bounds) = self.given_bounds {
            state.auxiliary.given_bounds = bounds;
            state.reset_hydrostatic_pressure(case, &domain.grid);
        }

        let (levels, _, auxiliary, _) = state.parts_mut();
        let fluxes =
            if case.monitors_fluxes() { domain.boundary.permeable_points().len() } else { 0 };
        for (k, level) in levels.into_iter().enumerate() {
            (level.time, level.step) = (self.times[k], self.step_sizes[k]);
            level.scalars[COMPOSITION].boundary_fluxes.resize(fluxes, 0.0);
            for (ledger, record) in level.ledgers.iter_mut().zip(&self.scalars) {
                ledger.clone_from(&record.ledgers[k]);
            }
        }
        for (history, record) in auxiliary.named.iter_mut().zip(&self.scalars) {
            (history.transport.bounds, history.range) = (record.bounds, record.range);
        }
        auxiliary.hydrostatic.iter_mut().for_each(|own| own.is_solved = !self.is_hydrostatic_stale);
        auxiliary.scalars[COMPOSITION].bounds = self.composition_bounds;
        auxiliary.switches.viscous =
            ViscousSwitch { is_implicit: self.is_implicit, has_warned: self.has_warned_of_imex };
        auxiliary.switches.has_throttled_inflow = self.has_throttled_inflow;
        if case.flow.fluids.interface.is_some_and(|interface| interface.has_tension) {
            auxiliary.capillary_step = self.capillary_step.unwrap_or(f64::INFINITY);
        }
    }
}
