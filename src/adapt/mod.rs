//! Decides when the mesh changes, and to what. `docs/method/adaptation.md` has the method.
//!
//! A decision depends on the state and on the number of the step alone, so a resumed run makes the
//! same ones.

mod estimate;
mod interface;

use interface::{InterfaceCells, crossing_rate};

use crate::case::{Adapt, Case, InputResult};
use crate::discretisation::{Adapted, Discretisation};
use crate::formula::Variable;
use crate::mesh::{Tree, Wish};
use crate::parallel::any_rank;
use crate::sampling::{Data, ValidRange};
use crate::state::State;

/// The steps from one estimate of the errors to the next, and from one review to the next.
const ESTIMATED_STEPS: usize = 8;
const REVIEWED_STEPS: usize = 16;
/// An error of this many times the tolerance does not wait for a review.
const URGENT: f64 = 2.0;
/// Cells are joined if the error would then be below this share of the tolerance.
const COARSENING: f64 = 0.5;
/// The factor by which the estimate falls from one level to the next.
const PER_LEVEL: f64 = 4.0;
/// The least and the most cells around a great error that get its level, as the flow may carry it
/// there before the next estimate.
const PADDING: (u8, u8) = (2, 4);
/// The most levels that a place loses at once.
const MOST_JOINED: u8 = 2;
/// A review changes a mesh that is fine enough only if this share of its cells is left.
const WORTHWHILE: f64 = 0.85;
/// How often the tolerance that meets a budget is bisected, and the most by which it is raised.
const BISECTIONS: usize = 7;
const MOST_RELAXED: f64 = 1e6;

/// The step that a mesh has to serve.
#[derive(Clone, Copy)]
pub struct Occasion {
    /// The steps that have been taken.
    pub steps: usize,
    /// The time at the end of the step.
    pub time: f64,
    pub size: f64,
    /// Whether the mesh is reviewed even if that is not due.
    pub is_review: bool,
    /// How often the interface has outrun the finest cells in attempts at this step.
    pub escapes: u32,
}

pub struct NextMesh {
    pub tree: Tree,
    /// Whether the budget has left it coarser than it should be.
    pub is_limited: bool,
}

/// What the cells of this rank need.
pub struct Needs<'a> {
    case: &'a Case,
    settings: &'a Adapt,
    domain: &'a Discretisation,
    adapted: &'a Adapted,
    state: &'a State,
    occasion: Occasion,
    /// The level that `adapt.where` asks for at each node. Empty without it.
    least_levels: Vec<u8>,
    interface: InterfaceCells,
}

impl<'a> Needs<'a> {
    /// `None` unless the case adapts.
    pub fn new(
        case: &'a Case,
        domain: &'a Discretisation,
        state: &'a State,
        occasion: Occasion,
    ) -> InputResult<Option<Self>> {
        let Some((settings, adapted)) = case.adapt.as_ref().zip(domain.adapted.as_ref()) else {
            return Ok(None);
        };
        let (grid, mut least_levels) = (&domain.grid, Vec::new());
        if let Some(formula) = &settings.least_level {
            let nodes = &grid.mesh.positions;
            least_levels.resize(nodes.len(), 0);
            let set = |node: usize, _, level: f64| least_levels[node] = (level - 1e-9).ceil() as u8;
            Data::scalar(formula, ValidRange::Finite).evaluate(
                grid,
                (nodes.len(), |k| nodes[k]),
                occasion.time,
                set,
            )?;
        }
        let interface = InterfaceCells::find(case, domain, state.newest(), occasion)?;
        Ok(Some(Self { case, settings, domain, adapted, state, occasion, least_levels, interface }))
    }

    /// Collective: whether the interface lies well within the finest cells.
    pub fn holds_interface(&self) -> bool {
        !any_rank(self.interface.is_near_coarse_cells(&self.domain.grid))
    }

    /// The next mesh on the way to that of the start, whose cells may reach this `level`.
    pub fn initial_mesh(mut self, level: u8) -> NextMesh {
        self.interface.add_unseen(self.case, &self.domain.grid);
        self.within_budget(&self.errors(), level)
    }

