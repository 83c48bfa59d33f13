//! When to find the buoyancy limit of the step, and how exactly. In viscous flow that takes a
//! solve.

use super::Simulation;
use super::clock::MAX_RATIO;
use super::warnings::BUOYANT;
use crate::case::Time;
use crate::discretisation::Discretisation;
use crate::flow::FlowEquations;
use crate::state::State;

/// How many times the buoyancy limit a fixed step may be without a warning. The schemes become
/// unstable at three to five times.
pub const MARGIN: f64 = 3.0;
/// With a fixed step, the buoyancy limit is checked once in this many steps.
const CHECKED_STEPS: usize = 8;

/// The buoyancy limit of the first step, from the initial `state`.
pub fn first_limit(
    domain: &Discretisation,
    flow: &FlowEquations,
    time: &Time,
    state: &State,
) -> f64 {
    // There is no viscosity yet, and the limit without one may be absurdly short.
    if flow.material.viscosity_needs_pressure() {
        return state.buoyancy_step;
    }
    let enough = time.step.min(time.end) / if time.cfl.is_some() { 1.0 } else { MARGIN };
    flow.buoyancy_step(domain, state.newest().fields(), enough, enough)
}

impl Simulation {
    /// Finds the buoyancy limit anew after a step of this size.
    pub(super) fn update_buoyancy_step(&mut self, size: f64) {
        let time = &self.case.time;
        let is_due = self.steps() % CHECKED_STEPS == 1 && !self.has_warned(BUOYANT);
        let enough = match time.cfl {
            Some(cfl) => {
                let others = [
                    MAX_RATIO * size,
                    cfl / self.state.auxiliary.courant_rate,
                    self.state.auxiliary.capillary_step,
                ];
                others.into_iter().fold(time.step, f64::min)
            }
            None if is_due => time.step / MARGIN,
            None => return,
        };
        let (fields, trial) = (self.state.fields(), size.min(enough));
        let flow = &self.workspace.equations.flow;
        self.state.buoyancy_step =
            self.pool.run(|| flow.buoyancy_step(&self.domain, fields, trial, enough));
    }
}
