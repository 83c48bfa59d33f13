//! Saves a simulation in a checkpoint, and restores it.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::arrays::Arrays;
use super::clock::Clock;
use super::mesh_record::MeshRecord;
use super::recorder::Written;
use super::state_record::StateRecord;
use super::{Simulation, failed_to_start};
use crate::Error;
use crate::case::Key;
use crate::error::rounded;
use crate::fem::LevelSet;
use crate::output::{CheckpointReader, CheckpointWriter, History};
use crate::parallel::ranks;
use crate::solvers::SolverArchive;

/// Names the layout of the solver archive, which only a run on one rank keeps.
pub fn archive_layout() -> Option<&'static str> {
    (ranks() == 1).then_some(env!("SOURCE_HASH"))
}

/// A checkpoint's header. The names here are part of its format.
#[derive(Serialize, Deserialize)]
pub struct Header {
    version: String,
    source_hash: String,
    pub case: String,
    cells: usize,
    unknowns: usize,
    clock: Clock,
    stepper: StateRecord,
    steady_rate: Option<f64>,
    /// The buoyancy limit of the step, or `None` if there is none.
    #[serde(default)]
    buoyancy_step: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    mesh: Option<MeshRecord>,
    warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    steered: Vec<String>,
    retried_steps: usize,
    seconds_total: f64,
    seconds_stepping: f64,
    pub written: Written,
}

impl Simulation {
    pub(super) fn checkpoint_format(&self) -> u64 {
        1 + u64::from(self.domain.adapted.is_some())
    }

    pub(super) fn save(&mut self, written: Written, out: &mut dyn Write) -> io::Result<()> {
        let unsteady = self.watch.as_ref().map(|watch| watch.warning());
        let header = Header {
            version: env!("CARGO_PKG_VERSION").into(),
            source_hash: archive_layout().unwrap_or_default().into(),
            case: self.case.to_toml(),
            cells: self.domain.grid.mesh.total_cells(),
            unknowns: self.domain.unknowns(),
            clock: self.clock,
            mesh: self.domain.adapted.as_ref().map(|own| MeshRecord::new(own, self.mesh_changes)),
            stepper: StateRecord::new(&self.state, &self.stages, !self.steered.is_empty()),
            steady_rate: self
                .watch
                .as_ref()
                .map(|watch| watch.rate)
                .filter(|rate| rate.is_finite()),
            buoyancy_step: Some(self.state.buoyancy_step).filter(|step| step.is_finite()),
            // A later end may yet bring the steady state.
            warnings: self
                .warnings
                .iter()
                .filter(|&warning| Some(warning) != unsteady.as_ref())
                .cloned()
                .collect(),
            steered: self.steered.clone(),
            retried_steps: self.retried_steps,
            seconds_total: self.summary().seconds_total,
            seconds_stepping: self.stepping_seconds,
            written,
        };
        let mut writer = CheckpointWriter::new(out, self.checkpoint_format(), &header)?;
        self.domain
            .adapted
            .iter()
            .try_for_each(|own| MeshRecord::write_tree(&mut writer, &own.tree))?;
        Arrays::write(&mut writer, &self.domain, &mut self.state)?;
        writer.finish(|out| match archive_layout() {
            Some(_) => self.archive(&mut SolverArchive::Saving(out)),
            None => Ok(()),
        })
    }

    /// Saves or loads the reactions and the solver archive, which only this very build reads.
    fn archive(&mut self, archive: &mut SolverArchive) -> io::Result<()> {
        archive.keep(&mut self.state.amend().level.reactions)?;
        self.workspace.archive(archive)
    }

