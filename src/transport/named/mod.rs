//! The transport of a scalar that the case names, on the velocity's nodes:
//!
//! ```text
//! capacity (∂ₜs + a·∇s) = ∇·(conductivity ∇s) + source
//! ```
//!
//! It has the density's weak form and limiter, with coefficients that vary and with conditions of
//! its own on the boundary. Its coefficients take extrapolated fields, so that a step is linear.

mod accuracy;
mod balance;
mod conditions;
mod coupling;
mod fluxes;
mod medium;
mod operator;
mod property;
mod weights;

use std::io;

pub use balance::Ledger;
pub use coupling::Coupling;
pub use weights::CutShares;

use super::limiter::{Limiter, Nodes};
use super::{Advection, ScalarHistory};
use crate::bdf::Bdf;
use crate::case::{Case, InputResult, NamedScalar};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::fem::{Grid, ScalarView};
use crate::physics::{contrast, magnitude};
use crate::sampling::{Data, Fields, ValidRange};
use crate::solvers::{Accuracy, Effort, QuadraticSolver, SolverArchive};
use accuracy::allowed_error;
use balance::Exchange;
use conditions::Conditions;
use fluxes::Fluxes;
use medium::Medium;
use operator::{Operator, System};
use weights::Weights;

/// The share of its first residual at which a solve ends in any case.
const LEAST_REDUCTION: f64 = 1e-11;

/// The greatest error of a solve, over the root mean square that it aims at.
const NOISE: f64 = 10.0;

/// What a named scalar remembers of all earlier steps.
#[derive(Clone)]
pub struct NamedHistory {
    /// Its bounds also hold all that sources and given fluxes might have made of the scalar.
    pub transport: ScalarHistory,
    /// The least and the greatest value that it has had.
    pub range: (f64, f64),
}

impl NamedHistory {
    /// The greatest difference between its values so far, against which changes and errors count.
    pub fn span(&self) -> f64 {
        if self.range == (0.0, 0.0) { 0.0 } else { contrast(self.range) * magnitude(self.range) }
    }
}

