//! The time-stepping schemes of Espinoza-Contreras, Barrenechea, Castillo and Pacheco (2025), which
//! the comments call "the paper", and the stages that they share.

mod coupled;
mod equations;
mod flow_problem;
mod fractional_step;
mod named_scalars;
mod phases;
mod remeshing;

mod stages;
mod start;
#[cfg(test)]
mod tests;

use std::io;

pub use equations::Equations;
pub use stages::{Stage, StageTotal, Stages};

use crate::case::{Case, InputResult, Scheme};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::flow::FlowSolver;
use crate::solvers::SolverArchive;
use crate::state::State;
use coupled::Coupled;
use fractional_step::{FractionalStep, project, start_end_of_step};

/// Coefficients, preconditioners and scratch space: all that steps need beside the state. It can be
/// thrown away and built again at any time, which changes answers only within the solvers' errors.
pub struct Workspace {
    pub equations: Equations,
    scheme: TimeScheme,
}

enum TimeScheme {
    Coupled(Box<Coupled>),
    FractionalStep(Box<FractionalStep>),
}

impl Workspace {
    /// Builds the workspace for a `state` that has already been made consistent or restored.
    pub fn new(case: &Case, domain: &Discretisation, state: &State) -> InputResult<Self> {
        Ok(Self::with(case, domain, Equations::new(case, domain, state)?, None))
    }

    /// Makes a `state` consistent at the start or after a field has been set, for a first step of
    /// this size. The `equations` must have [checked their data](Equations::check_data).
    pub fn start(
        case: &Case,
        domain: &Discretisation,
        mut equations: Equations,
        state: &mut State,
        first_step: f64,
    ) -> Result<Self, Failure> {
        let has_pressure = case.flow.initial_pressure.is_some() && !state.is_restarted();
        let mut first = state.amend();
        let latest_step = std::mem::replace(&mut first.level.step, first_step);
        let solver = equations.start(domain, &mut first, has_pressure)?;
        equations.measure_courant_rate(&domain.grid, &mut first);
        if first.level.time > 0.0 {
            first.level.step = latest_step;
        }
        let workspace = Self::with(case, domain, equations, Some(solver));
        if let TimeScheme::FractionalStep(_) = workspace.scheme {
            start_end_of_step(domain, state);
        }
        Ok(workspace)
    }

    /// Builds the case's scheme around the `equations`. A `coupled` solver from the start is passed
    /// on, with its preconditioners.
    fn with(
        case: &Case,
        domain: &Discretisation,
        equations: Equations,
        coupled: Option<FlowSolver>,
    ) -> Self {
        let scheme = match case.time.scheme {
            Scheme::Bdf1 | Scheme::Bdf2 => {
                let solver = coupled.unwrap_or_else(|| FlowSolver::coupled(&domain.grid));
                TimeScheme::Coupled(Coupled::new(case, &domain.grid, solver).into())
            }
            Scheme::FractionalStep => {
                drop(coupled);
                TimeScheme::FractionalStep(FractionalStep::new(domain, &equations).into())
            }
        };
        Self { equations, scheme }
    }

    /// Takes the `state` to `time`. `size` is the step's own, which subtracting two times would
    /// give with rounding errors.
    pub fn advance(
        &mut self,
        domain: &Discretisation,
        state: &mut State,
        (time, size): (f64, f64),
        stages: &mut Stages,
    ) -> Result<(), Failure> {
        let equations = &mut self.equations;
        stages.begin_step();
        match &mut self.scheme {
            TimeScheme::Coupled(scheme) => {
                scheme.advance(domain, equations, state, (time, size), stages)?
            }
            TimeScheme::FractionalStep(scheme) => {
                scheme.advance(domain, equations, state, (time, size), stages)?
            }
        }
        state.exchange_step = equations.named.exchange_step(domain, state);
        Ok(())
    }

    /// Derives the parts of a `state` that a checkpoint leaves out.
    pub fn derive_restored(&mut self, domain: &Discretisation, state: &mut State) {
        if let TimeScheme::FractionalStep(_) = self.scheme {
            project(domain, state);
        }
        self.equations.measure_courant_rate(&domain.grid, &mut state.amend());
        state.exchange_step = self.equations.named.exchange_step(domain, state);
    }

    /// Fits a `state` to forces or boundary data that are not those of its latest step. The
    /// fractional step only ever changes its pressure by the change in those, so it starts anew.
    pub fn take_up_new_data(
        &mut self,
        domain: &Discretisation,
        state: &mut State,
    ) -> Result<(), Failure> {
        if let TimeScheme::FractionalStep(_) = self.scheme {
            self.equations.restart(domain, &mut state.amend())?;
            // A checkpoint projects `û` from the two pressures, which must then leave `u` alone.
            let ([new, old], ..) = state.parts_mut();
            old.flow.pressure_mut().copy_from_slice(new.pressure());
            start_end_of_step(domain, state);
        }
        Ok(())
    }

    /// Goes on with the first guesses and the preconditioners of an `old` workspace, which has the
    /// same unknowns and the same solvers.
    pub fn inherit(&mut self, old: &mut Self) {
        let mut bytes = Vec::new();
        let saved = old.archive(&mut SolverArchive::Saving(&mut bytes));
        saved
            .and_then(|()| self.archive(&mut SolverArchive::Loading(&mut &bytes[..])))
            .expect("an archive in memory reads back");
    }

    /// The mean time of one application of the velocity's operator, which in a coupled scheme
    /// includes the pressure's terms.
    pub fn seconds_per_application(&self) -> f64 {
        match &self.scheme {
            TimeScheme::Coupled(scheme) => scheme.solver.seconds_per_application(),
            TimeScheme::FractionalStep(scheme) => scheme.momentum.seconds_per_application(),
        }
    }

    /// Saves or loads what the solvers keep, so that a resumed run repeats an unbroken one exactly.
    pub fn archive(&mut self, archive: &mut SolverArchive) -> io::Result<()> {
        self.equations.archive(archive)?;
        match &mut self.scheme {
            TimeScheme::Coupled(scheme) => scheme.solver.archive(archive),
            TimeScheme::FractionalStep(scheme) => {
                scheme.momentum.archive(archive)?;
                archive.keep(&mut scheme.poisson)
            }
        }
    }
}
