//! The folder of a run's results, which may also hold files of the user's.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;

use crate::Error;

/// The subfolder of the VTK files.
pub const FRAMES: &str = "fields";

pub fn frame_name(step: usize) -> String {
    format!("step-{step:06}.vtu")
}

fn is_frame_name(name: &str) -> bool {
    let step = name.strip_prefix("step-").and_then(|name| name.strip_suffix(".vtu"));
    step.and_then(|step| step.parse().ok()).is_some_and(|step| frame_name(step) == name)
}

/// What to do about an earlier run's results in the output folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Leave them, and fail.
    Refuse,
    /// Remove the files that it wrote, and no others.
    Overwrite,
}

pub struct Folder {
    path: PathBuf,
    /// What the run writes beside its frames. The summary lists these, so that a later run can tell
    /// them from the user's.
    pub files: Vec<String>,
}

impl Folder {
    /// Makes room for `files`, or fails without having touched anything.
    pub fn claim(path: &Path, files: Vec<String>, existing: Existing) -> Result<Self, Error> {
        let folder = Self { path: path.into(), files };
        let shown = path.display();
        let earlier = folder.earlier_results();
        if !earlier.is_empty() && existing == Existing::Refuse {
            return Err(Error::input(format!(
                "{shown} already holds results\n  = help: replace them with --overwrite, or choose \
                 another folder with --out"
            )));
        }
        let wanted = folder.files.iter().map(|name| folder.join(name)).chain(folder.frames());
        let mut foreign =
            wanted.filter(|file| file.symlink_metadata().is_ok() && !earlier.contains(file));
        if let Some(file) = foreign.next() {
            return Err(Error::input(format!(
                "{} is in the way, and no run is known to have written it\n  = help: move it, or \
                 choose another folder with --out",
                file.display()
            )));
        }
        let unusable = |cause| Error::input(format!("cannot use {shown} for the results: {cause}"));
        fs::create_dir_all(path).map_err(unusable)?;
        // The summary goes last: without it, what is left would pass for the user's.
        for file in earlier.iter().rev().filter(|file| file.is_file()) {
            fs::remove_file(file).map_err(unusable)?;
        }
        Ok(folder)
    }

    /// The summary first.
    fn earlier_results(&self) -> Vec<PathBuf> {
        let path = self.join("summary.json");
        let summary = fs::read(&path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let summary: serde_json::Value = summary.unwrap_or_default();
        let Some(listed) = summary["files"].as_array().filter(|_| summary["program"] == "atwood")
        else {
            return Vec::new();
        };
        let names = listed.iter().filter_map(|name| name.as_str());
        let inside = names.filter(|name| Path::new(name).file_name() == Some(name.as_ref()));
        [path].into_iter().chain(inside.map(|name| self.join(name))).chain(self.frames()).collect()
    }

    fn frames(&self) -> impl Iterator<Item = PathBuf> + use<> {
        let entries = fs::read_dir(self.join(FRAMES)).into_iter().flatten().flatten();
        entries
            .filter(|entry| entry.file_name().to_str().is_some_and(is_frame_name))
            .map(|e| e.path())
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
