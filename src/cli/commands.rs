//! The commands `run`, `check`, `converge` and `report`, and what they print.

use std::path::Path;

use atwood::{ErrorKind, Existing, Results, Row, Simulation};
use indicatif::{DecimalBytes, HumanCount};

use super::progress::{Progress, brief};
use super::signals::Signals;
use super::{CaseArguments, Stop, note, say};

pub fn run(
    arguments: &CaseArguments,
    folder: &Path,
    threads: Option<usize>,
    existing: Existing,
    quiet: bool,
) -> Result<(), Stop> {
    let case = arguments.load()?;
    let mut simulation = match threads {
        Some(threads) => Simulation::with_threads(&case, threads)?,
        None => Simulation::new(&case)?,
    };
    let signals =
        Signals::catch().map_err(|cause| Stop::Failed(format!("cannot catch signals: {cause}")))?;
    simulation.stop_on(signals.flag());
    let mut progress = Progress::new(String::new(), quiet);
    let outcome = simulation.run(folder, existing, |simulation| progress.show(simulation));
    progress.warn(&simulation);
    drop(progress);
    let (folder, steps) = (folder.display(), simulation.steps());
    let summary = outcome.map_err(|error| match error.kind() {
        ErrorKind::Run => {
            Stop::Failed(format!("{error}\n  = note: results up to step {steps} are in {folder}"))
        }
        ErrorKind::Stopped => Stop::Signalled(
            signals.number(),
            format!("{error}; the results are in {folder}, and --resume goes on from there"),
        ),
        _ => error.into(),
    })?;
    if !quiet {
        if simulation.time() < simulation.end_time() {
            say(&format!("The flow is steady at t = {:?}", brief(simulation.time())));
        }
        let (steps, seconds) = (HumanCount(summary.steps as u64), summary.seconds_total);
        let milliseconds = summary.seconds_per_step * 1e3;
        let millions = summary.unknowns as f64 / summary.seconds_per_step / 1e6;
        say(&format!(
            "Done: {steps} steps in {seconds:.1} s ({milliseconds:.1} ms a step, {millions:.1} \
             million unknowns a second). Results are in {folder}"
        ));
        if Path::new(&folder.to_string()).join("report.html").exists() {
            say("Open report.html there to see them");
        }
    }
    Ok(())
}

pub fn report(folder: &Path, movie: Option<&Path>, pictures: &[String]) -> Result<(), Stop> {
    // The movie comes first, so that nothing is written if its arguments are wrong.
    if let Some(file) = movie {
        Results::open(folder)?
            .write_movie(file, &Vec::from_iter(pictures.iter().map(String::as_str)))?;
        say(&format!("Wrote {}", file.display()));
    }
    say(&format!("Wrote {}", atwood::report(folder)?.display()));
    Ok(())
}

pub fn check(arguments: &CaseArguments) -> Result<(), Stop> {
    let overview = atwood::check(&arguments.load()?)?;
    overview.warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
    // Twelve digits hide the rounding errors of summing the cells' volumes.
    let volume: f64 = format!("{:.11e}", overview.volume).parse().unwrap_or(overview.volume);
    say(&format!(
        "{} is a valid case in {} dimensions",
        arguments.case.display(),
        overview.dimension
    ));
    say(&format!("cells: {}", overview.cells));
    say(&format!("volume: {volume:?}"));
    match overview.boundaries.is_empty() {
        true => say("boundaries: none is named; `default` covers all faces"),
        false => say(&format!("boundaries: {}", overview.boundaries.join(", "))),
    }
    say(&format!("unknowns: {}", overview.unknowns));
    say(&format!("estimated memory: {}", DecimalBytes(overview.estimated_memory_bytes)));
    Ok(())
}

pub fn converge(arguments: &CaseArguments, levels: usize, folder: &Path) -> Result<(), Stop> {
    let mut progress: Option<(usize, Progress)> = None;
    let rows = atwood::converge(&arguments.load()?, levels, folder, |level, simulation| {
        progress.take_if(|(shown, _)| *shown != level);
        let new = || (level, Progress::new(format!("level {level}: "), false));
        progress.get_or_insert_with(new).1.show(simulation);
    });
    drop(progress);
    let rows = rows?;
    let names = ["density", "velocity", "velocity_gradient", "pressure"];
    let headings = names.map(|name| format!("{name:>19} order")).concat();
    say(&format!("level    cells         dt{headings}"));
    for row in &rows {
        let [level, cells, dt] =
            ["level", "cells", "dt"].map(|name| row.get(name).unwrap_or_default());
        say(&format!(
            "{level:5} {cells:8} {dt:10.3e}{}",
            names.map(|name| error_and_order(row, name)).concat()
        ));
    }
    say(&format!(
        "The table is in {}, with convergence.svg beside it",
        folder.join("convergence.csv").display()
    ));
    Ok(())
}

fn error_and_order(row: &Row, name: &str) -> String {
    let error = row.get(&format!("error_{name}")).unwrap_or(f64::NAN);
    let order = row.get(&format!("order_{name}")).map(|order| format!("{order:.2}"));
    format!("{error:19.4e} {:>5}", order.unwrap_or_default())
}
