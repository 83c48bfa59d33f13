//! The results of a run.

use std::path::PathBuf;

use atwood::{Frame, Row};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{self, CellArrays, Nodes};
use crate::errors::detached;

#[pyclass(frozen, module = "atwood._core")]
pub struct Results(atwood::Results);

#[pymethods]
impl Results {
    #[new]
    fn open(py: Python, folder: PathBuf) -> PyResult<Self> {
        detached(py, || Ok(Self(atwood::Results::open(folder)?)))
    }

    fn table_names(&self) -> Vec<String> {
        self.0.table_names()
    }

    /// The columns of a table by their names, with NaN for an empty cell.
    fn table<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyDict>> {
        let columns = detached(py, || Ok(columns(&self.0.table(name)?)))?;
        let by_name = PyDict::new(py);
        for (name, values) in columns {
            by_name.set_item(name, PyArray1::from_vec(py, values))?;
        }
        Ok(by_name)
    }

    fn times(&self) -> Vec<f64> {
        self.0.times()
    }

    /// The step, the time, the nodes, the cells and the fields.
    fn frame<'py>(
        &self,
        py: Python<'py>,
        index: usize,
    ) -> PyResult<(usize, f64, Nodes<'py>, CellArrays<'py>, Bound<'py, PyDict>)> {
        let Frame { step, time, nodes, cells, fields, .. } =
            detached(py, || Ok(self.0.frame(index)?))?;
        let (nodes, fields) = (arrays::nodes(py, nodes)?, arrays::fields(py, fields)?);
        Ok((step, time, nodes, arrays::cells(py, cells), fields))
    }

    fn write_movie(&self, py: Python, file: PathBuf, pictures: Vec<String>) -> PyResult<()> {
        detached(py, || Ok(self.0.write_movie(file, &crate::borrowed(&pictures))?))
    }
}

fn columns(rows: &[Row]) -> Vec<(String, Vec<f64>)> {
    let names = rows.first().into_iter().flat_map(Row::iter);
    let mut columns = Vec::from_iter(names.map(|(name, _)| (name.into(), Vec::new())));
    for row in rows {
        for ((_, values), (_, value)) in columns.iter_mut().zip(row.iter()) {
            values.push(value.unwrap_or(f64::NAN));
        }
    }
    columns
}
