//! The stages of a time step, with the time and the iterations that each has taken.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::failure::Failure;

/// A part of a time step.
#[derive(Clone, Copy)]
pub enum Stage {
    Adaptation,
    Density,
    /// The stages of a sharp interface, around the flow's solve.
    Prediction,
    CutCells,
    Correction,
    Scalars,
    Material,
    Hydrostatics,
    Flow,
    Momentum,
    Pressure,
    Projection,
}

impl Stage {
    /// The key of `summary.json` under which the stage is counted.
    fn key(self) -> &'static str {
        match self {
            Self::Density => "density",
            Self::Prediction => "interface_prediction",
            Self::CutCells => "cut_cells",
            Self::Correction => "interface_correction",
            Self::Material => "material",
            Self::Scalars => "scalars",
            Self::Adaptation => "adapt",
            Self::Hydrostatics => "balance",
            Self::Flow => "flow",
            Self::Momentum => "momentum",
            Self::Pressure => "pressure",
            Self::Projection => "projection",
        }
    }
}

/// What a stage returns.
pub trait StageOutcome {
    fn iterations(self) -> Result<usize, Failure>;
}

impl StageOutcome for () {
    fn iterations(self) -> Result<usize, Failure> {
        Ok(0)
    }
}

impl<E: Into<Failure>> StageOutcome for Result<(), E> {
    fn iterations(self) -> Result<usize, Failure> {
        self.map(|()| 0).map_err(Into::into)
    }
}

impl StageOutcome for Result<usize, Failure> {
    fn iterations(self) -> Self {
        self
    }
}

#[derive(Default)]
pub struct Stages {
    pub totals: Vec<StageTotal>,
    /// The iterations of all solves in the latest step.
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

    /// Does the `work` of a stage, and counts its time and its iterations.
    pub fn run<T: StageOutcome>(
        &mut self,
        stage: Stage,
        work: impl FnOnce() -> T,
    ) -> Result<(), Failure> {
        let iterations = self.time(Some(stage), work).iterations()?;
        self.total(stage).iterations += iterations;
        self.latest_iterations += iterations;
        Ok(())
    }

    /// Does some `work`, and counts its time if it is a stage.
    pub fn time<T>(&mut self, stage: Option<Stage>, work: impl FnOnce() -> T) -> T {
        let (started, result) = (Instant::now(), work());
        stage.inspect(|&stage| self.total(stage).seconds += started.elapsed().as_secs_f64());
        result
    }

    fn total(&mut self, stage: Stage) -> &mut StageTotal {
        let name = stage.key();
        let index = self.totals.iter().position(|total| total.name == name).unwrap_or_else(|| {
            self.totals.push(StageTotal { name: name.into(), seconds: 0.0, iterations: 0 });
            self.totals.len() - 1
        });
        &mut self.totals[index]
    }
}
