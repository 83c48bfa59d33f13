//! Runs a simulation to its end and writes its results.

use std::path::Path;

use super::summary::Status;
use super::{Simulation, Summary};
use crate::Error;
use crate::case::Time;
use crate::output::{Existing, Folder, Line, Series, Table};

impl Simulation {
    /// Steps to the end, and writes the results into `folder` on the way. `progress` is called
    /// after each step. If a step fails, the results up to the one before it stay readable.
    pub fn run(
        &mut self,
        folder: impl AsRef<Path>,
        existing: Existing,
        mut progress: impl FnMut(&Self),
    ) -> Result<Summary, Error> {
        let mut results = Results::create(self, folder.as_ref(), existing)?;
        let outcome = results.record(self).and_then(|()| {
            while !self.is_finished() {
                self.step()?;
                results.record(self)?;
                progress(self);
            }
            Ok(())
        });
        if let Err(error) = outcome {
            // The first error is the one to report; these may only repeat a full disk.
            let _ = results.write_frame(self);
            let _ = self.write_summary(&results.folder, Status::Failed(&error));
            return Err(error);
        }
        self.write_summary(&results.folder, Status::Completed)?;
        Ok(self.summary())
    }
}

struct Results {
    folder: Folder,
    history: Table,
    lines: Vec<Table>,
    series: Option<Series>,
    /// The step of the latest frame, and how many output times had passed by then.
    latest_frame: Option<(usize, f64)>,
}

impl Results {
    fn create(simulation: &Simulation, path: &Path, existing: Existing) -> Result<Self, Error> {
        let Simulation { case, history, problem, pool, .. } = simulation;
        let line_files = history.lines.iter().map(|line| line.file_name.as_str());
        let files = ["summary.json", "case.toml", "history.csv"].into_iter();
        let files =
            files.chain(case.output.fields.then_some("fields.pvd")).chain(line_files.clone());
        let folder = Folder::claim(path, files.map(String::from).collect(), existing)?;

        simulation.write_summary(&folder, Status::Running)?;
        folder.write("case.toml", |out| out.write_all(case.to_toml().as_bytes()))?;
        let line_columns = Line::columns(problem.grid.dimension());
        let mesh = &problem.grid.mesh;
        Ok(Self {
            history: Table::create(&folder.join("history.csv"), &history.columns)?,
            lines: line_files
                .map(|name| Table::create(&folder.join(name), &line_columns))
                .collect::<Result<_, _>>()?,
            series: case.output.fields.then(|| pool.run(|| Series::new(mesh))),
            latest_frame: None,
            folder,
        })
    }

    fn record(&mut self, simulation: &mut Simulation) -> Result<(), Error> {
        self.history.append([&simulation.measure().values[..]])?;
        let is_due =
            self.latest_frame.is_none_or(|(_, passed)| output_times_passed(simulation) > passed);
        if is_due || simulation.is_finished() { self.write_frame(simulation) } else { Ok(()) }
    }

    /// Writes the fields and the lines, once per step at most.
    fn write_frame(&mut self, simulation: &Simulation) -> Result<(), Error> {
        let (step, fields) = (simulation.steps, simulation.stepper.fields());
        let previous = self.latest_frame.replace((step, output_times_passed(simulation)));
        if previous.is_some_and(|(written, _)| written == step) {
            return Ok(());
        }
        for (table, line) in self.lines.iter_mut().zip(&simulation.history.lines) {
            table.append(line.rows(&simulation.problem.grid, fields).iter().map(Vec::as_slice))?;
        }
        let Some(series) = &mut self.series else { return Ok(()) };
        let nodal = simulation.fields();
        simulation.pool.run(|| series.append(&self.folder, step, fields.time, nodal))
    }
}

fn output_times_passed(simulation: &Simulation) -> f64 {
    let (time, output) = (simulation.case.time, simulation.case.output);
    // An interval shorter than the step asks for every step.
    let interval = output.interval.max(time.step / 2.0);
    ((simulation.time() + Time::SLACK * time.step) / interval).floor()
}
