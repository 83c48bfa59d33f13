//! The files that grow as a run goes on.

use serde::{Deserialize, Serialize};

use super::Simulation;
use super::clock::output_times_passed;
use crate::Error;
use crate::output::{Camera, Folder, Numbered, Series, Table};

pub struct Recorder {
    /// The table of the history, and then those of the monitors' listings. Only the first rank has
    /// them.
    tables: Vec<Table>,
    /// The writer of the fields, with the adaptations that have led to its mesh.
    series: Option<(Series, usize)>,
    /// The camera, with the changes to the mesh and to the case that it was set up after.
    camera: Option<(Camera, [usize; 2])>,
    written: Written,
}

/// How far the files had come. The names here are part of a checkpoint's format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Written {
    lines_of_tables: Vec<usize>,
    /// The step and the time of each file of fields.
    fields: Vec<(usize, f64)>,
    /// The step and the time of the latest frame, whether or not it had a file of fields.
    latest_frame: Option<(usize, f64)>,
}

pub fn table_names(simulation: &Simulation) -> impl Iterator<Item = &str> {
    ["history.csv"]
        .into_iter()
        .chain(simulation.history.listings.iter().map(|(name, _)| name.as_str()))
}

fn series_of(Simulation { domain, pool, mesh_changes, .. }: &Simulation) -> (Series, usize) {
    (pool.run(|| Series::new(&domain.grid.mesh)), mesh_changes.adaptations)
}

fn changes_of(simulation: &Simulation) -> [usize; 2] {
    [simulation.mesh_changes.adaptations, simulation.interventions]
}

fn camera_of(
    simulation @ Simulation { case, domain, state, pool, .. }: &Simulation,
) -> (Camera, [usize; 2]) {
    (pool.run(|| Camera::new(case, &domain.grid, state)), changes_of(simulation))
}

impl Recorder {
    pub fn create(simulation: &Simulation, folder: &Folder) -> Result<Self, Error> {
        let (history, grid) = (&simulation.history, &simulation.domain.grid);
        let columns = [history.columns.to_vec()]
            .into_iter()
            .chain(history.listings.iter().map(|(_, listing)| listing.columns(grid)));
        let tables = table_names(simulation)
            .zip(columns)
            .map(|(name, columns)| Table::create(&folder.join(name), &columns));
        Ok(Self::with(simulation, Error::on_first_rank(|| tables.collect())?, Written::default()))
    }

    /// Reopens the results of a resumed run, and removes what was written after its checkpoint.
    pub fn resume(
        simulation: &Simulation,
        folder: &Folder,
        written: Written,
    ) -> Result<Self, Error> {
        let tables = table_names(simulation)
            .zip(&written.lines_of_tables)
            .map(|(name, &lines)| Table::open(&folder.join(name), lines));
        let tables = Error::on_first_rank(|| {
            let tables: Vec<_> = tables.collect::<Result<_, _>>()?;
            tables[0].check_order(&simulation.history.columns)?;
            folder.remove_from(Numbered::CHECKPOINTS, simulation.steps() + 1)?;
            tables.iter().try_for_each(Table::trim)?;
            if folder.files.iter().any(|name| name == "fields.pvd") {
                Series::list(folder, &written.fields)?;
            }
            let later = written.latest_frame.map_or(0, |(step, _)| step) + 1;
            Numbered::OF_FRAMES.into_iter().try_for_each(|kind| folder.remove_from(kind, later))?;
            Ok(tables)
        })?;
        Ok(Self::with(simulation, tables, written))
    }

    fn with(
        simulation @ Simulation { case, .. }: &Simulation,
        tables: Option<Vec<Table>>,
        written: Written,
    ) -> Self {
        let series = case.output.fields.then(|| series_of(simulation));
        Self {
            tables: tables.unwrap_or_default(),
            series,
            camera: case.output.report.then(|| camera_of(simulation)),
            written,
        }
    }

    /// Writes the present state's row, and its frame if that is due. Returns whether it was.
    pub fn record(&mut self, simulation: &mut Simulation, folder: &Folder) -> Result<bool, Error> {
        let row = simulation.measure();
        Error::on_first_rank(|| self.tables[0].append([&row.values[..]]))?;
        let passed = |time| output_times_passed(&simulation.case, time);
        let is_due = self
            .written
            .latest_frame
            .is_none_or(|(_, time)| passed(simulation.time()) > passed(time));
        if is_due {
            self.write_frame(simulation, folder)?;
        }
        Ok(is_due)
    }

    /// Writes the listings, the fields and the snapshot, once per step at most.
    pub fn write_frame(&mut self, simulation: &Simulation, folder: &Folder) -> Result<(), Error> {
        let (step, fields, grid) =
            (simulation.steps(), simulation.state.fields(), &simulation.domain.grid);
        if self
            .written
            .latest_frame
            .replace((step, fields.time))
            .is_some_and(|(written, _)| written == step)
        {
            return Ok(());
        }
        for ((_, listing), table) in simulation.history.listings.iter().zip(1..) {
            let rows = listing.rows(grid, fields);
            Error::on_first_rank(|| self.tables[table].append(rows.iter().map(Vec::as_slice)))?;
        }
        // Before the fields, or a report that is drawn meanwhile would take its own from those.
        if let Some(own) = &mut self.camera {
            if own.1 != changes_of(simulation) {
                *own = camera_of(simulation);
            }
            let snapshot = simulation.pool.run(|| own.0.shoot(grid, step, fields));
            let name = Numbered::SNAPSHOTS.name(step);
            folder
                .write_together(&name, |out| snapshot.map_or(Ok(()), |taken| taken.write(out)))?;
        }
        if let Some(own) = &mut self.series {
            if own.1 != simulation.mesh_changes.adaptations {
                *own = series_of(simulation);
            }
            let nodal = simulation.fields();
            simulation.pool.run(|| own.0.write(folder, step, nodal))?;
            self.written.fields.push((step, fields.time));
        }
        Ok(())
    }

    /// Writes the list of the files of fields.
    pub fn list_fields(&self, folder: &Folder) -> Result<(), Error> {
        let list =
            || self.series.iter().try_for_each(|_| Series::list(folder, &self.written.fields));
        Error::on_first_rank(list).map(drop)
    }

    /// Flushes the tables to the disk, before a checkpoint counts on them. Returns how far the
    /// files have come.
    pub fn sync(&self) -> Result<Written, Error> {
        Error::agreed(self.tables.iter().try_for_each(Table::sync))?;
        Ok(Written {
            lines_of_tables: self.tables.iter().map(|table| table.lines).collect(),
            ..self.written.clone()
        })
    }
}
