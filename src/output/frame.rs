//! The mesh and the fields at one time, as other programs read them.

use super::NodalField;
use super::vtk::vtk_cell;
use crate::mesh::Shape;

/// The mesh and the fields of a run at one of its output times.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Frame {
    /// The number of the step.
    pub step: usize,
    /// The time at the end of that step.
    pub time: f64,
    /// The positions of the nodes. In two dimensions z is zero.
    pub nodes: Vec<[f64; 3]>,
    /// The cells.
    pub cells: Cells,
    /// The fields at the nodes.
    pub fields: Vec<NodalField>,
}

/// The quadratic cells of a mesh, in the arrays of a VTK file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Cells {
    /// VTK's type of each cell: 22 for a triangle, 24 for a tetrahedron, 28 for a quadrilateral and
    /// 29 for a hexahedron.
    pub types: Vec<u8>,
    /// The nodes of one cell after another, each in VTK's order.
    pub connectivity: Vec<i64>,
    /// Where each cell's nodes end in `connectivity`.
    pub offsets: Vec<i64>,
}

impl Cells {
    /// Lists cells that are given by their shapes, and by their nodes in our local order.
    pub(crate) fn new<'a>(cells: impl Iterator<Item = (Shape, &'a [u32])>) -> Self {
        let mut all = Self::default();
        for (shape, nodes) in cells {
            let (kind, order) = vtk_cell(shape);
            all.connectivity.extend(order.iter().map(|&local| i64::from(nodes[local])));
            all.offsets.push(all.connectivity.len() as i64);
            all.types.push(kind);
        }
        all
    }
}
