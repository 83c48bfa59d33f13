//! The report's animation: saves the frames as PNG pictures, and chooses those for the page.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::film::{Film, evenly};
use super::scale::{Field, Scale};
use super::sheet::Layout;
use super::snapshot::Snapshot;
use crate::Error;
use crate::output::{Folder, Numbered};
use crate::parallel::map_in_order;

/// The most bytes that the embedded frames may add to the page.
const BUDGET: usize = 14_000_000;
/// The bytes that a frame takes in the page beside its pixel data.
const OVERHEAD: usize = 2500;

/// Saves each frame's picture, and returns the animation's data as JSON that is safe inside HTML.
pub fn draw(folder: &Folder) -> Result<String, Error> {
    let film = Film::open(folder)?;
    let steps = folder.steps_of(Numbered::SNAPSHOTS);
    let saved = map_in_order(steps.len(), 1, |index| {
        let step = steps[index.start];
        let Ok(snapshot) = film.read(step) else { return Ok(None) };
        let Ok(layers) = snapshot.layers() else { return Ok(None) };
        let sheet = Layout::of(&snapshot, &film).draw(&snapshot, &layers);
        folder.write(&Numbered::PICTURES.name(step), |out| sheet.write(out)).map(|()| Some(step))
    });
    let saved: Vec<_> =
        saved.into_iter().filter_map(Result::transpose).collect::<Result<_, _>>()?;
    let sound = film.frames.iter().filter(|frame| saved.binary_search(&frame.0).is_ok());
    let sound = Vec::from_iter(sound.map(|&(step, bytes)| (step, bytes * 4 / 3 + OVERHEAD)));
    let frames = within(BUDGET, &sound).into_iter().filter_map(|step| film.read(step).ok());
    let frames = Vec::from_iter(frames);

    let last = frames.last();
    let (fields, surface) =
        (last.map_or(Vec::new(), |last| film.fields_of(last)), last.and_then(|last| last.surface));
    let mut captions = last.map_or(Vec::new(), |last| last.captions.clone());
    captions.push(caption(frames.len(), steps.len()));
    let field = |&(field, scale): &(Field, Scale)| {
        let colours = BASE64_STANDARD.encode(field.colours().as_flattened());
        json!({ "colours": colours, "contour": field.contour, "scale": labels(field, scale) })
    };
    let all = json!({
        "width": last.map_or(0, |last| last.width),
        "height": last.map_or(0, |last| last.height),
        "surface": surface,
        "captions": captions,
        "fields": Value::from_iter(fields.iter().map(field)),
        "frames": Value::from_iter(frames.iter().map(|snapshot| frame(snapshot, &fields, surface))),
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

/// A snapshot as the page needs it. Any of the page's `fields` that it lacks is null.
fn frame(snapshot: &Snapshot, fields: &[(Field, Scale)], surface: Option<[usize; 2]>) -> Value {
    let field = |&(field, common): &(Field, Scale)| {
        let layer = snapshot.layer_of(field)?;
        let own = snapshot.scales[layer];
        let levels = BASE64_STANDARD.encode(own.levels_on(common));
        Some(json!({ "layer": layer, "scale": labels(field, own), "common": levels }))
    };
    json!({
        "label": snapshot.label(),
        "fields": Vec::from_iter(fields.iter().map(field)),
        "contour": snapshot.scales.len(),
        "hasSurface": surface.is_some() && snapshot.surface == surface,
        "data": BASE64_STANDARD.encode(&snapshot.data),
    })
}

fn labels(field: Field, scale: Scale) -> Value {
    json!({ "title": field.title(scale), "ticks": field.ticks(scale) })
}

/// Chooses as many evenly spaced frames as fit the budget, the first and the last among them. Takes
/// `(step, bytes)` pairs, and returns steps.
fn within(budget: usize, frames: &[(usize, usize)]) -> Vec<usize> {
    let most = frames.len().min(budget / OVERHEAD);
    let fits = |&count: &usize| evenly(frames, count).map(|frame| frame.1).sum::<usize>() <= budget;
    evenly(frames, (0..=most).rev().find(fits).unwrap_or(0)).map(|frame| frame.0).collect()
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
