//! CSV files that are whole after every row.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::Error;

pub struct Table {
    path: PathBuf,
    writer: csv::Writer<File>,
}

impl Table {
    pub fn create(path: &Path, columns: &[String]) -> Result<Self, Error> {
        let writer = csv::Writer::from_path(path).map_err(|cause| Error::writing(path, cause))?;
        let mut table = Self { path: path.into(), writer };
        // A spreadsheet would run a name that begins like a formula.
        let quote = |name: &str| if name.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
        table.write([columns.iter().map(|name| format!("{}{name}", quote(name)))])?;
        Ok(table)
    }

    pub fn append<'a>(
        &mut self,
        rows: impl IntoIterator<Item = &'a [Option<f64>]>,
    ) -> Result<(), Error> {
        let cell = |value: &Option<f64>| value.map(full_precision).unwrap_or_default();
        self.write(rows.into_iter().map(|row| row.iter().map(cell)))
    }

    fn write<R: Iterator<Item = String>>(
        &mut self,
        rows: impl IntoIterator<Item = R>,
    ) -> Result<(), Error> {
        rows.into_iter()
            .try_for_each(|row| self.writer.write_record(row))
            .and_then(|()| Ok(self.writer.flush()?))
            .map_err(|cause| Error::writing(&self.path, cause))
    }
}

/// The shortest text that reads back as the same number.
fn full_precision(value: f64) -> String {
    let text = format!("{:?}", value + 0.0);
    text.strip_suffix(".0").map_or(text.clone(), String::from)
}
