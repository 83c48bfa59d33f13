//! Runs a simulation to its end, with its results and checkpoints.

use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::restart::Header;
use super::results::{Results, table_names};
use super::summary::Status;
use super::{Simulation, Summary};
use crate::error::rounded;
use crate::output::{
    CheckpointReader, Existing, Folder, Numbered, REPORT, Unreadable, write_report,
};
use crate::{Error, ErrorKind};

/// The newest, and one to fall back on.
const KEPT_CHECKPOINTS: usize = 2;

impl Simulation {
    /// Steps to the end, and writes the results into `folder` on the way. `progress` is called
    /// after each step. If a step fails, the results up to the one before it stay readable.
    pub fn run(
        &mut self,
        folder: impl AsRef<Path>,
        existing: Existing,
        mut progress: impl FnMut(&Self),
    ) -> Result<Summary, Error> {
        let output = self.case.output;
        let files = ["summary.json", "case.toml"].into_iter().chain(table_names(self));
        let files = files
            .chain(output.fields.then_some("fields.pvd"))
            .chain(output.report.then_some(REPORT));
        let mut folder =
            Folder::claim(folder.as_ref(), files.map(String::from).collect(), existing)?;
        let resumed = if existing == Existing::Resume { self.resume(&mut folder)? } else { None };
        if resumed.is_none() {
            folder.clear()?;
        }
        self.write_summary(&folder, Status::Running)?;
        folder.write("case.toml", |out| out.write_all(self.case.to_toml().as_bytes()))?;
        let is_new = resumed.is_none();
        let mut results = resumed.map_or_else(|| Results::create(self, &folder), Ok)?;

        let started = if is_new { results.record(self, &folder).map(drop) } else { Ok(()) };
        let outcome = started.and_then(|()| self.advance(&folder, &mut results, &mut progress));
        let status = match &outcome {
            Ok(()) => Status::Completed,
            Err(error) if error.kind() == ErrorKind::Stopped => Status::Stopped,
            Err(error) => {
                // The first error is the one to report; this may only repeat a full disk.
                let _ = results.write_frame(self, &folder);
                Status::Failed(error)
            }
        };
        // The buffers of the files are no longer needed, and the report needs room of its own.
        drop(results);
        let report =
            || if output.report { self.pool.run(|| write_report(&folder)) } else { Ok(()) };
        let closed = self.write_summary(&folder, status).and_then(|()| report());
        outcome.and(closed).map(|()| self.summary())
    }

    fn advance(
        &mut self,
        folder: &Folder,
        results: &mut Results,
        progress: &mut impl FnMut(&Self),
    ) -> Result<(), Error> {
        let mut saved = Instant::now();
        while !self.is_finished() {
            if self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed)) {
                self.write_checkpoint(folder, results)?;
                return Err(Error::stopped(format!(
                    "stopped after step {} (t = {})",
                    self.steps(),
                    rounded(self.time())
                )));
            }
            if saved.elapsed().as_secs_f64() >= 60.0 * self.case.output.checkpoint_minutes {
                self.write_checkpoint(folder, results)?;
                saved = Instant::now();
            }
            self.step()?;
            if results.record(self, folder)? {
                self.write_summary(folder, Status::Running)?;
            }
            progress(self);
        }
        results.write_frame(self, folder)?;
        self.write_checkpoint(folder, results)
    }

    fn write_checkpoint(&mut self, folder: &Folder, results: &Results) -> Result<(), Error> {
        // The case itself is the state before the first step.
        if self.steps() == 0 {
            return Ok(());
        }
        let written = results.secure()?;
        folder.write(&Numbered::CHECKPOINTS.name(self.steps()), |out| self.save(written, out))?;
        let mut outdated =
            folder.steps_of(Numbered::CHECKPOINTS).into_iter().rev().skip(KEPT_CHECKPOINTS);
        outdated.try_for_each(|step| folder.remove(&Numbered::CHECKPOINTS.name(step)))
    }

    /// `None` if there is no checkpoint yet.
    fn resume(&mut self, folder: &mut Folder) -> Result<Option<Results>, Error> {
        let refuse = |cause: String| {
            Error::input(format!(
                "cannot resume: {cause}\n  = help: start again with --overwrite, or choose \
                 another folder with --out"
            ))
        };
        let mut damaged = Vec::new();
        for step in folder.steps_of(Numbered::CHECKPOINTS).into_iter().rev() {
            let path = folder.join(&Numbered::CHECKPOINTS.name(step));
            match CheckpointReader::open::<Header>(&path) {
                Ok((mut file, header)) => {
                    let written = header.written.clone();
                    self.restore(&mut file, header)?;
                    self.warnings.extend(damaged.iter().map(|cause| {
                        format!("{cause}; going on from the checkpoint of step {step}")
                    }));
                    let earlier = folder.earlier_files().unwrap_or_default();
                    folder.files.extend(Vec::from_iter(
                        earlier.into_iter().filter(|name| !folder.files.contains(name)),
                    ));
                    return Results::resume(self, folder, written).map(Some);
                }
                Err(Unreadable::Damaged(cause)) => {
                    damaged.push(format!("{} is corrupt: {cause}", path.display()))
                }
                Err(Unreadable::Newer(format)) => {
                    return Err(refuse(format!(
                        "{} has format {format}, which needs a later version of Atwood",
                        path.display()
                    )));
                }
            }
        }
        let is_older = |summary: serde_json::Value| {
            summary["status"] == "completed" && summary["checkpoint_format"].is_null()
        };
        match (damaged.is_empty(), folder.summary().is_some_and(is_older)) {
            (true, false) => Ok(None),
            (true, true) => Err(refuse(
                "these results are complete, but from a version that wrote no checkpoint".into(),
            )),
            (false, _) => Err(refuse(damaged.join(", and "))),
        }
    }
}
