//! Tests that need the state itself, and not only what a run shows of it.

mod energy;
mod workspace;

use super::{Equations, Stages, Workspace};
use crate::case::Case;
use crate::discretisation::Discretisation;
use crate::failure::Failure;
use crate::state::State;

pub const SCHEMES: [&str; 3] = ["bdf1", "bdf2", "fractional-step"];

/// A case that takes the steps it is told to.
pub struct Run {
    pub case: Case,
    pub domain: Discretisation,
    pub state: State,
    pub workspace: Workspace,
}

impl Run {
    pub fn start(text: &str, overrides: &[&str]) -> Self {
        let case = Case::parse(text, overrides).unwrap();
        let domain = Discretisation::new(&case).unwrap();
        let mut state = State::initial(&case, &domain).unwrap();
        let mut equations = Equations::new(&case, &domain, &state).unwrap();
        equations.check_data(&domain, &case, &mut state).unwrap();
        let started = Workspace::start(&case, &domain, equations, &mut state, case.time.step);
        Self { workspace: started.unwrap(), case, domain, state }
    }

    pub fn step(&mut self, size: f64) -> Result<(), Failure> {
        let time = self.state.newest().time + size;
        self.workspace.advance(&self.domain, &mut self.state, (time, size), &mut Stages::default())
    }
}
