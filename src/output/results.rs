//! Opens the results of a run: of any release, on any number of ranks, and finished or not.

use std::path::Path;
use std::sync::Arc;

use super::report::write_movie;
use super::table::read_table;
use super::vtk_reader::{FieldFile, ListedFile, listed_files};
use super::{Cells, Folder, Frame, Row};
use crate::Error;

/// The folder that a run has written. Each call reads its files as they are then.
pub struct Results(Folder);

impl Results {
    /// Opens the results in `folder`.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = Folder::at(folder.as_ref());
        folder.required_summary().map(|_| Self(folder))
    }

    /// The names of the tables: `history`, and those of the monitors that have a file of their own.
    pub fn table_names(&self) -> Vec<String> {
        let files = self.0.earlier_files().unwrap_or_default();
        files.iter().filter_map(|file| file.strip_suffix(".csv")).map(String::from).collect()
    }

    /// The rows of one of the [tables](Self::table_names).
    pub fn table(&self, name: &str) -> Result<Vec<Row>, Error> {
        let path = self.0.join(&format!("{name}.csv"));
        let (columns, rows) = read_table(&path).map_err(|cause| Error::reading(&path, cause))?;
        let columns = Arc::<[String]>::from(columns);
        Ok(rows.map(|values| Row::new(columns.clone(), values)).collect())
    }

    /// The time of each [`frame`](Self::frame).
    pub fn times(&self) -> Vec<f64> {
        listed_files(&self.0).into_iter().map(|file| file.time).collect()
    }

    /// Reads the fields at one of the [`times`](Self::times). The pieces of several ranks are
    /// joined.
    pub fn frame(&self, index: usize) -> Result<Frame, Error> {
        let files = listed_files(&self.0);
        let Some(&ListedFile { step, time, ref path }) = files.get(index) else {
            return Err(Error::input(format!(
                "there is no frame {index} among the {} in {}\n  = help: a run writes its frames \
                 unless output.fields is false",
                files.len(),
                self.0.join("fields").display()
            )));
        };
        let file = FieldFile::open(path).map_err(|cause| Error::reading(path, cause))?;
        let cells = Cells::new(file.cells.iter().map(|(shape, nodes)| (*shape, &nodes[..])));
        let nodes = file.positions.iter().map(|position| position.0).collect();
        Ok(Frame { step, time, nodes, cells, fields: file.fields })
    }

    /// Writes the report's animation to `file`, as an animated PNG or a GIF by its ending. It shows
    /// the `pictures` with these titles, such as `density`, or all if none is named.
    pub fn write_movie(&self, file: impl AsRef<Path>, pictures: &[&str]) -> Result<(), Error> {
        let file = file.as_ref();
        Error::on_first_rank(|| write_movie(&self.0, file, pictures)).map(drop)
    }
}
