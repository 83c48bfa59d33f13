//! Writes `report.html` and the pictures of the frames. They are drawn from the files in the
//! results folder alone, so they can be redrawn at any time.

mod animation;
mod camera;
mod contour;
mod curves;
mod film;
mod from_files;
mod mesh_lines;
mod movie;
mod plot;
mod scale;
mod scene;
mod sheet;
mod simplex;
mod snapshot;
mod views;
mod yielding;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

pub use camera::Camera;
pub use curves::{CONVERGENCE_MARK, convergence_plot};

use super::{Folder, escape};
use crate::Error;
use crate::error::rounded;
use crate::parallel::Pool;

pub const REPORT: &str = "report.html";
/// The opening of every report, which tells it from a file of the user's.
const MARK: &str = "<!DOCTYPE html>\n<!-- Written by atwood. -->";

/// Draws `report.html` and the frames' pictures again from the results in `folder`, also while a
/// run is writing there. Returns the report's path.
pub fn report(folder: impl AsRef<Path>) -> Result<PathBuf, Error> {
    let folder = Folder::at(folder.as_ref());
    Error::on_first_rank(|| {
        match folder.join(REPORT).exists() && !is_report(&folder.join(REPORT)) {
            true => Err(folder.in_the_way(REPORT)),
            false => on_all_cores(|| write_report(&folder)),
        }
    })?;
    Ok(folder.join(REPORT))
}

pub fn write_movie(folder: &Folder, file: &Path, pictures: &[&str]) -> Result<(), Error> {
    on_all_cores(|| movie::write(folder, file, pictures))
}

fn on_all_cores(work: impl FnOnce() -> Result<(), Error> + Send) -> Result<(), Error> {
    Pool::new(None).map_err(Error::threads)?.run(work)
}

pub fn is_report(path: &Path) -> bool {
    let mut start = [0; MARK.len()];
    let read =
        fs::File::open(path).and_then(|mut file| std::io::Read::read_exact(&mut file, &mut start));
    read.is_ok() && start == MARK.as_bytes()
}

pub fn write_report(folder: &Folder) -> Result<(), Error> {
    let summary = folder.required_summary()?;
    let text = |key: &str| summary[key].as_str().unwrap_or_default();
    let title = escape(Some(text("title")).filter(|title| !title.is_empty()).unwrap_or("Results"));
    let state = format!(
        "{}, at step {} and t = {}",
        escape(text("status")),
        number(&summary["steps"]),
        number(&summary["time"])
    );
    let warnings = summary["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let steered = summary["steered"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let steered = Vec::from_iter(steered).join(", ");
    let steered = (!steered.is_empty()).then(|| {
        format!("the case alone does not give this run, in which a program has set {steered}")
    });
    let notes = summary["error"]
        .as_str()
        .map(|error| ("error", error))
        .into_iter()
        .chain(warnings.map(|warning| ("warning", warning)))
        .chain(steered.as_deref().map(|note| ("note", note)));
    let notes: String = notes
        .map(|(kind, note)| format!("<pre class=\"{kind}\">{kind}: {}</pre>\n", escape(note)))
        .collect();
    let case = escape(&fs::read_to_string(folder.join("case.toml")).unwrap_or_default());
    let (animation, plots, timings) =
        (animation::draw(folder)?, curves::plots(folder), timings(&summary));
    folder.write(REPORT, |out| {
        write!(
            out,
            "{MARK}\n{}",
            format_args!(
                include_str!("page.html"),
                title = title,
                style = include_str!("page.css"),
                state = state,
                notes = notes,
                animation = animation,
                plots = plots,
                timings = timings,
                case = case,
                script = include_str!("page.js"),
            )
        )
    })
}

fn number(value: &Value) -> String {
    match (value.as_u64(), value.as_f64(), value.as_str()) {
        (Some(count), ..) => count.to_string(),
        (_, Some(number), _) => rounded(number),
        (.., text) => escape(text.unwrap_or("–")),
    }
}

fn timings(summary: &Value) -> String {
    let row = |cells: &[String]| {
        format!("<tr><th>{}</th><td>{}</td></tr>\n", cells[0], cells[1..].join("</td><td>"))
    };
    let facts = [
        ("Cells", "cells"),
        ("Most cells", "cells_max"),
        ("Unknowns", "unknowns"),
        ("Ranks", "ranks"),
        ("Threads", "threads"),
        ("Instructions", "simd"),
        ("Seconds in all", "seconds_total"),
        ("Seconds per step", "seconds_per_step"),
        ("Steps tried again", "retried_steps"),
        ("Resumed from step", "resumed_from_step"),
        ("Version", "version"),
    ];
    let megabytes = summary["peak_memory_bytes"].as_u64().map(|bytes| bytes / 1_000_000).into();
    let facts = facts
        .map(|(label, key)| (label, &summary[key]))
        .into_iter()
        .chain([("Peak memory in MB", &megabytes)]);
    let facts: String = facts.map(|(label, value)| row(&[label.into(), number(value)])).collect();
    let stage = |(name, stage): (&String, &Value)| {
        row(&[escape(name), number(&stage["seconds"]), number(&stage["mean_iterations"])])
    };
    let stages: String = summary["stages"].as_object().into_iter().flatten().map(stage).collect();
    format!(
        "<table>{facts}</table>\n<table><tr><th>Stage</th><th>Seconds</th><th>Iterations per \
         step</th></tr>{stages}</table>"
    )
}
