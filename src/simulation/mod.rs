//! Builds a run from a [`Case`], advances it, and hands its state to the outputs.

mod convergence;
mod overview;
mod run;
mod steady;
mod summary;

use std::time::Instant;

pub use convergence::converge;
pub use overview::{Overview, check};
use steady::SteadyWatch;
pub use summary::Summary;

use crate::Error;
use crate::case::Case;
use crate::error::rounded;
use crate::output::{History, NodalField, NodalOutput, Row};
use crate::parallel::Pool;
use crate::problem::{Initial, Problem};
use crate::schemes::{Failure, Stepper};

const MAX_THREADS: usize = 1024;

/// A case on its way from time zero to its end.
///
/// Either call [`step`](Self::step) and read the state as you go, or let [`run`](Self::run) write
/// the usual results. The answers do not depend on the number of threads.
pub struct Simulation {
    case: Case,
    pool: Pool,
    problem: Problem,
    stepper: Stepper,
    history: History,
    watch: Option<SteadyWatch>,
    warnings: Vec<String>,
    steps: usize,
    created: Instant,
    stepping_seconds: f64,
}

impl Simulation {
    /// Sets the case up, with one thread per core.
    pub fn new(case: &Case) -> Result<Self, Error> {
        Self::in_pool(case, pool(None)?)
    }

    /// Sets the case up, with this many threads.
    pub fn with_threads(case: &Case, threads: usize) -> Result<Self, Error> {
        Self::in_pool(case, pool(Some(threads))?)
    }

    fn in_pool(case: &Case, pool: Pool) -> Result<Self, Error> {
        let created = Instant::now();
        let (mut problem, initial, history) = pool.run(|| bind(case))?;
        let stepper = pool.run(|| Stepper::new(&mut problem, initial, &case.time));
        let stepper = stepper.map_err(|failure| match failure {
            Failure::Data(error) => case.explain(error),
            numerical => failed(0, 0.0, numerical),
        })?;
        Ok(Self {
            case: case.clone(),
            watch: SteadyWatch::new(case, &problem.grid),
            warnings: problem.viscous_term.warning.take().into_iter().collect(),
            pool,
            problem,
            stepper,
            history,
            steps: 0,
            created,
            stepping_seconds: 0.0,
        })
    }

    /// Takes one time step, unless the end has been reached. After an error the state is still that
    /// from before the step.
    pub fn step(&mut self) -> Result<(), Error> {
        if self.is_finished() {
            return Ok(());
        }
        let (started, step) = (Instant::now(), self.steps + 1);
        let (time, size) = (self.case.time.after(step), self.case.time.size_of(step));
        let advanced = self.pool.run(|| self.stepper.advance(&mut self.problem, time, size));
        self.warnings.extend(self.problem.viscous_term.warning.take());
        advanced.map_err(|failure| failed(step, time, failure))?;
        self.steps = step;
        if let Some(watch) = &mut self.watch {
            let levels = [self.stepper.previous_fields(), self.stepper.fields()];
            self.pool.run(|| watch.observe(&self.problem.grid, levels, size));
            if step == self.case.time.steps() && !watch.is_steady() {
                self.warnings.push(watch.warning());
            }
        }
        self.stepping_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Whether the end time has been reached, or the steady state that the case asks for.
    pub fn is_finished(&self) -> bool {
        self.steps >= self.case.time.steps() || self.is_steady()
    }

    fn is_steady(&self) -> bool {
        self.watch.as_ref().is_some_and(SteadyWatch::is_steady)
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.stepper.fields().time
    }

    /// The case's `time.end`.
    pub fn end_time(&self) -> f64 {
        self.case.time.end
    }

    /// The number of steps taken.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// The iterations of all linear solves in the latest step.
    pub fn iterations(&self) -> usize {
        self.stepper.stages.latest_iterations
    }

    /// Measures the present state: its row of `history.csv`, monitors included.
    pub fn measure(&mut self) -> Row {
        let dt = if self.steps == 0 { 0.0 } else { self.case.time.size_of(self.steps) };
        let (fields, exchange) = (self.stepper.fields(), self.stepper.exchange());
        self.pool.run(|| self.history.row(&self.problem, (self.steps, dt), fields, exchange))
    }

    /// The positions of the mesh's nodes. In two dimensions z is zero.
    pub fn nodes(&self) -> Vec<[f64; 3]> {
        self.problem.grid.mesh.positions.iter().map(|position| position.0).collect()
    }

    /// The present fields at the [`nodes`](Self::nodes).
    pub fn fields(&self) -> Vec<NodalField> {
        let (output, fields) = (NodalOutput::new(&self.case.flow.fluids), self.stepper.fields());
        self.pool.run(|| output.evaluate(&self.problem.grid, fields))
    }

    /// Reasons found so far to doubt the results. Each is given once.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

fn pool(threads: Option<usize>) -> Result<Pool, Error> {
    if threads.is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads)) {
        return Err(Error::input(format!("the number of threads must be from 1 to {MAX_THREADS}")));
    }
    Pool::new(threads).map_err(|cause| Error::run(format!("cannot start the threads: {cause}")))
}

/// Everything that can find fault with the input.
fn bind(case: &Case) -> Result<(Problem, Initial, History), Error> {
    let (problem, initial) = Problem::new(case).map_err(|error| case.explain(error))?;
    let history = History::new(case, &problem).map_err(|error| case.explain(error))?;
    Ok((problem, initial, history))
}

fn failed(step: usize, time: f64, failure: Failure) -> Error {
    let (cause, remedy) = match failure {
        Failure::Numerical { cause, remedy } => (cause, remedy),
        Failure::Data(error) => (format!("`{}`: {}", error.key, error.message), error.help),
    };
    Error::run(format!("step {step} (t = {}) failed: {cause}\n  = help: {remedy}", rounded(time)))
}
