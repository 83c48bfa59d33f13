//! Hands nodes, cells and fields to NumPy.

use atwood::{Cells, NodalField};
use numpy::{PyArray1, PyArray2, PyArrayDyn, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

pub type Vector<'py, T> = Bound<'py, PyArray1<T>>;
pub type Nodes<'py> = Bound<'py, PyArray2<f64>>;
pub type Field<'py> = Bound<'py, PyArrayDyn<f64>>;
/// The types, the connectivity and the offsets.
pub type CellArrays<'py> = (Vector<'py, u8>, Vector<'py, i64>, Vector<'py, i64>);

pub fn nodes(py: Python, positions: Vec<[f64; 3]>) -> PyResult<Nodes> {
    let count = positions.len();
    PyArray1::from_vec(py, positions.into_flattened()).reshape([count, 3])
}

pub fn cells(py: Python, Cells { types, connectivity, offsets, .. }: Cells) -> CellArrays {
    let [connectivity, offsets] = [connectivity, offsets].map(|own| PyArray1::from_vec(py, own));
    (PyArray1::from_vec(py, types), connectivity, offsets)
}

/// A field with a row for each node. A scalar has one axis only.
pub fn field(py: Python, NodalField { components, values, .. }: NodalField) -> PyResult<Field> {
    let shape = [values.len() / components, components];
    PyArray1::from_vec(py, values).reshape(&shape[..components.min(2)])
}

pub fn fields(py: Python, all: Vec<NodalField>) -> PyResult<Bound<PyDict>> {
    let by_name = PyDict::new(py);
    for own in all {
        by_name.set_item(own.name.clone(), field(py, own)?)?;
    }
    Ok(by_name)
}
