//! The snapshots of a run, and the colour scales that they have in common.

use std::{fs, io};

use serde_json::Value;

use super::from_files::shoot_file;
use super::scale::{Field, Scale};
use super::snapshot::Snapshot;
use crate::Error;
use crate::mesh::Symmetry;
use crate::output::vtk_reader::{FieldFile, ListedFile, listed_files};
use crate::output::{Folder, Numbered};

pub struct Film<'a> {
    folder: &'a Folder,
    /// The step and the bytes of pixel data of each sound snapshot of the last one's size.
    pub frames: Vec<(usize, usize)>,
    pub last: Option<Snapshot>,
    /// The scale of each field, by its identity. Frames from before and after a resume may differ
    /// in their fields.
    scales: Vec<((bool, String), Scale)>,
}

impl<'a> Film<'a> {
    /// Looks through the snapshots in a `folder`, after making those that are missing.
    pub fn open(folder: &'a Folder) -> Result<Self, Error> {
        shoot_missing(folder)?;
        let mut film = Self { folder, frames: Vec::new(), last: None, scales: Vec::new() };
        let mut found = Vec::new();
        // One at a time: those of a long run may not fit in memory together.
        for step in folder.steps_of(Numbered::SNAPSHOTS) {
            let Ok(snapshot) = film.read(step) else { continue };
            for (field, &own) in snapshot.fields().zip(&snapshot.scales) {
                match film.scales.iter_mut().find(|known| known.0 == field.identity()) {
                    Some((_, all)) => {
                        *all = field.scale(all.low.min(own.low), all.high.max(own.high))
                    }
                    None => film.scales.push((field.identity(), own)),
                }
            }
            found.push((step, snapshot.data.len(), [snapshot.width, snapshot.height]));
            film.last = Some(snapshot);
        }
        let size = found.last().map(|last| last.2);
        film.frames =
            found.iter().filter(|own| Some(own.2) == size).map(|own| (own.0, own.1)).collect();
        Ok(film)
    }

    pub fn read(&self, step: usize) -> io::Result<Snapshot> {
        Snapshot::read(&fs::read(self.folder.join(&Numbered::SNAPSHOTS.name(step)))?)
    }

    /// Each of a snapshot's fields with its scale for the whole run.
    pub fn fields_of<'s>(&self, snapshot: &'s Snapshot) -> Vec<(Field<'s>, Scale)> {
        let common = |(field, &own): (Field<'s>, &Scale)| {
            let known = self.scales.iter().find(|known| known.0 == field.identity());
            (field, known.map_or(own, |known| known.1))
        };
        snapshot.fields().zip(&snapshot.scales).map(common).collect()
    }

    /// The steps of `count` evenly spaced frames, the first and the last among them.
    pub fn spaced(&self, count: usize) -> Vec<usize> {
        evenly(&self.frames, count).map(|frame| frame.0).collect()
    }
}

pub fn evenly<T: Copy>(all: &[T], count: usize) -> impl Iterator<Item = T> {
    (0..count).map(move |k| all[k * (all.len() - 1) / (count - 1).max(1)])
}

/// Makes the missing snapshots from the field files, for a run that took none.
fn shoot_missing(folder: &Folder) -> Result<(), Error> {
    let (taken, files) = (folder.steps_of(Numbered::SNAPSHOTS), listed_files(folder));
    if files.iter().all(|file| taken.binary_search(&file.step).is_ok()) {
        return Ok(());
    }
    let (summary, mut level) = (folder.summary().unwrap_or_default(), None);
    let symmetry = match ["axisymmetric", "swirl"].map(|key| summary[key] == true) {
        [false, _] => Symmetry::None,
        [true, false] => Symmetry::Axisymmetric,
        [true, true] => Symmetry::Swirling,
    };
    let scalars = summary["scalars"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let scalars = Vec::from_iter(scalars.map(String::from));
    for ListedFile { step, time, path } in files {
        let is_taken = taken.binary_search(&step).is_ok();
        if level.is_some() && is_taken {
            continue;
        }
        let shot = FieldFile::open(&path)
            .and_then(|file| shoot_file((&file, symmetry, &scalars), (step, time), &mut level));
        let snapshot = shot.map_err(|cause| {
            Error::reading(&path, format!("{cause}\n  = help: move it away to draw the rest"))
        })?;
        if !is_taken {
            folder.write(&Numbered::SNAPSHOTS.name(step), |out| snapshot.write(out))?;
        }
    }
    Ok(())
}
