//! Writes CSV files so that they are valid after every row, and reads them back.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use crate::Error;

/// A spreadsheet would take a column name that begins with one of these for a formula, so such a
/// name gets a `'` before it.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

pub struct Table {
    path: PathBuf,
    file: File,
    bytes: u64,
    /// The number of lines written, the header included.
    pub lines: usize,
}

impl Table {
    pub fn create(path: &Path, columns: &[String]) -> Result<Self, Error> {
        let mut table = Self::open(path, 0)?;
        table.trim()?;
        let quote =
            |name: &str| if name.trim_start().starts_with(FORMULA_STARTS) { "'" } else { "" };
        table.write([columns.iter().map(|name| format!("{}{name}", quote(name)))])?;
        Ok(table)
    }

    /// Opens a table to append after its first `lines` lines. Call [`trim`](Self::trim) to remove
    /// any later ones.
    pub fn open(path: &Path, lines: usize) -> Result<Self, Error> {
        let opened = File::options().read(true).append(true).create(lines == 0).open(path);
        let lost = |cause: String| {
            Error::input(format!(
                "cannot go on with {}: {cause}\n  = help: put it back, or start again with \
                 --overwrite",
                path.display()
            ))
        };
        let file = opened.map_err(|cause| {
            if lines == 0 { Error::writing(path, cause) } else { lost(cause.to_string()) }
        })?;
        let (mut reader, mut line, mut bytes) = (BufReader::new(&file), Vec::new(), 0);
        for found in 0..lines {
            line.clear();
            bytes +=
                reader.read_until(b'\n', &mut line).map_err(|cause| lost(cause.to_string()))?;
            if !line.ends_with(b"\n") {
                return Err(lost(format!(
                    "it has {found} lines, and had {lines} at the checkpoint"
                )));
            }
        }
        Ok(Self { path: path.into(), file, bytes: bytes as u64, lines })
    }

    /// Fails if the file has these `columns` in another order, which new rows would not follow.
    pub fn check_order(&self, columns: &[String]) -> Result<(), Error> {
        let (found, _) =
            read_table(&self.path).map_err(|cause| Error::reading(&self.path, cause))?;
        if found == columns || columns.iter().any(|name| !found.contains(name)) {
            return Ok(());
        }
        Err(Error::input(format!(
            "cannot go on with {}: its columns are in another order than the case's\n  = help: \
             start again with --overwrite",
            self.path.display()
        )))
    }

    pub fn trim(&self) -> Result<(), Error> {
        // A handle that appends may not shorten its file on every system.
        let trimmed =
            File::options().write(true).open(&self.path).and_then(|file| file.set_len(self.bytes));
        trimmed.map_err(|cause| Error::writing(&self.path, cause))
    }

    /// Flushes the rows to the disk, so that they outlast a loss of power.
    pub fn sync(&self) -> Result<(), Error> {
        self.file.sync_data().map_err(|cause| Error::writing(&self.path, cause))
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
        let attempt = || -> io::Result<()> {
            let (mut writer, mut lines) = (csv::Writer::from_writer(Vec::new()), 0);
            rows.into_iter()
                .inspect(|_| lines += 1)
                .try_for_each(|row| writer.write_record(row))?;
            let text = writer.into_inner().map_err(csv::IntoInnerError::into_error)?;
            self.file.write_all(&text)?;
            (self.bytes, self.lines) = (self.bytes + text.len() as u64, self.lines + lines);
            Ok(())
        };
        attempt().map_err(|cause| {
            // A full disk may have taken half a row.
            let _ = self.trim();
            Error::writing(&self.path, cause)
        })
    }
}

/// Reads a CSV file's column names and rows. A row that is half written or has the wrong number of
/// cells is left out.
pub fn read_table(
    path: &Path,
) -> io::Result<(Vec<String>, impl Iterator<Item = Vec<Option<f64>>> + use<>)> {
    let mut file = BufReader::new(File::open(path)?);
    let mut lines = std::iter::from_fn(move || {
        let mut line = Vec::new();
        file.read_until(b'\n', &mut line).ok().filter(|_| line.ends_with(b"\n")).map(|_| line)
    });
    let name = |cell: &str| {
        cell.strip_prefix('\'')
            .filter(|name| name.trim_start().starts_with(FORMULA_STARTS))
            .unwrap_or(cell)
            .to_string()
    };
    let header = lines.next().unwrap_or_default();
    let columns: Vec<_> =
        csv::Reader::from_reader(&header[..]).headers()?.iter().map(name).collect();
    let (width, number) = (columns.len(), |cell: &str| cell.trim().parse().ok());
    let rows = lines
        .map(move |line| Vec::from_iter(String::from_utf8_lossy(&line).split(',').map(number)));
    Ok((columns, rows.filter(move |row| row.len() == width)))
}

/// The shortest text that reads back as the same number.
fn full_precision(value: f64) -> String {
    let text = format!("{:?}", value + 0.0);
    text.strip_suffix(".0").map_or(text.clone(), String::from)
}
