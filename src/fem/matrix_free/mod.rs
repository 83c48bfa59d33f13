//! The matrix-free cell loop (Kronbichler and Kormann, 2012), which evaluates fields and integrates
//! weak forms on batches of cells in SIMD lanes.

mod assemblers;
mod at_points;
mod batch;
mod by_cell;
mod cell_loop;
mod geometry;
mod scratch;
mod selection;

pub use assemblers::{
    BatchWriter, LinearAssembler, MatrixAssembler, PointWriter, QuadraticAssembler,
};
pub use at_points::{PointField, ScalarAtPoints, VectorAtPoints};
pub use batch::Cells;
pub use cell_loop::Kernel;
pub use geometry::{Geometry, Mapping, QuadraturePoint, Records};
pub(super) use geometry::{RECORD, write_record};
pub(super) use selection::BatchIndex;
pub use selection::{GROUP, Selection};