/// What is known when a named scalar takes a step.
#[derive(Clone, Copy)]
pub struct NamedStep<'a> {
    pub bdf: Bdf,
    /// The values and the ledgers of the levels n and n − 1.
    pub old: [&'a [f64]; 2],
    pub ledgers: [&'a Ledger; 2],
    pub advection: Advection<'a>,
    /// The fields of the new time, as far as they are known, and extrapolated otherwise.
    pub fields: Fields<'a>,
    pub cuts: &'a CutShares,
}

pub struct NamedTransport {
    name: String,
    medium: Medium,
    conditions: Conditions,
    fluxes: Fluxes,
    operator: Operator,
    weights: Weights,
    solver: QuadraticSolver,
    /// The case's own tolerance, if it gives one.
    tolerance: Option<f64>,
    limiter: Limiter,
    load: Vec<f64>,
    /// The residual at the nodes whose values are given. It is free for other uses until a solve.
    reactions: Vec<f64>,
    coefficients: Vec<f64>,
}

/// A scalar at time zero, with its history.
pub fn initial_scalar(
    scalar: &NamedScalar,
    domain: &Discretisation,
) -> InputResult<(Vec<f64>, NamedHistory)> {
    let (grid, data) = (&domain.grid, Data::scalar(&scalar.initial, ValidRange::Finite));
    let mut values = data.interpolate(grid, &grid.quadratic)?;
    let range = grid.bounds(ScalarView::quadratic(&values));
    domain.quadratic_scalars().clamp(&mut values, range);
    Ok((values, NamedHistory { transport: ScalarHistory::new(&domain.boundary, range), range }))
}

impl NamedTransport {
    /// The transport of the case's scalar with this `index`.
    pub fn new(case: &Case, domain: &Discretisation, index: usize) -> InputResult<Self> {
        let (scalar, grid) = (&case.flow.scalars[index], &domain.grid);
        let (medium, conditions) =
            (Medium::new(case, grid, index)?, Conditions::new(domain, scalar)?);
        Ok(Self {
            name: format!("scalars.{}", scalar.name),
            fluxes: Fluxes::new(case, domain, &conditions)?,
            operator: Operator::new(grid, &medium),
            weights: Weights::default(),
            solver: QuadraticSolver::new(),
            tolerance: case.numerics.tolerance,
            limiter: Limiter::new(grid.quadratic.len()),
            load: vec![0.0; grid.quadratic.len()],
            reactions: vec![0.0; grid.quadratic.len()],
            coefficients: Vec::new(),
            medium,
            conditions,
        })
    }

    /// Whether its coefficients depend on the scalar with this `index`.
    pub fn uses(&self, index: usize) -> bool {
        self.medium.scalars.contains(&index)
    }

    /// Evaluates the boundary data at a `time`, so that faults in them show before a run starts.
    pub fn check_boundary(&mut self, domain: &Discretisation, time: f64) -> InputResult<()> {
        self.conditions.evaluate(&domain.grid, time, &mut (0.0, 0.0))
    }

    /// The ledger of a first level, which has these `fields`.
    pub fn open_ledger(
        &mut self,
        domain: &Discretisation,
        (fields, cuts): (Fields, &CutShares),
        values: &[f64],
        history: &NamedHistory,
    ) -> InputResult<Ledger> {
        self.medium.update_properties(&domain.grid, fields)?;
        self.weigh(domain, (fields, cuts));
        let history = &mut history.transport.clone();
        self.conditions.update(domain, &self.medium, fields, (fields.velocity, values), history)?;
        let fluxes = self.fluxes.of_gradients(&domain.grid, &self.conditions.points, values);
        Ok(Ledger { content: self.content(domain, values), capacity: self.weights.total, fluxes })
    }

    /// Finds the new `values`, which hold a first guess. Returns their ledger and the iterations.
    pub fn advance(
        &mut self,
        domain: &Discretisation,
        step: NamedStep,
        values: &mut [f64],
        history: &mut NamedHistory,
    ) -> Result<(Ledger, usize), Failure> {
        let grid = &domain.grid;
        self.assemble(domain, step, &mut history.transport)?;
        self.conditions.impose(values);
        step.bdf.extrapolate(step.old, &mut self.reactions);
        let levels = [step.old[0], &self.reactions, values];
        let error = allowed_error(grid, &self.weights, levels, history, self.tolerance);
        let iterations = self.solve(grid, (step.bdf.rate, error), values)?;

        let system = System { grid, operator: &self.operator, conditions: &self.conditions };
        system.find_reactions(&self.load, values, &mut self.reactions);
        let produced = self.medium.produced(grid, (step.fields, step.cuts), values);
        let solved = self.content(domain, values);
        let mut exchange =
            Exchange::new(&self.conditions, grid, (values, &self.reactions), produced);
        if self.medium.is_conserved {
            exchange.balance(&self.conditions, step, (solved, self.weights.total));
        }
        let mut fluxes = self.fluxes.of_solution(grid, &self.conditions.points, values, &exchange);
        let balanced = solved + exchange.shift * self.weights.total;
        let content = self.limit(domain, balanced, (step.bdf.rate, NOISE * error), values, history);
        self.fluxes.add_reactions(&self.reactions, &mut fluxes);
        Ok((Ledger::after(step, content, self.weights.total, fluxes), iterations))
    }

    /// Whether its content is conserved, and changes when an interface moves.
    pub fn follows_interface(&self) -> bool {
        self.medium.is_conserved && self.medium.capacity.jumps()
    }

    /// Finds what each node holds, with the fluids where these `fields` have them.
    pub fn weigh(&mut self, domain: &Discretisation, (fields, cuts): (Fields, &CutShares)) {
        self.weights.update(domain, &self.medium, fields, cuts);
    }

    /// Gives `values` that have been [weighed](Self::weigh) anew the mean that their `ledger` has.
    /// Any fluid that this adds has crossed the boundary in the `step`.
    pub fn restore_content(
        &mut self,
        domain: &Discretisation,
        step: f64,
        values: &mut [f64],
        ledger: &mut Ledger,
        history: &mut NamedHistory,
    ) {
        domain.quadratic_scalars().coefficients(values, &mut self.coefficients);
        let content = ledger.mean() * self.weights.total;
        let leaving = (ledger.content - content) / step;
        self.fluxes.add_by_leeway(&self.conditions.points, leaving, &mut ledger.fluxes);
        ledger.content = self.limit(domain, content, (0.0, f64::INFINITY), values, history);
        ledger.capacity = self.weights.total;
    }

    pub fn archive(&mut self, archive: &mut SolverArchive) -> io::Result<()> {
        archive.keep(&mut self.solver)
    }

    /// Sets up the step's operator and load, and widens the bounds to all that its data bring in.
    fn assemble(
        &mut self,
        domain: &Discretisation,
        step: NamedStep,
        history: &mut ScalarHistory,
    ) -> InputResult<()> {
        let Self { medium, conditions, load, reactions: past, .. } = self;
        let grid = &domain.grid;
        medium.update_properties(grid, step.fields)?;
        medium.update_source(grid, step.fields)?;
        self.weights.update(domain, medium, step.fields, step.cuts);
        let velocity = step.advection.on_boundary();
        conditions.update(domain, medium, step.fields, (velocity, step.old[0]), history)?;
        step.bdf.sum_past(step.old, past);
        let reached = self.operator.assemble(grid, medium, step, (past, history.bounds), load);
        history.bounds = medium.widen(history.bounds, reached);
        conditions.add_supply(grid, load);
        Ok(())
    }

    fn solve(
        &mut self,
        grid: &Grid,
        (rate, error): (f64, f64),
        values: &mut [f64],
    ) -> Result<usize, Failure> {
        let system = System { grid, operator: &self.operator, conditions: &self.conditions };
        self.solver.set_coefficients(grid, &system);
        let accuracy = Accuracy {
            scale: self.solver.norm(grid).of(&self.load).max(f64::MIN_POSITIVE),
            residual: error * (rate * self.weights.total).sqrt(),
            reduction: LEAST_REDUCTION,
            effort: Effort::Converge,
        };
        let solved = self.solver.solve(&system, &self.load, values, accuracy);
        solved.map_err(|unsolved| Failure::unsolved(&self.name, grid, unsolved))
    }

    /// `∫ capacity s`. This leaves the coefficients of the `values` for the limiter.
    fn content(&mut self, domain: &Discretisation, values: &[f64]) -> f64 {
        let coefficients = domain.quadratic_scalars().coefficients(values, &mut self.coefficients);
        domain.grid.quadratic.dot(coefficients, &self.weights.volumes)
    }

    /// Brings the `values` within their bounds with this `content`, and returns the content that
    /// they then have. What the limiter takes from nodes with given values adds to their reactions.
    fn limit(
        &mut self,
        domain: &Discretisation,
        content: f64,
        (rate, noise): (f64, f64),
        values: &mut [f64],
        NamedHistory { transport, range }: &mut NamedHistory,
    ) -> f64 {
        let (grid, scalars) = (&domain.grid, domain.quadratic_scalars());
        let Self { limiter, coefficients, reactions, conditions, .. } = self;
        conditions.make_room_for_fluxes(grid, coefficients, *range, &mut transport.bounds);
        let (bounds, volumes) = (transport.bounds, &self.weights.volumes[..]);
        let held = Vec::from_iter(conditions.held.unknowns().iter().map(|&i| (i, coefficients[i])));
        let content = scalars.change_coefficients((values, coefficients), bounds, |values| {
            let neighbours = scalars.neighbours(grid);
            limiter.limit(&mut Nodes { values, volumes, neighbours }, bounds, content, noise);
            for (i, given) in held {
                reactions[i] += rate * volumes[i] * (given - values[i]);
                values[i] = given;
            }
            grid.quadratic.dot(values, volumes)
        });
        conditions.impose(values);
        let (least, greatest) = grid.bounds(ScalarView::quadratic(values));
        *range = (range.0.min(least), range.1.max(greatest));
        content
    }
}
