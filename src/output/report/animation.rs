//! The report's animation: gives all frames common colour scales, saves them as PNG pictures, and
//! chooses those to embed in the page.

use std::{fs, io};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::camera::shoot_file;
use super::scale::{Field, Scale};
use super::sheet;
use super::snapshot::Snapshot;
use crate::Error;
use crate::mesh::Symmetry;
use crate::output::vtk_reader::{FieldFile, listed_times};
use crate::output::{Folder, Numbered, Series};
use crate::parallel::map_in_order;

/// The most bytes that the embedded frames may add to the page.
const BUDGET: usize = 14_000_000;
/// The bytes that a frame takes in the page beside its pixel data.
const OVERHEAD: usize = 2500;

/// Saves each frame's picture, and returns the animation's data as JSON that is safe inside HTML.
pub fn draw(folder: &Folder) -> Result<String, Error> {
    shoot_missing(folder)?;
    let read = |step| Snapshot::read(&fs::read(folder.join(&Numbered::SNAPSHOTS.name(step)))?);
    // Read snapshots one at a time: those of a long run may not fit in memory together.
    let (mut found, mut scales) = (Vec::new(), Vec::<Scale>::new());
    let steps = folder.steps_of(Numbered::SNAPSHOTS);
    for (&step, snapshot) in steps.iter().filter_map(|step| Some((step, read(*step).ok()?))) {
        scales.extend(snapshot.scales.iter().skip(scales.len()));
        for ((common, own), field) in scales.iter_mut().zip(&snapshot.scales).zip(snapshot.fields())
        {
            *common = field.scale(common.low.min(own.low), common.high.max(own.high));
        }
        found.push((step, snapshot.data.len() * 4 / 3 + OVERHEAD));
    }

    let saved = map_in_order(found.len(), 1, |index| {
        let (step, _) = found[index.start];
        let Ok((snapshot, layers)) =
            read(step).and_then(|snapshot| snapshot.layers().map(|layers| (snapshot, layers)))
        else {
            return Ok(None);
        };
        folder
            .write(&Numbered::PICTURES.name(step), |out| {
                sheet::write(&snapshot, &layers, &scales, out)
            })
            .map(|()| Some(found[index.start]))
    });
    let sound: Vec<_> =
        saved.into_iter().filter_map(Result::transpose).collect::<Result<_, _>>()?;

    let mut frames: Vec<_> =
        within(BUDGET, &sound).into_iter().filter_map(|step| read(step).ok()).collect();
    let layout = |frame: &Snapshot| ([frame.width, frame.height], frame.scales.len());
    let ((size, count), mut captions) =
        frames.last().map(|last| (layout(last), last.captions.clone())).unwrap_or_default();
    frames.retain(|frame| layout(frame) == (size, count));
    captions.push(caption(frames.len(), steps.len()));
    let field = |(field, &scale): (Field, &Scale)| {
        let colours = BASE64_STANDARD.encode(field.colours().as_flattened());
        json!({ "colours": colours, "contour": field.contour, "scale": labels(field, scale) })
    };
    let fields = frames.last().into_iter().flat_map(Snapshot::fields).zip(&scales).map(field);
    let all = json!({
        "width": size[0],
        "height": size[1],
        "captions": captions,
        "fields": Value::from_iter(fields),
        "frames": Value::from_iter(frames.iter().map(|snapshot| frame(snapshot, &scales))),
    });
    Ok(all.to_string().replace('<', "\\u003c"))
}

fn caption(shown: usize, all: usize) -> String {
    if shown == 0 {
        return "There are no frames. They need output.report or output.fields.".into();
    }
    format!(
        "A line marks any interface. These are {shown} of {all} frames; frames/ has them as PNG."
    )
}

fn frame(snapshot: &Snapshot, common: &[Scale]) -> Value {
    let field = |(k, field)| {
        let own: Scale = snapshot.scales[k];
        let levels = BASE64_STANDARD.encode(own.levels_on(common[k]));
        json!({ "scale": labels(field, own), "common": levels })
    };
    let (fields, data) = (
        Value::from_iter(snapshot.fields().enumerate().map(field)),
        BASE64_STANDARD.encode(&snapshot.data),
    );
    json!({ "label": snapshot.label(), "fields": fields, "data": data })
}

fn labels(field: Field, scale: Scale) -> Value {
    json!({ "title": field.title(scale), "ticks": scale.ticks() })
}

/// Chooses as many evenly spaced frames as fit the budget, the first and the last among them. Takes
/// `(step, bytes)` pairs, and returns steps.
fn within(budget: usize, frames: &[(usize, usize)]) -> Vec<usize> {
    let spaced =
        |count: usize| (0..count).map(move |k| frames[k * (frames.len() - 1) / (count - 1).max(1)]);
    let most = frames.len().min(budget / OVERHEAD);
    let count =
        (0..=most).rev().find(|&count| spaced(count).map(|frame| frame.1).sum::<usize>() <= budget);
    spaced(count.unwrap_or(0)).map(|frame| frame.0).collect()
}

/// Makes the missing snapshots from the field files, for a run that took none.
fn shoot_missing(folder: &Folder) -> Result<(), Error> {
    let (taken, mut level) = (folder.steps_of(Numbered::SNAPSHOTS), None);
    let times = listed_times(&fs::read_to_string(folder.join("fields.pvd")).unwrap_or_default());
    let files = Series::files(folder);
    if files.keys().all(|step| taken.binary_search(step).is_ok()) {
        return Ok(());
    }
    let summary = folder.summary().unwrap_or_default();
    let symmetry = match ["axisymmetric", "swirl"].map(|key| summary[key] == true) {
        [false, _] => Symmetry::None,
        [true, false] => Symmetry::Axisymmetric,
        [true, true] => Symmetry::Swirling,
    };
    let scalars = summary["scalars"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let scalars = Vec::from_iter(scalars.map(String::from));
    for (step, name) in files {
        let Some(&time) = times.get(&name) else { continue };
        let is_taken = taken.binary_search(&step).is_ok();
        if level.is_some() && is_taken {
            continue;
        }
        let file = FieldFile::open(&folder.join(&name));
        let shot: io::Result<_> =
            file.and_then(|file| shoot_file((&file, symmetry, &scalars), (step, time), &mut level));
        let snapshot = shot.map_err(|cause| {
            Error::input(format!(
                "cannot read {}: {cause}\n  = help: move it away to draw the rest",
                folder.join(&name).display()
            ))
        })?;
        if !is_taken {
            folder.write(&Numbered::SNAPSHOTS.name(step), |out| snapshot.write(out))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_thinned_evenly_to_the_budget() {
        let frames: Vec<_> = (0..=100_000).map(|step| (step, 100_000)).collect();
        assert_eq!(within(550_000, &frames), [0, 25_000, 50_000, 75_000, 100_000]);
        assert_eq!(within(550_000, &frames[..3]), [0, 1, 2]);
        assert!(within(550_000, &[]).is_empty());
    }
}