    /// Restores the simulation from a checkpoint. A case that does not continue the checkpoint's is
    /// refused before anything changes.
    pub(super) fn restore(
        &mut self,
        file: &mut CheckpointReader,
        header: Header,
    ) -> Result<(), Error> {
        let unreadable =
            |cause: io::Error| Error::input(format!("cannot read the checkpoint: {cause}"));
        let Self { case, domain, pool, .. } = &*self;
        let mut stored = None;
        if let Some((record, adapted)) = header.mesh.zip(domain.adapted.as_ref())
            && let Some(tree) = Error::agreed(record.read_tree(file, adapted).map_err(unreadable))?
        {
            stored = Some(
                pool.run(|| adapted.with_tree(case, tree)).map_err(|error| case.explain(error))?,
            );
        }
        let domain = stored.as_ref().unwrap_or(domain);
        let arrays = Error::agreed(Arrays::find(file, domain).map_err(unreadable))?;
        let has_same_mesh = header.cells == domain.grid.mesh.total_cells()
            && arrays.is_some()
            && stored.is_some() == header.mesh.is_some();
        let changes =
            case.continues(&header.case, has_same_mesh).map_err(|error| case.explain(error))?;
        let [time, _] = header.stepper.times;
        if case.time.end < time * (1.0 - super::SAME_TIME) {
            let message = format!("the checkpoint is already at t = {}", rounded(time));
            return Err(case.explain(
                Key::of("time.end")
                    .error(message, "give a later end, or start again with --overwrite"),
            ));
        }

        if let Some((domain, record)) = stored.zip(header.mesh) {
            self.prepare_for_checkpoint(domain).map_err(|error| self.case.explain(error))?;
            self.mesh_changes = record.changes;
        }
        let Self { case, domain, state, .. } = self;
        header.stepper.restore(case, domain, state, &mut self.stages);
        let filled = arrays.map_or(Ok(()), |arrays| arrays.read(file, domain, state));
        Error::agreed(filled.map_err(unreadable))?;
        for level in state.parts_mut().0 {
            self.pool.run(|| level.update_density());
        }
        let ([latest, _], _, _, ambient) = state.parts_mut();
        let outside = ambient.and_then(|own| own.interface.as_mut()).map(|own| &mut own.0);
        for level_set in latest.interface.iter_mut().chain(outside) {
            let (distance, far) = (std::mem::take(&mut level_set.distance), level_set.far);
            *level_set = self.pool.run(|| LevelSet::new(&domain.grid, distance, far));
        }
        self.steered = header.steered;
        // A monitor may follow the middle of the bounds, which the checkpoint may have changed.
        if !self.steered.is_empty() {
            let history = self.pool.run(|| History::new(case, domain, state));
            self.history = history.map_err(|error| case.explain(error))?;
        }
        self.rebuild_workspace()?;
        self.pool.run(|| self.workspace.derive_restored(&self.domain, &mut self.state));
        if archive_layout() == Some(&header.source_hash)
            && !changes.data
            && !changes.numerics
            && header.unknowns == self.domain.unknowns()
        {
            let remembered = file
                .solver_archive()
                .and_then(|input| self.archive(&mut SolverArchive::Loading(input)));
            remembered.map_err(unreadable)?;
        }

        let Self { case, domain, state, workspace, pool, .. } = self;
        if changes.data {
            state.reset_hydrostatic_pressure(case, &domain.grid);
            let restarted = pool.run(|| workspace.take_up_new_data(domain, state));
            restarted
                .map_err(|failure| failed_to_start(case, (header.clock.steps, time), failure))?;
        }
        if let Some(watch) = &mut self.watch {
            // What was steady under other data says nothing about these.
            let rate = header.steady_rate.filter(|_| !changes.data && !changes.numerics);
            pool.run(|| {
                watch.set_rate(&domain.grid, rate.unwrap_or(f64::INFINITY), state.fields())
            });
        }
        state.buoyancy_step = header.buoyancy_step.unwrap_or(f64::INFINITY);
        self.clock = header.clock;
        self.clock.resume(&self.case.time, time);
        (self.warnings, self.retried_steps) = (header.warnings, header.retried_steps);
        (self.earlier_seconds, self.stepping_seconds) =
            (header.seconds_total, header.seconds_stepping);
        self.resumed_from = Some(self.clock.steps);
        self.warn_if_unsteady();
        Ok(())
    }
}
