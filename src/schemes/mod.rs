//! The time steps of Espinoza-Contreras, Barrenechea, Castillo and Pacheco, one per file.

mod bdf;
mod coupled;
mod exchange;
mod failure;
mod forecast;
mod fractional_step;
mod limiter;
mod stages;
mod start;
mod state;
#[cfg(test)]
mod tests;
mod transport;

pub use exchange::Exchange;
pub use failure::Failure;
pub use stages::Stages;
pub use state::Level;

use crate::case::{Scheme, Time};
use crate::forms::Fields;
use crate::problem::{Initial, Problem};
use crate::solvers::FlowSolver;

use coupled::Coupled;
use fractional_step::FractionalStep;
use state::State;

enum Method {
    Coupled(Box<Coupled>),
    FractionalStep(Box<FractionalStep>),
}

/// Takes a problem from one time to the next.
pub struct Stepper {
    method: Method,
    state: State,
    /// The initial velocity as given, until the first step. That step starts from its solenoidal
    /// part.
    given_velocity: Option<Vec<f64>>,
    pub stages: Stages,
    /// How many steps have used the full stress.
    pub implicit_steps: usize,
}

impl Stepper {
    pub fn new(problem: &mut Problem, initial: Initial, time: &Time) -> Result<Self, Failure> {
        let mut solver = FlowSolver::coupled(&problem.grid);
        let first = start::first_level(problem, &mut solver, &initial, time.size_of(1))?;
        let method = match time.scheme {
            Scheme::Bdf1 | Scheme::Bdf2 => {
                Method::Coupled(Box::new(Coupled::new(problem, &first, solver)))
            }
            Scheme::FractionalStep => {
                drop(solver);
                Method::FractionalStep(Box::new(FractionalStep::new(problem, &first)))
            }
        };
        Ok(Self {
            method,
            state: State::new(first, if time.scheme == Scheme::Bdf2 { 2 } else { 1 }),
            given_velocity: Some(initial.velocity),
            stages: Stages::default(),
            implicit_steps: 0,
        })
    }

    /// The newest state. After a failed step it is the one from before.
    pub fn fields(&self) -> Fields<'_> {
        let mut fields = self.state.newest().fields();
        fields.velocity = self.given_velocity.as_deref().unwrap_or(fields.velocity);
        fields
    }

    /// The state from which the latest step started.
    pub fn previous_fields(&self) -> Fields<'_> {
        self.state.previous().fields()
    }

    /// Of the velocity's operator, which in a coupled scheme includes the pressure's terms.
    pub fn seconds_per_application(&self) -> f64 {
        match &self.method {
            Method::Coupled(scheme) => &scheme.solver,
            Method::FractionalStep(scheme) => &scheme.momentum,
        }
        .seconds_per_application()
    }

    /// That of the latest step.
    pub fn exchange(&self) -> &Exchange {
        &self.state.newest().exchange
    }

    /// `size` is the step's own, which subtracting two times would give with rounding errors.
    pub fn advance(&mut self, problem: &mut Problem, time: f64, size: f64) -> Result<(), Failure> {
        self.stages.begin_step();
        let (new, step) = self.state.begin(time, size);
        match &mut self.method {
            Method::Coupled(scheme) => scheme.advance(problem, &step, new, &mut self.stages)?,
            Method::FractionalStep(scheme) => {
                scheme.advance(problem, &step, new, &mut self.stages)?
            }
        }
        self.state.accept();
        self.given_velocity = None;
        self.implicit_steps += usize::from(problem.viscous_term.is_implicit);
        Ok(())
    }
}
