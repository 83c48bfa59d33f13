//! Lets a program change a simulation between its steps: its fields, and the case's definitions.
//!
//! Both build a new state and a new workspace beside the old ones, so a refusal changes nothing.

use super::given_values::NodalValues;
use super::restart::archive_layout;
use super::steady::SteadyWatch;
use super::{SAME_TIME, Simulation, adaptation, failed_to_start, start};
use crate::Error;
use crate::case::{Case, Changes, Key};
use crate::discretisation::Discretisation;
use crate::error::rounded;
use crate::failure::Failure;
use crate::output::History;
use crate::schemes::{Equations, Workspace};
use crate::state::State;

/// What takes the place of a simulation's parts after a change.
struct Successor {
    state: State,
    workspace: Workspace,
    history: History,
}

impl Simulation {
    /// Replaces one of the [`fields`](Self::fields) by `values` in the same layout. These can be
    /// set: `velocity`, the case's scalars, and `region_NAME` of a sharp interface, or else
    /// `density` and `fraction_NAME`.
    ///
    /// The simulation then starts again from its present time, as it did from its initial data: the
    /// pressure is found anew, and the next step is of first order and begins with the solenoidal
    /// part of the velocity. A linear density takes the values at the cells' vertices. A mesh that
    /// adapts is refined at once around a new sharp interface. After an error nothing has changed.
    pub fn set_field(&mut self, name: &str, values: &[f64]) -> Result<(), Error> {
        let Self { case, domain, state, pool, .. } = &*self;
        let nodal = NodalValues { name, values };
        let given = pool.run(|| nodal.read(&case.flow, domain, state.newest()))?;
        if domain.adapted.is_some() && state.changes_ambient(&given) {
            return Err(nodal.refuse(
                "outflows bear the weight of the initial fluid, which a mesh that adapts takes \
                 from [initial]",
                "give the open boundaries a `pressure`, or do without [adapt]",
            ));
        }
        let changed = pool.run(|| {
            let state = state.with_field(case, domain, given);
            let (finer, state) = adaptation::around_interface(case, domain, state, self.steps())?;
            Successor::restarted(case, finer.as_ref().unwrap_or(domain), state)
                .map(|successor| (finer, successor))
        });
        let (finer, successor) = changed.map_err(|failure| self.refusal(case, failure))?;
        self.mesh_changes.adaptations += usize::from(finer.is_some());
        self.go_on_with(finer, successor, name);
        Ok(())
    }

    /// Changes the entry `name` of the case's `[definitions]` to a `value`, which is written as
    /// after `--set`. It may change what a resumed run may: the boundary data and the forces, but
    /// not the fluids or the mesh. The scheme keeps its order. After an error nothing has changed.
    pub fn define(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let Some((case, changes)) = self.case.with_definition(name, value)? else { return Ok(()) };
        if self.steps() == 0 && self.state.restart.is_none() {
            return self.start_anew(&case);
        }
        if case.time.end < self.time() * (1.0 - SAME_TIME) {
            let message = format!("the simulation is already at t = {}", rounded(self.time()));
            return Err(case.explain(Key::of("time.end").error(message, "give a later end")));
        }
        let Self { domain: old, state: present, workspace, pool, .. } = self;
        let changed = pool.run(|| {
            let domain = match &old.adapted {
                Some(adapted) => adapted.with_data(&case)?,
                None => Discretisation::new(&case)?,
            };
            let state = present.with_data((&case, changes), [old, &domain])?;
            let has_same_solvers = archive_layout().is_some()
                && !changes.numerics
                && domain.boundary.has_openings_of(&old.boundary)
                && state.auxiliary.hydrostatic.is_some() == present.auxiliary.hydrostatic.is_some();
            let earlier = has_same_solvers.then_some(workspace);
            match state.is_restarted() {
                true => Successor::restarted(&case, &domain, state),
                false => Successor::continued((&case, changes), &domain, state, earlier),
            }
            .map(|successor| (domain, successor))
        });
        let (domain, successor) = changed.map_err(|failure| self.refusal(&case, failure))?;
        self.clock.resume(&case.time, self.time());
        self.case = case;
        self.go_on_with(Some(domain), successor, &format!("definitions.{name}"));
        Ok(())
    }

    fn refusal(&self, case: &Case, failure: Failure) -> Error {
        failed_to_start(case, (self.steps(), self.time()), failure)
    }

    /// Takes the parts that follow from a change to what is called `name`.
    fn go_on_with(&mut self, domain: Option<Discretisation>, successor: Successor, name: &str) {
        // What was steady before says nothing about the flow from here on.
        self.take_back_unsteady_warning();
        match domain {
            Some(domain) => self.set_domain(domain),
            None => self.watch = self.pool.run(|| SteadyWatch::new(&self.case, &self.domain)),
        }
        Successor { state: self.state, workspace: self.workspace, history: self.history } =
            successor;
        self.interventions += 1;
        if !self.steered.iter().any(|own| own == name) {
            self.steered.push(name.into());
        }
        self.warn_of_viscous_term();
        self.warn_if_unsteady();
    }
}

impl Successor {
    /// Starts from a `state` as from initial data.
    fn restarted(case: &Case, domain: &Discretisation, mut state: State) -> Result<Self, Failure> {
        let mut equations = Equations::new(case, domain, &state)?;
        equations.check_data(domain, case, &mut state)?;
        let history = History::new(case, domain, &state)?;
        let workspace = start(case, domain, equations, &mut state)?;
        state.forget_past();
        Ok(Self { state, workspace, history })
    }

    /// Goes on from a `state` under new data, with the solvers of any `earlier` workspace.
    fn continued(
        (case, changes): (&Case, Changes),
        domain: &Discretisation,
        mut state: State,
        earlier: Option<&mut Workspace>,
    ) -> Result<Self, Failure> {
        let mut workspace = Workspace::new(case, domain, &state)?;
        workspace.equations.check_boundary_data(domain, case, &mut state.amend())?;
        if let Some(earlier) = earlier {
            workspace.inherit(earlier);
        }
        if changes.data {
            workspace.take_up_new_data(domain, &mut state)?;
        }
        workspace.equations.measure_courant_rate(&domain.grid, &mut state.amend());
        Ok(Self { history: History::new(case, domain, &state)?, state, workspace })
    }
}
