//! Changes the mesh of a simulation that adapts: at its start, and before a step.

use serde::{Deserialize, Serialize};

use super::clock::Plan;
use super::steady::SteadyWatch;
use super::{Simulation, warnings};
use crate::adapt::{Needs, NextMesh, Occasion};
use crate::case::{Case, InputResult};
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::interface::{check_clearance, refined_interface};
use crate::output::History;
use crate::schemes::Stage;
use crate::state::State;
use crate::transport::Remeshing;

/// The rounds at the start beyond one for each level. They refine what the last level has shown.
/// More follow while those still find new parts of an interface, as along a thin film.
const FINAL_ROUNDS: u8 = 2;
/// The most rounds of refinement around an interface that has been set.
const MOST_ROUNDS: usize = 16;

/// How a simulation's mesh has changed so far. The names here are part of a checkpoint's format.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct MeshChanges {
    pub adaptations: usize,
    pub cells_max: usize,
}

/// The case's first mesh, and its initial data there. A mesh that adapts gains a level in each
/// round, with the data evaluated afresh. Also returns the warning if its budget has limited it.
pub fn initial(case: &Case) -> InputResult<(Discretisation, State, Option<String>)> {
    let mut domain = Discretisation::new(case)?;
    let (mut state, mut warning) = (State::initial(case, &domain)?, None);
    let levels = case.adapt.as_ref().map_or(0, |adapt| adapt.levels.value);
    let size = case.time.step.min(case.time.end);
    let occasion = Occasion { steps: 0, time: 0.0, size, is_review: true, escapes: 0 };
    for round in 1..=u8::MAX {
        let Some((needs, adapted)) =
            Needs::new(case, &domain, &state, occasion)?.zip(domain.adapted.as_ref())
        else {
            break;
        };
        if round > levels + FINAL_ROUNDS && needs.holds_interface() {
            break;
        }
        let next = needs.initial_mesh(round.min(levels));
        warning = next.is_limited.then(|| warnings::budget_warning(&adapted.budget, 0.0));
        if next.tree == adapted.tree {
            break;
        }
        domain = adapted.with_tree(case, next.tree)?;
        state = State::initial(case, &domain)?;
    }
    Ok((domain, state, warning))
}

/// Refines the mesh until a sharp interface that has been set lies in its finest cells. Returns any
/// new mesh, and the `state` on it.
pub fn around_interface(
    case: &Case,
    domain: &Discretisation,
    mut state: State,
    steps: usize,
) -> Result<(Option<Discretisation>, State), Failure> {
    let mut finer = None;
    for _ in 0..MOST_ROUNDS {
        let (old, level) = (finer.as_ref().unwrap_or(domain), state.newest());
        let Some((adapted, level_set)) = old.adapted.as_ref().zip(level.interface.as_ref()) else {
            return Ok((finer, state));
        };
        if check_clearance(&old.grid, level_set).is_ok() {
            return Ok((finer, state));
        }
        let occasion =
            Occasion { steps, time: level.time, size: level.step, is_review: false, escapes: 0 };
        let Some(next) = Needs::new(case, old, &state, occasion)?.and_then(|own| own.next_mesh())
        else {
            break;
        };
        let new = adapted.with_tree(case, next.tree)?;
        let remap = &old.remap_to(&new);
        let is_finer = new.grid.mesh.refinement.finest >= old.grid.mesh.refinement.finest;
        let refined = is_finer.then(|| refined_interface(level_set, remap));
        state = state.remeshed(case, &Remeshing { old, new: &new, remap })?;
        if let Some(level_set) = refined {
            state.amend().level.set_interface(&new.grid, level_set);
        }
        finer = Some(new);
    }
    Err(Failure::Escaped)
}

impl Simulation {
    /// Changes the mesh if the step of this `plan` needs that, and returns whether it has. The
    /// interface has outrun the finest cells in this many `escapes`.
    pub(super) fn adapt(&mut self, plan: Plan, escapes: u32) -> Result<bool, Failure> {
        if self.case.adapt.is_none() {
            return Ok(false);
        }
        let (mut stages, mut has_changed) = (std::mem::take(&mut self.stages), false);
        let outcome = stages.run(Stage::Adaptation, || -> Result<(), Failure> {
            let is_review = self.watch.as_ref().is_some_and(|watch| watch.rate.is_infinite());
            if let Some(domain) = self.next_domain(plan, is_review, escapes)? {
                self.remesh(domain)?;
                has_changed = true;
            }
            Ok(())
        });
        self.stages = stages;
        outcome.map(|()| has_changed)
    }

    /// Takes back a steady state if the mesh has yet to change for it.
    pub(super) fn doubt_steady_state(&mut self, plan: Plan) {
        // A fault in the data is left for the next step to report.
        if self.is_steady() && !matches!(self.next_domain(plan, true, 0), Ok(None)) {
            self.watch.iter_mut().for_each(|watch| watch.rate = f64::INFINITY);
        }
    }

    fn next_domain(
        &mut self,
        plan: Plan,
        is_review: bool,
        escapes: u32,
    ) -> InputResult<Option<Discretisation>> {
        let occasion =
            Occasion { steps: self.steps(), time: plan.time, size: plan.size, is_review, escapes };
        let Self { case, domain, state, pool, .. } = &*self;
        let Some(adapted) = &domain.adapted else { return Ok(None) };
        let next =
            pool.run(|| Needs::new(case, domain, state, occasion).map(|needs| needs?.next_mesh()))?;
        let Some(NextMesh { tree, is_limited }) = next else { return Ok(None) };
        let new = (tree != adapted.tree)
            .then(|| pool.run(|| adapted.with_tree(case, tree)))
            .transpose()?;
        if is_limited && !self.has_warned(warnings::BUDGET) {
            self.warnings.push(warnings::budget_warning(&adapted.budget, self.time()));
        }
        Ok(new)
    }

    /// Goes on to a new `domain`. After a failure the simulation still has its old one.
    fn remesh(&mut self, domain: Discretisation) -> Result<(), Failure> {
        let Self { case, domain: old, state, workspace, pool, .. } = self;
        let (state, workspace, history) = pool.run(|| {
            workspace.release_solver(&old.grid);
            let remap = &old.remap_to(&domain);
            let mut state = state.remeshed(case, &Remeshing { old, new: &domain, remap })?;
            let workspace = workspace.remeshed(case, (&domain, remap), &mut state)?;
            let history = History::new(case, &domain, &state)?;
            Ok::<_, Failure>((state, workspace, history))
        })?;
        (self.state, self.workspace, self.history) = (state, workspace, history);
        self.set_domain(domain);
        self.mesh_changes.adaptations += 1;
        Ok(())
    }

    /// Takes the `domain` of a checkpoint, with a state that has yet to be filled.
    pub(super) fn prepare_for_checkpoint(&mut self, domain: Discretisation) -> InputResult<()> {
        let Self { case, domain: old, state, pool, .. } = self;
        (self.history, self.state) = pool.run(|| {
            let state = state
                .remeshed(case, &Remeshing { old, new: &domain, remap: &old.remap_to(&domain) })?;
            History::new(case, &domain, &state).map(|history| (history, state))
        })?;
        self.set_domain(domain);
        Ok(())
    }

    pub(super) fn set_domain(&mut self, domain: Discretisation) {
        self.watch = self.pool.run(|| SteadyWatch::new(&self.case, &domain));
        self.mesh_changes.cells_max =
            self.mesh_changes.cells_max.max(domain.grid.mesh.total_cells());
        self.domain = domain;
    }
}
