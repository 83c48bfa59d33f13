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
use crate::parallel::{from_first_rank, sums_over_ranks};
use crate::{Error, ErrorKind};

/// The checkpoints to keep: the newest, and one to fall back on.
const KEPT_CHECKPOINTS: usize = 2;

/// The least seconds between two updates of the summary and of the list of fields. Each waits for
/// the disk, which takes longer than the steps of a small run.
const UPDATE_SECONDS: f64 = 0.5;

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
            Error::on_first_rank(|| folder.clear())?;
        }
        self.write_summary(&folder, Status::Running)?;
        folder.write_together("case.toml", |out| out.write_all(self.case.to_toml().as_bytes()))?;
        let is_new = resumed.is_none();
        let mut results = resumed.map_or_else(|| Results::create(self, &folder), Ok)?;

        let started = if is_new { results.record(self, &folder).map(drop) } else { Ok(()) };
        let started = started.and_then(|()| results.list_fields(&folder));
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
        let listed = results.list_fields(&folder);
        // The buffers of the files are no longer needed, and the report needs memory of its own.
        drop(results);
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
        results: &mut Results,
        progress: &mut impl FnMut(&Self),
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
                results.list_fields(folder)?;
                self.write_summary(folder, Status::Running)?;
                (updated, has_new_frame) = (Instant::now(), false);
            }
            if is_asked {
                self.write_checkpoint(folder, results)?;
                return Err(Error::stopped(format!(
                    "stopped after step {} (t = {})",
                    self.steps(),
                    rounded(self.time())
                )));
            }
            if is_due {
                self.write_checkpoint(folder, results)?;
                saved = Instant::now();
            }
            self.step()?;
            has_new_frame |= results.record(self, folder)?;
            progress(self);
        }
        results.write_frame(self, folder)?;
        self.write_checkpoint(folder, results)
    }

    fn write_checkpoint(&mut self, folder: &Folder, results: &Results) -> Result<(), Error> {
        // The case itself is the state before the first step. After a failed one, the level before
        // the newest may be gone.
        if self.state.previous().is_none() {
            return Ok(());
        }
        let written = results.sync()?;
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
    fn resume(&mut self, folder: &mut Folder) -> Result<Option<Results>, Error> {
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
        Results::resume(self, folder, written).map(Some)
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
