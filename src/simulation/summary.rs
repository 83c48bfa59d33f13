//! What a run has cost and how it has ended, as `summary.json` reports it.

use serde_json::{Map, Value, json};

use super::Simulation;
use crate::Error;
use crate::output::Folder;
use crate::parallel::{max_over_ranks, peak_memory, ranks};

/// What a finished run cost. `summary.json` has more.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The number of time steps.
    pub steps: usize,
    /// The degrees of freedom of velocity, pressure and density together.
    pub unknowns: usize,
    /// The wall-clock time of the run, with set-up and output.
    pub seconds_total: f64,
    /// The mean wall-clock time of a step, without set-up and output.
    pub seconds_per_step: f64,
}

pub enum Status<'a> {
    Running,
    Completed,
    Stopped,
    Failed(&'a Error),
}

impl Simulation {
    pub(super) fn summary(&self) -> Summary {
        Summary {
            steps: self.steps(),
            unknowns: self.domain.unknowns(),
            seconds_total: self.earlier_seconds + self.created.elapsed().as_secs_f64(),
            seconds_per_step: self.stepping_seconds / self.steps().max(1) as f64,
        }
    }

    pub(super) fn write_summary(&self, folder: &Folder, status: Status) -> Result<(), Error> {
        let Summary { steps, unknowns, seconds_total, seconds_per_step } = self.summary();
        let (status, error) = match status {
            Status::Running => ("running", None),
            Status::Completed => ("completed", None),
            Status::Stopped => ("interrupted", None),
            Status::Failed(error) => ("failed", Some(error.to_string())),
        };
        let stages = self.stages.totals.iter().map(|stage| {
            let mean_iterations = stage.iterations as f64 / steps.max(1) as f64;
            (
                stage.name.clone(),
                json!({ "seconds": stage.seconds, "mean_iterations": mean_iterations }),
            )
        });
        let peak_memory = max_over_ranks(peak_memory().unwrap_or(0) as f64) as u64;
        let defects = self.state.hidden_errors;
        let summary = json!({
            "program": "atwood",
            "version": env!("CARGO_PKG_VERSION"),
            "title": self.case.title(),
            "status": status,
            "error": error,
            "cells": self.domain.grid.mesh.total_cells(),
            "cells_max": self.mesh_changes.cells_max,
            "adaptations": self.mesh_changes.adaptations,
            "volume": self.domain.grid.volume(),
            "axisymmetric": self.domain.grid.symmetry.is_axisymmetric(),
            "swirl": self.domain.grid.symmetry.has_swirl(),
            "scalars": Vec::from_iter(self.case.flow.scalars.iter().map(|scalar| &scalar.name)),
            "unknowns": unknowns,
            "steps": steps,
            "time": self.time(),
            "steady": self.watch.as_ref().map(|watch| watch.is_steady()),
            "threads": self.pool.threads(),
            "ranks": ranks(),
            "simd": self.domain.grid.instructions.name(),
            "seconds_total": seconds_total,
            "seconds_per_step": seconds_per_step,
            "seconds_per_application": self.workspace.seconds_per_application(),
            "stages": stages.collect::<Map<String, Value>>(),
            "interface": self.case.flow.fluids.interface.map(|interface| json!({
                "method": interface.method(),
                "lost_volume": defects.lost_volume,
                "repairs": interface.is_sharp.then_some(defects.repairs),
            })),
            "implicit_steps": self.state.implicit_steps,
            "retried_steps": self.retried_steps,
            "limiter": {
                "total_correction": defects.limiter_total,
                "greatest_correction": defects.limiter_greatest,
                "unfinished_steps": defects.limiter_unfinished,
            },
            "resumed_from_step": self.resumed_from,
            "steered": self.steered,
            "checkpoint_format": self.checkpoint_format(),
            "peak_memory_bytes": (peak_memory > 0).then_some(peak_memory),
            "warnings": self.warnings(),
            "files": folder.files,
        });
        folder.write_together("summary.json", |out| writeln!(out, "{summary:#}"))
    }
}