    /// The mesh for the step, or `None` if the present one serves.
    pub fn next_mesh(&self) -> Option<NextMesh> {
        let (mesh, Occasion { steps, is_review, .. }) = (&self.domain.grid.mesh, self.occasion);
        let is_too_coarse =
            |cell| mesh.coarseness(cell) > 0 && mesh.level(cell) < self.least_level(cell);
        let is_forced = self.adapted.tree.leaf_count() > self.adapted.budget.cells
            || !self.holds_interface()
            || (self.settings.least_level.is_some()
                && any_rank(mesh.own_cells().any(is_too_coarse)));
        // What an impulsive start brings is refined by a level in each of the first steps.
        let is_review = is_review
            || steps.is_multiple_of(REVIEWED_STEPS)
            || steps <= self.settings.levels.value.into();
        let is_restarted =
            self.state.restart.is_some_and(|own| own.steps <= self.settings.levels.value.into());
        if !is_forced && !is_review && !is_restarted && !steps.is_multiple_of(ESTIMATED_STEPS) {
            return None;
        }
        let errors = self.errors();
        let exceeds = |limit| {
            any_rank(mesh.own_cells().any(|cell| errors[cell] > limit && mesh.coarseness(cell) > 0))
        };
        let is_inexact = exceeds(if is_review { 1.0 } else { URGENT });
        let (old, is_due) = (&self.adapted.tree, is_forced || is_review);
        // A mesh that has used up its budget always has great errors.
        if !is_due && (!is_inexact || self.plan(&errors, 1.0, old.finest).is_none()) {
            return None;
        }
        // An interface that has been coarsened stays so, or it would change level back and forth.
        let finest = if self.case.flow.fluids.interface.is_some() {
            old.finest
        } else {
            self.settings.levels.value
        };
        let next = self.within_budget(&errors, finest);
        let is_smaller = (next.tree.leaf_count() as f64) < WORTHWHILE * old.leaf_count() as f64;
        (is_forced || is_inexact || is_smaller).then_some(next)
    }

    /// The estimated error in each cell, over the tolerance.
    fn errors(&self) -> Vec<f64> {
        let mut errors = estimate::errors(self.domain, self.state, self.occasion.size);
        errors.iter_mut().for_each(|error| *error /= self.settings.tolerance);
        errors
    }

    fn least_level(&self, cell: usize) -> u8 {
        let levels = self
            .domain
            .grid
            .mesh
            .nodes(cell)
            .iter()
            .filter_map(|&node| self.least_levels.get(node as usize));
        levels.copied().max().unwrap_or(0)
    }

    /// The cells that the fluid in one crosses until the next estimate, once that has been split.
    fn padding(&self, cell: usize) -> u8 {
        let (grid, time) = (&self.domain.grid, ESTIMATED_STEPS as f64 * self.occasion.size);
        let parts = if grid.mesh.coarseness(cell) > 0 { 2.0 } else { 1.0 };
        let cells = parts * time * crossing_rate(grid, self.state.newest().velocity(), cell);
        (cells.ceil() as u8).clamp(PADDING.0, PADDING.1)
    }

    /// The tree with the least tolerance that the budget allows. If none does, the interface and
    /// `adapt.where` give up levels.
    fn within_budget(&self, errors: &[f64], wanted: u8) -> NextMesh {
        for finest in (0..=wanted).rev() {
            let fitting = |relaxed| self.plan(errors, relaxed, finest);
            if let Some(tree) = fitting(1.0) {
                return NextMesh { tree, is_limited: finest < wanted };
            }
            let Some(mut tree) = fitting(f64::INFINITY) else { continue };
            let (mut too_strict, mut enough) = (1.0, MOST_RELAXED);
            for _ in 0..BISECTIONS {
                let relaxed = f64::sqrt(too_strict * enough);
                match fitting(relaxed) {
                    Some(finer) => (tree, enough) = (finer, relaxed),
                    None => too_strict = relaxed,
                }
            }
            return NextMesh { tree, is_limited: true };
        }
        unreachable!("a budget allows the roots")
    }

    /// The tree for a tolerance that is `relaxed` by a factor, if the budget allows it.
    fn plan(&self, errors: &[f64], relaxed: f64, finest: u8) -> Option<Tree> {
        let mesh = &self.domain.grid.mesh;
        let is_moving =
            self.settings.least_level.as_ref().is_some_and(|own| own.value.uses(Variable::Time));
        let wish = |cell: usize| {
            let (level, error, asked) =
                (mesh.level(cell), errors[cell] / relaxed, self.least_level(cell));
            let is_harmless = |&joined: &u8| error * PER_LEVEL.powi(joined.into()) < COARSENING;
            let most = if relaxed > 1.0 { level } else { MOST_JOINED.min(level) };
            let kept = level - (1..=most).take_while(is_harmless).count() as u8;
            let around = (u8::from(error > 1.0) * (level + 1)).max(u8::from(is_moving) * asked);
            Wish {
                within: kept.max(asked),
                around,
                layers: if error > 1.0 { self.padding(cell) } else { PADDING.0 },
                has_interface: self.interface.cells.binary_search(&cell).is_ok(),
            }
        };
        let wishes = Vec::from_iter(mesh.own_cells().map(wish));
        let Adapted { forest, tree, budget, .. } = self.adapted;
        forest.plan(tree, &wishes, (finest, self.interface.margin()), budget.cells)
    }
}
