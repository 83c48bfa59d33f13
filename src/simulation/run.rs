//! Runs a simulation to its end, with its results and checkpoints.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::recorder::{Recorder, table_names};
use super::restart::Header;
use super::summary::Status;
use super::{Simulation, Summary};
use crate::error::rounded;
use crate::output::{
    CheckpointReader, Existing, Folder, Numbered, REPORT, Unreadable, write_report,
};
use crate::parallel::{any_rank, from_first_rank, sums_over_ranks};
use crate::{Error, ErrorKind};

/// The checkpoints to keep: the newest, and one to fall back on.
const KEPT_CHECKPOINTS: usize = 2;

/// The least seconds between two updates of the summary and of the list of fields. Each waits for
/// the disk, which takes longer than the steps of a small run.
const UPDATE_SECONDS: f64 = 0.5;

type AfterStep<'a> = &'a mut dyn FnMut(&mut Simulation) -> ControlFlow<()>;

impl Simulation {
    /// Steps to the end, and writes the results into `folder` on the way. `progress` is called
    /// after each step. If a step fails, the results up to the one before it stay readable.
    pub fn run(
        &mut self,
        folder: impl AsRef<Path>,
        existing: Existing,
        mut progress: impl FnMut(&Self),
    ) -> Result<Summary, Error> {
        self.run_with(folder, existing, |simulation| {
            progress(simulation);
            Ok(())
        })
    }

    /// Like [`run`](Self::run), with a callback that may measure the simulation and change it after
    /// each step. An error of its own stops the run with a checkpoint, and is returned.
    pub fn run_with<E: From<Error>>(
        &mut self,
        folder: impl AsRef<Path>,
        existing: Existing,
        mut after_step: impl FnMut(&mut Self) -> Result<(), E>,
    ) -> Result<Summary, E> {
        let mut reason = None;
        let outcome = self.write_run(folder.as_ref(), existing, &mut |simulation| {
            after_step(simulation).map_or_else(
                |error| {
                    reason = Some(error);
                    ControlFlow::Break(())
                },
                ControlFlow::Continue,
            )
        });
        outcome.map_err(|error| {
            reason.filter(|_| error.kind() == ErrorKind::Stopped).unwrap_or_else(|| error.into())
        })
    }

    fn write_run(
        &mut self,
        folder: &Path,
        existing: Existing,
        after_step: AfterStep,
    ) -> Result<Summary, Error> {
        let output = self.case.output;
        let files = ["summary.json", "case.toml"].into_iter().chain(table_names(self));
        let files = files
            .chain(output.fields.then_some("fields.pvd"))
            .chain(output.report.then_some(REPORT));
        let mut folder = Folder::claim(folder, files.map(String::from).collect(), existing)?;
        let resumed = if existing == Existing::Resume { self.resume(&mut folder)? } else { None };
        if resumed.is_none() {
            Error::on_first_rank(|| folder.clear())?;
        }
        self.write_summary(&folder, Status::Running)?;
        self.write_case(&folder)?;
        let is_new = resumed.is_none();
        let mut recorder = resumed.map_or_else(|| Recorder::create(self, &folder), Ok)?;

        let started = if is_new { recorder.record(self, &folder).map(drop) } else { Ok(()) };
        let started = started.and_then(|()| recorder.list_fields(&folder));
        let outcome = started.and_then(|()| self.advance(&folder, &mut recorder, after_step));
        let status = match &outcome {
            Ok(()) => Status::Completed,
            Err(error) if error.kind() == ErrorKind::Stopped => Status::Stopped,
            Err(error) => {
                // The first error is the one to report; this may only repeat a full disk.
                let _ = recorder.write_frame(self, &folder);
                Status::Failed(error)
            }
        };
        let listed = recorder.list_fields(&folder);
        // The buffers of the files are no longer needed, and the report needs memory of its own.
        drop(recorder);
        let report =
            || if output.report { self.pool.run(|| write_report(&folder)) } else { Ok(()) };
        let closed = self
            .write_summary(&folder, status)
            .and_then(|()| Error::on_first_rank(report).map(drop));
        outcome.and(listed).and(closed).map(|()| self.summary())
    }

