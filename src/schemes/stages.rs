//! Where a run's time and iterations go.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::Failure;

#[derive(Default)]
pub struct Stages {
    pub totals: Vec<StageTotal>,
    /// Of all solves in the latest step.
    pub latest_iterations: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct StageTotal {
    pub name: String,
    pub seconds: f64,
    pub iterations: usize,
}

impl Stages {
    pub(super) fn begin_step(&mut self) {
        self.latest_iterations = 0;
    }

    /// `stage` returns its iterations.
    pub(super) fn run(
        &mut self,
        name: &'static str,
        stage: impl FnOnce() -> Result<usize, Failure>,
    ) -> Result<(), Failure> {
        let started = Instant::now();
        let iterations = stage()?;
        let index = self.totals.iter().position(|total| total.name == name).unwrap_or_else(|| {
            self.totals.push(StageTotal { name: name.into(), seconds: 0.0, iterations: 0 });
            self.totals.len() - 1
        });
        self.totals[index].seconds += started.elapsed().as_secs_f64();
        self.totals[index].iterations += iterations;
        self.latest_iterations += iterations;
        Ok(())
    }
}
