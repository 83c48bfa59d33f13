//! Builds a run from a [`Case`], advances it, and hands its state to the outputs.

mod adaptation;
mod arrays;
mod buoyancy;
mod clock;
mod convergence;
mod given_values;
mod mesh_record;
mod outlook;
mod overview;
mod recorder;
mod restart;
mod run;
mod state_record;
mod steady;
mod steering;
mod summary;
#[cfg(test)]
mod tests;
mod warnings;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

pub use convergence::converge;
pub use overview::{Overview, check};
pub use summary::Summary;

use crate::Error;
use crate::case::Case;
use crate::discretisation::Discretisation;
use crate::error::rounded;
use crate::failure::Failure;
use crate::flow::CourantRate;

use crate::linalg::Point;
use crate::output::{Cells, History, NodalField, NodalOutput, Row, sample};
use crate::parallel::{InstructionSet, Pool, any_rank};
use crate::schemes::{Equations, Stages, Workspace};
use crate::state::State;
use clock::{Clock, Plan};
use steady::SteadyWatch;

const MAX_THREADS: usize = 1024;
/// How often an adaptive step may be halved after its equations have failed.
const MAX_HALVINGS: usize = 10;
/// How often a step is tried again with more fine cells, after an interface has outrun them.
const MAX_ESCAPES: u32 = 5;
/// The relative difference below which two times differ only by rounding.
const SAME_TIME: f64 = 1e-13;