    fn advance(
        &mut self,
        folder: &Folder,
        recorder: &mut Recorder,
        after_step: AfterStep,
    ) -> Result<(), Error> {
        let (mut saved, mut updated, mut has_new_frame) = (Instant::now(), Instant::now(), false);
        while !self.is_finished() {
            let is_asked = self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed));
            let is_due =
                saved.elapsed().as_secs_f64() >= 60.0 * self.case.output.checkpoint_minutes;
            let is_outdated = has_new_frame && updated.elapsed().as_secs_f64() >= UPDATE_SECONDS;
            let mut votes = [is_asked, is_due, is_outdated].map(f64::from);
            sums_over_ranks(&mut votes);
            let [is_asked, is_due, is_outdated] = votes.map(|count| count > 0.0);
            if is_outdated {
                recorder.list_fields(folder)?;
                self.write_summary(folder, Status::Running)?;
                (updated, has_new_frame) = (Instant::now(), false);
            }
            if is_asked {
                return self.stop(folder, recorder);
            }
            if is_due {
                self.write_checkpoint(folder, recorder)?;
                saved = Instant::now();
            }
            self.step()?;
            has_new_frame |= recorder.record(self, folder)?;
            if any_rank(after_step(self).is_break()) {
                return self.stop(folder, recorder);
            }
        }
        recorder.write_frame(self, folder)?;
        self.write_checkpoint(folder, recorder)
    }

    fn stop(&mut self, folder: &Folder, recorder: &Recorder) -> Result<(), Error> {
        self.write_checkpoint(folder, recorder)?;
        let (steps, time) = (self.steps(), rounded(self.time()));
        Err(Error::stopped(format!("stopped after step {steps} (t = {time})")))
    }

    fn write_case(&self, folder: &Folder) -> Result<(), Error> {
        folder.write_together("case.toml", |out| out.write_all(self.case.to_toml().as_bytes()))
    }

    fn write_checkpoint(&mut self, folder: &Folder, recorder: &Recorder) -> Result<(), Error> {
        // The case itself is the state before the first step. After a failed one, the level before
        // the newest may be gone.
        if self.state.previous().is_none() {
            return Ok(());
        }
        // A run that resumes from this file has to find the latest definitions there.
        if self.interventions > 0 {
            self.write_case(folder)?;
        }
        let written = recorder.sync()?;
        let name = Numbered::CHECKPOINTS.name(self.steps());
        folder.write_together(&name, |out| self.save(written, out))?;
        Error::on_first_rank(|| {
            let mut outdated =
                folder.steps_of(Numbered::CHECKPOINTS).into_iter().rev().skip(KEPT_CHECKPOINTS);
            outdated.try_for_each(|step| folder.remove(&Numbered::CHECKPOINTS.name(step)))
        })
        .map(drop)
    }

    /// Restores the newest sound checkpoint and reopens the results. `None` if there is no
    /// checkpoint yet.
    fn resume(&mut self, folder: &mut Folder) -> Result<Option<Recorder>, Error> {
        let found = from_first_rank(Error::on_first_rank(|| newest_checkpoint(folder))?);
        let Some((step, damaged)) = found else { return Ok(None) };
        let path = folder.join(&Numbered::CHECKPOINTS.name(step));
        let opened = CheckpointReader::open::<Header>(&path);
        let (mut file, header) =
            Error::agreed(opened.map_err(|why| cannot_resume(&why.describe(&path))))?;
        if let Some(case) = self.case.with_method_of(&header.case)? {
            self.start_anew(&case)?;
        }
        let written = header.written.clone();
        self.restore(&mut file, header)?;
        let warning = |cause| format!("{cause}; going on from the checkpoint of step {step}");
        self.warnings.extend(damaged.iter().map(warning));
        let earlier = folder.earlier_files().unwrap_or_default();
        folder.files.extend(Vec::from_iter(
            earlier.into_iter().filter(|name| !folder.files.contains(name)),
        ));
        Recorder::resume(self, folder, written).map(Some)
    }
}

fn cannot_resume(cause: &str) -> Error {
    Error::input(format!(
        "cannot resume: {cause}\n  = help: start again with --overwrite, or choose another folder \
         with --out"
    ))
}

/// The step of the newest sound checkpoint, and what is wrong with any later ones.
fn newest_checkpoint(folder: &Folder) -> Result<Option<(usize, Vec<String>)>, Error> {
    let mut damaged = Vec::new();
    for step in folder.steps_of(Numbered::CHECKPOINTS).into_iter().rev() {
        let path = folder.join(&Numbered::CHECKPOINTS.name(step));
        match CheckpointReader::verify(&path).and_then(|()| CheckpointReader::open::<Header>(&path))
        {
            Ok(_) => return Ok(Some((step, damaged))),
            Err(why @ Unreadable::Damaged(_)) => damaged.push(why.describe(&path)),
            Err(why @ Unreadable::Newer(_)) => return Err(cannot_resume(&why.describe(&path))),
        }
    }
    let is_older = |summary: serde_json::Value| {
        summary["status"] == "completed" && summary["checkpoint_format"].is_null()
    };
    match (damaged.is_empty(), folder.summary().is_some_and(is_older)) {
        (true, false) => Ok(None),
        (true, true) => Err(cannot_resume(
            "these results are complete, but from a version that wrote no checkpoint",
        )),
        (false, _) => Err(cannot_resume(&damaged.join(", and "))),
    }
}
