//! Manages the folder of a run's results: locks it, writes files atomically, and removes an earlier
//! run's files without touching the user's.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;
use serde_json::Value;

use super::report::{REPORT, is_report};
use crate::Error;
use crate::parallel::rank;

const LOCK: &str = ".atwood.lock";

/// A kind of output file that is numbered by time step, such as `fields/step-000010.vtu`.
#[derive(Clone, Copy, PartialEq)]
pub struct Numbered {
    folder: &'static str,
    ending: &'static str,
}

impl Numbered {
    pub const CHECKPOINTS: Self = Self { folder: "checkpoint", ending: ".bin" };
    pub const FIELDS: Self = Self { folder: "fields", ending: ".vtu" };
    /// The `.pvtu` files of a run on several ranks. Each lists the pieces in a `PIECES` folder.
    pub const PIECE_LISTS: Self = Self { folder: "fields", ending: ".pvtu" };
    pub const PIECES: Self = Self { folder: "fields", ending: "" };
    pub const PICTURES: Self = Self { folder: "frames", ending: ".png" };
    /// The fields sampled at pixels, from which the pictures are drawn.
    pub const SNAPSHOTS: Self = Self { folder: "snapshots", ending: ".bin" };
    pub const OF_FRAMES: [Self; 5] =
        [Self::FIELDS, Self::PIECE_LISTS, Self::PIECES, Self::PICTURES, Self::SNAPSHOTS];

    /// Every kind of numbered file, in the order of removal. Checkpoints go first, since they are
    /// of no use without the other files.
    fn all() -> impl Iterator<Item = Self> {
        [Self::CHECKPOINTS].into_iter().chain(Self::OF_FRAMES)
    }

    /// The file name of one rank's piece of the fields, within that step's folder of pieces.
    pub fn piece(rank: usize) -> String {
        format!("part-{rank}.vtu")
    }

    /// The path of a step's file, relative to the results folder.
    pub fn name(self, step: usize) -> String {
        format!("{}/{}", self.folder, self.file_name(step))
    }

    pub fn file_name(self, step: usize) -> String {
        format!("step-{step:06}{}", self.ending)
    }
}

/// What to do about an earlier run's results in the output folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Leave the earlier results untouched, and fail.
    Refuse,
    /// Remove the files that the earlier run wrote, and no others.
    Overwrite,
    /// Resume from the earlier run's newest intact checkpoint. If it has none yet, start over.
    Resume,
}

pub struct Folder {
    path: PathBuf,
    /// The names of the files that the run writes, apart from the numbered ones. The summary lists
    /// them, so that a later run can tell them from the user's.
    pub files: Vec<String>,
    /// The lock file that keeps other runs out. The system releases it however the process ends.
    lock: Option<File>,
}

impl Folder {
    pub fn at(path: &Path) -> Self {
        Self { path: path.into(), files: Vec::new(), lock: None }
    }

    /// Locks the folder for a run that will write `files`. Fails, leaving the contents untouched,
    /// if another run, earlier results or the user's files are in the way.
    pub fn claim(path: &Path, files: Vec<String>, existing: Existing) -> Result<Self, Error> {
        let mut folder = Self { files, ..Self::at(path) };
        Error::on_first_rank(|| {
            if !folder.join(LOCK).exists() {
                folder.check_room(existing)?;
            }
            folder.lock()?;
            folder.check_room(existing)
        })?;
        Ok(folder)
    }

    /// Makes the folder if need be, and keeps other runs out of it.
    pub fn lock(&mut self) -> Result<(), Error> {
        fs::create_dir_all(&self.path).map_err(|cause| self.unusable(cause))?;
        // Windows cannot lock a file that is open only for appending.
        let opened = File::options().write(true).create(true).truncate(false).open(self.join(LOCK));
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
        let numbered =
            Numbered::all().filter(|_| earlier.is_none()).flat_map(|kind| self.names_of(kind));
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

    /// The `summary.json` in this folder, if Atwood wrote it.
    pub fn summary(&self) -> Option<Value> {
        let summary: Value =
            serde_json::from_slice(&fs::read(self.join("summary.json")).ok()?).ok()?;
        (summary["program"] == "atwood").then_some(summary)
    }

    /// The [`summary`](Self::summary) of a folder that should hold results.
    pub fn required_summary(&self) -> Result<Value, Error> {
        self.summary().ok_or_else(|| {
            Error::input(format!(
                "there are no results: no run has written {}\n  = help: name the folder that a run \
                 wrote, such as results/NAME",
                self.join("summary.json").display()
            ))
        })
    }

    /// The unnumbered files of the earlier run here: those that its summary lists, and any report
    /// drawn later. `None` if there is no such run.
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
        Numbered::all().try_for_each(|kind| self.remove_from(kind, 0))?;
        listed.iter().try_for_each(|name| self.remove(name))
    }

    /// Removes the files of one kind for step `first` and all later steps.
    pub fn remove_from(&self, kind: Numbered, first: usize) -> Result<(), Error> {
        for name in self
            .steps_of(kind)
            .into_iter()
            .filter(|&step| step >= first)
            .map(|step| kind.name(step))
        {
            if kind != Numbered::PIECES {
                self.remove(&name)?;
                continue;
            }
            for rank in self.numbers_in(&name, Numbered::piece) {
                self.remove(&format!("{name}/{}", Numbered::piece(rank)))?;
            }
            // The folder of pieces stays if it holds files of the user's.
            let _ = fs::remove_dir(self.join(&name));
        }
        Ok(())
    }

    pub fn remove(&self, name: &str) -> Result<(), Error> {
        let path = self.join(name);
        if path.is_file() {
            fs::remove_file(path).map_err(|cause| self.unusable(cause))
        } else {
            Ok(())
        }
    }

    /// The steps that have a file of this kind, in ascending order.
    pub fn steps_of(&self, kind: Numbered) -> Vec<usize> {
        self.numbers_in(kind.folder, |step| kind.file_name(step))
    }

    /// The numbers `n`, ascending, for which a subfolder has an entry called `name(n)`.
    fn numbers_in(&self, subfolder: &str, name: impl Fn(usize) -> String) -> Vec<usize> {
        let number = |entry: fs::DirEntry| {
            let found = entry.file_name().into_string().ok()?;
            let number = found.trim_matches(|c: char| !c.is_ascii_digit()).parse().ok()?;
            (name(number) == found).then_some(number)
        };
        let entries = fs::read_dir(self.join(subfolder)).into_iter().flatten().flatten();
        let mut numbers = Vec::from_iter(entries.filter_map(number));
        numbers.sort_unstable();
        numbers
    }

    fn names_of(&self, kind: Numbered) -> impl Iterator<Item = String> + use<> {
        self.steps_of(kind).into_iter().map(move |step| kind.name(step))
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Collective [`write`](Self::write): all ranks run `content`, which may communicate, but only
    /// the first rank's output goes to the file.
    pub fn write_together(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let mut content = Some(content);
        let mut fill = |out: &mut dyn Write| content.take().map_or(Ok(()), |content| content(out));
        let written = if rank() == 0 { self.write(name, &mut fill) } else { Ok(()) };
        // Every rank must run `content`, even the first if it could not open the file.
        let _ = fill(&mut io::sink());
        Error::agreed(written)
    }

    /// Writes a file atomically: it appears whole or not at all.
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
