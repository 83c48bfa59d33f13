//! Builds the workspace on a new mesh, and makes the interpolated velocity solenoidal there.
//!
//! Any divergence that it kept would give the next pressure an impulse. The level before has nearly
//! the same, so one projection serves both and leaves their difference as it was.

use super::fractional_step::start_end_of_step;
use super::{Equations, TimeScheme, Workspace};
use crate::case::Case;
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{Grid, Remap};
use crate::flow::FlowSolver;
use crate::state::State;

impl Workspace {
    /// Frees most of the memory of the flow's solver, which the next solve would build again.
    pub fn release_solver(&mut self, grid: &Grid) {
        match &mut self.scheme {
            TimeScheme::Coupled(scheme) => scheme.solver = FlowSolver::coupled(grid),
            TimeScheme::FractionalStep(scheme) => scheme.momentum = FlowSolver::momentum(grid),
        }
    }

    /// The workspace for a `state` that a `remap` has just taken to a new `domain`. It goes on with
    /// this one's first guesses and tolerance.
    pub fn remeshed(
        &self,
        case: &Case,
        (domain, remap): (&Discretisation, &Remap),
        state: &mut State,
    ) -> Result<Self, Failure> {
        let mut equations = Equations::new(case, domain, state)?;
        let kinds = state.newest().unknowns().map(|(kind, _)| kind);
        let guesses = self.equations.guesses.iter().zip(kinds);
        equations.guesses =
            guesses.map(|(guess, kind)| guess.mapped(|old| remap.field(kind, old))).collect();
        equations.flow.tolerance = self.equations.flow.tolerance;

        let mut solver = FlowSolver::coupled(&domain.grid);
        let solenoidal = equations.solenoidal(domain, &mut solver, &state.amend(), false)?;
        state.shift_velocities(&solenoidal);
        if let Some(mean_acceleration) = state.end_of_step.as_ref().map(|own| own.mean_acceleration)
        {
            start_end_of_step(domain, state);
            state.end_of_step.iter_mut().for_each(|own| own.mean_acceleration = mean_acceleration);
        }
        equations.measure_courant_rate(&domain.grid, &mut state.amend());
        Ok(Self::with(case, domain, equations, Some(solver)))
    }
}