/// A case on its way from time zero to its end.
///
/// Either call [`step`](Self::step) and read the state as you go, or let [`run`](Self::run) write
/// the usual results. The answers do not depend on the number of threads.
pub struct Simulation {
    /// The model, which knows no mesh.
    case: Case,
    domain: Discretisation,
    state: State,
    workspace: Workspace,
    pool: Pool,
    stages: Stages,
    history: History,
    watch: Option<SteadyWatch>,
    warnings: Vec<String>,
    clock: Clock,
    /// The number of attempts at a step that were given up for a smaller one.
    retried_steps: usize,
    mesh_changes: adaptation::MeshChanges,
    resumed_from: Option<usize>,
    /// The fields and definitions that a program has changed, and how often it has done so.
    steered: Vec<String>,
    interventions: usize,
    stop: Option<Arc<AtomicBool>>,
    created: Instant,
    /// The time taken by the runs that led to the checkpoint.
    earlier_seconds: f64,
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
        let Bound { domain, mut state, equations, history, warnings } = pool.run(|| bind(case))?;
        let started = pool.run(|| start(case, &domain, equations, &mut state));
        let workspace = started.map_err(|failure| failed_to_start(case, (0, 0.0), failure))?;
        let mut simulation = Self {
            case: case.clone(),
            watch: pool.run(|| SteadyWatch::new(case, &domain)),
            mesh_changes: adaptation::MeshChanges {
                adaptations: 0,
                cells_max: domain.grid.mesh.total_cells(),
            },
            warnings,
            domain,
            state,
            workspace,
            pool,
            stages: Stages::default(),
            history,
            clock: Clock::default(),
            retried_steps: 0,
            resumed_from: None,
            steered: Vec::new(),
            interventions: 0,
            stop: None,
            created,
            earlier_seconds: 0.0,
            stepping_seconds: 0.0,
        };
        simulation.warn_of_viscous_term();
        simulation.warn_of_limits();
        if simulation.loses_rigid_motion()
            && simulation.domain.boundary.is_closed()
            && let Some(diffuse) = case.with_default_method(false)?
        {
            simulation.start_anew(&diffuse)?;
        }
        Ok(simulation)
    }

    /// Sets another case up in this simulation's place.
    fn start_anew(&mut self, case: &Case) -> Result<(), Error> {
        let new = Self::with_threads(case, self.pool.threads())?;
        *self = Self { stop: self.stop.take(), created: self.created, ..new };
        Ok(())
    }

    /// Takes one time step, unless the end has been reached. After an error the state is still that
    /// from before the step.
    pub fn step(&mut self) -> Result<(), Error> {
        if self.is_finished() {
            return Ok(());
        }
        let started = Instant::now();
        self.warn_of_limits();
        let attempted = self.attempt_steps();
        // The warning is given after a failure too, which it may explain.
        self.warn_of_viscous_term();
        let plan = attempted?;
        self.clock.accept(plan);
        if let Some(watch) = &mut self.watch {
            self.pool.run(|| watch.observe(&self.domain.grid, &self.state));
        }
        self.doubt_steady_state(plan);
        self.update_buoyancy_step(plan.size);
        self.warn_of_hidden_errors();
        self.warn_if_unsteady();
        self.stepping_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    /// Takes a step. An adaptive one is tried again with a smaller size after a failure.
    fn attempt_steps(&mut self) -> Result<Plan, Error> {
        let (mut clock, mut halvings, mut latest) = (self.clock, 0, None);
        let (mut escapes, mut is_adapted) = (0, false);
        loop {
            let (step, courant_rate) = (self.steps() + 1, self.state.auxiliary.courant_rate);
            let plan = clock.plan(&self.case, self.time(), courant_rate, self.state.stable_step());
            if plan.is_stalled(&self.case) {
                let failure = latest.unwrap_or(Failure::TooFast(courant_rate * plan.size));
                return Err(failed_adapting(step, plan, failure));
            }
            if !std::mem::replace(&mut is_adapted, true)
                && self.adapt(plan, escapes).map_err(|failure| failed(step, plan.time, failure))?
            {
                // Finer cells may need a shorter step.
                continue;
            }
            let Self { domain, state, workspace, stages, .. } = self;
            let advanced =
                self.pool.run(|| workspace.advance(domain, state, (plan.time, plan.size), stages));
            let Err(failure) = advanced else { return Ok(plan) };
            let factor = match (self.case.time.cfl, &failure) {
                (_, Failure::Escaped) if escapes < MAX_ESCAPES => {
                    (escapes, is_adapted) = (escapes + 1, false);
                    self.retried_steps += 1;
                    continue;
                }
                // From rest, the speed too grows with the step.
                (Some(cfl), Failure::TooFast(courant)) => (cfl / courant).sqrt().clamp(0.01, 0.5),
                (Some(_), Failure::Numerical { .. }) if halvings < MAX_HALVINGS => {
                    halvings += 1;
                    // The failure may have left NaN in a preconditioner.
                    self.rebuild_workspace()?;
                    0.5
                }
                (Some(_), Failure::Numerical { .. }) => {
                    return Err(failed_adapting(step, plan, failure));
                }
                _ => return Err(failed(step, plan.time, failure)),
            };
            clock.shrink(plan, factor);
            self.workspace.equations.flow.viscous_term.warning = None;
            (self.retried_steps, latest) = (self.retried_steps + 1, Some(failure));
        }
    }

    fn rebuild_workspace(&mut self) -> Result<(), Error> {
        let built = self.pool.run(|| Workspace::new(&self.case, &self.domain, &self.state));
        self.workspace = built.map_err(|error| self.case.explain(error))?;
        Ok(())
    }

    fn warn_if_unsteady(&mut self) {
        let unsteady = self.watch.as_ref().filter(|watch| self.is_finished() && !watch.is_steady());
        self.warnings.extend(unsteady.map(SteadyWatch::warning));
    }

    fn take_back_unsteady_warning(&mut self) {
        let unsteady = self.watch.as_ref().map(SteadyWatch::warning);
        self.warnings.retain(|warning| Some(warning) != unsteady.as_ref());
    }

    /// Once `flag` is set, as by a signal's handler, [`run`](Self::run) ends after the step under
    /// way, with a checkpoint and an error of the kind [`Stopped`](crate::ErrorKind::Stopped).
    pub fn stop_on(&mut self, flag: Arc<AtomicBool>) {
        self.stop = Some(flag);
    }

    /// Whether the end time has been reached, or the steady state that the case asks for.
    pub fn is_finished(&self) -> bool {
        self.time() >= self.case.time.end * (1.0 - SAME_TIME) || self.is_steady()
    }

    fn is_steady(&self) -> bool {
        self.watch.as_ref().is_some_and(SteadyWatch::is_steady)
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.state.fields().time
    }

    /// The case's `time.end`.
    pub fn end_time(&self) -> f64 {
        self.case.time.end
    }

    /// The number of steps taken.
    pub fn steps(&self) -> usize {
        self.clock.steps
    }

    /// The iterations of all linear solves in the latest step.
    pub fn iterations(&self) -> usize {
        self.stages.latest_iterations
    }

    /// Measures the present state: its row of `history.csv`, monitors included.
    pub fn measure(&mut self) -> Row {
        self.pool.run(|| self.history.row(&self.domain, &self.state, self.clock.steps))
    }

    /// The number of space dimensions, 2 or 3.
    pub fn dimension(&self) -> usize {
        self.domain.grid.dimension()
    }

    /// The positions of the mesh's nodes, which change from step to step if it adapts. In two
    /// dimensions z is zero. Each of several
    /// [`Ranks`](crate::Ranks) has those of its own part, which overlaps its neighbours'.
    pub fn nodes(&self) -> Vec<[f64; 3]> {
        self.domain.grid.mesh.positions.iter().map(|position| position.0).collect()
    }

    /// The cells between the [`nodes`](Self::nodes).
    pub fn cells(&self) -> Cells {
        Cells::new(self.domain.grid.mesh.shapes_and_nodes())
    }

    /// The present fields at the [`nodes`](Self::nodes).
    pub fn fields(&self) -> Vec<NodalField> {
        let (output, fields) = (NodalOutput::new(&self.case.flow), self.state.fields());
        self.pool.run(|| output.evaluate(&self.domain.grid, fields))
    }

    /// One of the [`fields`](Self::fields) at any `points`, and NaN at those outside the mesh.
    pub fn sample(&self, name: &str, points: &[[f64; 3]]) -> Result<NodalField, Error> {
        let (output, fields) = (NodalOutput::new(&self.case.flow), self.state.fields());
        let points = Vec::from_iter(points.iter().map(|point| Point::padded(point)));
        self.pool.run(|| sample((&output, name), &self.domain.grid, fields, &points))
    }

    /// Reasons found so far to doubt the results. Each is given once.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The threads of a run, on a processor that the build has kernels for.
fn pool(threads: Option<usize>) -> Result<Pool, Error> {
    if threads.is_some_and(|threads| !(1..=MAX_THREADS).contains(&threads)) {
        return Err(Error::input(format!("the number of threads must be from 1 to {MAX_THREADS}")));
    }
    if any_rank(InstructionSet::available().is_empty()) {
        return Err(Error::run(
            "this build is for processors with AVX2, which this one lacks\n  = help: build Atwood \
             on this machine, or with --features portable",
        ));
    }
    Error::agreed(Pool::new(threads).map_err(Error::threads))
}

/// A case on its mesh, before anything has been solved.
struct Bound {
    domain: Discretisation,
    state: State,
    equations: Equations,
    history: History,
    warnings: Vec<String>,
}

/// Binds a case to its mesh. This does everything that can find fault with the input.
fn bind(case: &Case) -> Result<Bound, Error> {
    let explain = |error| case.explain(error);
    let (domain, mut state, of_budget) = adaptation::initial(case).map_err(explain)?;
    let mut equations = Equations::new(case, &domain, &state).map_err(explain)?;
    equations.check_data(&domain, case, &mut state).map_err(explain)?;
    let history = History::new(case, &domain, &state).map_err(explain)?;
    let mut warnings = warnings::warnings_of_input(case, &domain.grid);
    warnings.extend(of_budget);
    Ok(Bound { domain, state, equations, history, warnings })
}

/// Makes a `state` consistent for a step such as the first, and builds its workspace.
fn start(
    case: &Case,
    domain: &Discretisation,
    equations: Equations,
    state: &mut State,
) -> Result<Workspace, Failure> {
    let (grid, velocity) = (&domain.grid, state.newest().velocity());
    let rate = case.time.cfl.map_or(0.0, |_| CourantRate::new(grid).greatest(grid, velocity));
    state.buoyancy_step = buoyancy::first_limit(domain, &equations.flow, &case.time, state);
    let first = Clock::default().plan(case, 0.0, rate, state.stable_step());
    Workspace::start(case, domain, equations, state, first.size)
}

/// The error of a failure before the first step after a checkpoint or the start. A fault in the
/// data is then the input's.
fn failed_to_start(case: &Case, (step, time): (usize, f64), failure: Failure) -> Error {
    match failure {
        Failure::Data(error) => case.explain(error),
        numerical => failed(step, time, numerical),
    }
}

fn failed(step: usize, time: f64, failure: Failure) -> Error {
    let (cause, remedy) = match failure {
        Failure::Numerical { cause, remedy } => (cause, remedy),
        Failure::Data(error) => (format!("`{}`: {}", error.key, error.message), error.help),
        Failure::Escaped => (
            "the interface moves too many cells for the mesh to follow".into(),
            "take a smaller time.step, or set time.cfl".into(),
        ),
        Failure::TooFast(_) => (
            "the flow is too fast for any step".into(),
            "check the size of forces and boundary data, or raise time.cfl".into(),
        ),
    };
    Error::run(format!("step {step} (t = {}) failed: {cause}\n  = help: {remedy}", rounded(time)))
}

/// The error of a step that no smaller size has saved.
fn failed_adapting(step: usize, plan: Plan, failure: Failure) -> Error {
    Error::run(format!(
        "{}\n  = note: the step had shrunk to {}",
        failed(step, plan.time, failure),
        rounded(plan.size)
    ))
}
