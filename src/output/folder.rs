//! The folder of a run's results, which may also hold files of the user's.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;
use serde_json::Value;

use super::report::{REPORT, is_report};
use crate::Error;

const LOCK: &str = ".atwood.lock";

/// Files in a subfolder, one for each of some steps.
#[derive(Clone, Copy, PartialEq)]
pub struct Numbered {
    folder: &'static str,
    ending: &'static str,
}

impl Numbered {
    pub const CHECKPOINTS: Self = Self { folder: "checkpoint", ending: ".bin" };
    pub const FIELDS: Self = Self { folder: "fields", ending: ".vtu" };
    pub const PICTURES: Self = Self { folder: "frames", ending: ".png" };
    /// What the pictures are drawn from.
    pub const SNAPSHOTS: Self = Self { folder: "snapshots", ending: ".bin" };
    /// A checkpoint is the first to go, since it is of no use without the others.
    const ALL: [Self; 4] = [Self::CHECKPOINTS, Self::FIELDS, Self::PICTURES, Self::SNAPSHOTS];

    /// From the results folder.
    pub fn name(self, step: usize) -> String {
        format!("{}/step-{step:06}{}", self.folder, self.ending)
    }
}

/// What to do about an earlier run's results in the output folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Leave them, and fail.
    Refuse,
    /// Remove the files that it wrote, and no others.
    Overwrite,
    /// Go on from its newest sound checkpoint. If it has none yet, start over.
    Resume,
}

pub struct Folder {
    path: PathBuf,
    /// What the run writes beside the numbered files. The summary lists these, so that a later run
    /// can tell them from the user's.
    pub files: Vec<String>,
    /// The system releases it however the process ends.
    lock: Option<File>,
}

impl Folder {
    pub fn at(path: &Path) -> Self {
        Self { path: path.into(), files: Vec::new(), lock: None }
    }

    /// Takes the folder for `files`, or fails without having touched anything.
    pub fn claim(path: &Path, files: Vec<String>, existing: Existing) -> Result<Self, Error> {
        let mut folder = Self { files, ..Self::at(path) };
        if !folder.join(LOCK).exists() {
            folder.check_room(existing)?;
        }
        folder.lock()?;
        folder.check_room(existing)?;
        Ok(folder)
    }

    /// Makes the folder if need be, and keeps other runs out of it.
    pub fn lock(&mut self) -> Result<(), Error> {
        fs::create_dir_all(&self.path).map_err(|cause| self.unusable(cause))?;
        let opened = File::options().append(true).create(true).open(self.join(LOCK));
        let file = opened.map_err(|cause| self.unusable(cause))?;
        // Some file systems of clusters have no locks, which is no reason not to run there.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::input(format!(
                "another run is using {}\n  = help: wait for it or stop it, or choose another \
                 folder with --out",
                self.path.display()
            )));
        }
        self.lock = Some(file);
        Ok(())
    }

    fn check_room(&self, existing: Existing) -> Result<(), Error> {
        let earlier = self.earlier_files();
        if earlier.is_some() && existing == Existing::Refuse {
            return Err(Error::input(format!(
                "{} already holds results\n  = help: go on with --resume, replace them with \
                 --overwrite, or choose another folder with --out",
                self.path.display()
            )));
        }
        let is_own = |name: &String| earlier.as_ref().is_some_and(|earlier| earlier.contains(name));
        let numbered = Numbered::ALL
            .into_iter()
            .filter(|_| earlier.is_none())
            .flat_map(|kind| self.names_of(kind));
        let mut foreign = self.files.iter().filter(|name| !is_own(name)).cloned().chain(numbered);
        match foreign.find(|name| self.join(name).symlink_metadata().is_ok()) {
            Some(name) => Err(self.in_the_way(&name)),
            None => Ok(()),
        }
    }

    pub fn in_the_way(&self, name: &str) -> Error {
        Error::input(format!(
            "{} is in the way, and no run is known to have written it\n  = help: move it, or \
             choose another folder with --out",
            self.join(name).display()
        ))
    }

    fn unusable(&self, cause: io::Error) -> Error {
        Error::input(format!("cannot use {} for the results: {cause}", self.path.display()))
    }

    /// That of the run whose results are here.
    pub fn summary(&self) -> Option<Value> {
        let summary: Value =
            serde_json::from_slice(&fs::read(self.join("summary.json")).ok()?).ok()?;
        (summary["program"] == "atwood").then_some(summary)
    }

    /// Those that its summary lists, and any report that was drawn later.
    pub fn earlier_files(&self) -> Option<Vec<String>> {
        let summary = self.summary()?;
        let names = summary["files"].as_array()?.iter().filter_map(Value::as_str);
        let inside = names.filter(|name| Path::new(name).file_name() == Some(name.as_ref()));
        Some(
            inside
                .chain(is_report(&self.join(REPORT)).then_some(REPORT))
                .map(String::from)
                .collect(),
        )
    }

    /// Removes the earlier run's results.
    pub fn clear(&self) -> Result<(), Error> {
        let Some(mut listed) = self.earlier_files() else { return Ok(()) };
        // The summary goes last: without it, what is left would pass for the user's.
        listed.sort_by_key(|name| name == "summary.json");
        let numbered = Numbered::ALL.into_iter().flat_map(|kind| self.names_of(kind));
        numbered.chain(listed).try_for_each(|name| self.remove(&name))
    }

    /// Removes what was written after a step.
    pub fn trim(&self, kind: Numbered, step: usize) -> Result<(), Error> {
        self.steps_of(kind)
            .into_iter()
            .filter(|&other| other > step)
            .try_for_each(|later| self.remove(&kind.name(later)))
    }

    pub fn remove(&self, name: &str) -> Result<(), Error> {
        let path = self.join(name);
        if path.is_file() {
            fs::remove_file(path).map_err(|cause| self.unusable(cause))
        } else {
            Ok(())
        }
    }

    /// In ascending order.
    pub fn steps_of(&self, kind: Numbered) -> Vec<usize> {
        let step = |entry: fs::DirEntry| {
            let name = entry.file_name().into_string().ok()?;
            let step = name.strip_prefix("step-")?.strip_suffix(kind.ending)?.parse().ok()?;
            kind.name(step).ends_with(&format!("/{name}")).then_some(step)
        };
        let mut steps: Vec<_> = fs::read_dir(self.join(kind.folder))
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(step)
            .collect();
        steps.sort_unstable();
        steps
    }

    fn names_of(&self, kind: Numbered) -> impl Iterator<Item = String> + use<> {
        self.steps_of(kind).into_iter().map(move |step| kind.name(step))
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The file appears whole or not at all.
    pub fn write(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let path = self.join(name);
        let attempt = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut out = BufWriter::new(AtomicWriteFile::open(&path)?);
            content(&mut out)?;
            out.into_inner().map_err(io::IntoInnerError::into_error)?.commit()
        };
        attempt().map_err(|cause| Error::writing(&path, cause))
    }
}
