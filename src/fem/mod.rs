//! Finite elements on a mesh: quadratic for velocity and linear for pressure (Taylor and Hood,
//! 1973). The density is on either space.
//!
//! There are two ways to reach a field. [`Kernel`]s run over all cells, in SIMD lanes, at the
//! quadrature points. [`Grid::evaluator`] evaluates anywhere, one point at a time, for boundaries
//! and output.

mod clearance;
mod components;
mod corner_matrices;
mod cut;
mod dofs;
mod element;
mod grid;
mod laplacian;
mod matrix_free;
mod matrix_places;
mod moments;
mod neighbours;
#[cfg(test)]
pub mod plain;
mod point;
mod remap;

pub use clearance::MAX_CLEARANCE;
pub use corner_matrices::CellPoint;
pub use cut::{
    CutCell, CutSpace, CutSpaces, EXTENDED_LAYERS, INSIDE, InterfacePoint, LevelSet, Nodal,
    NodalSums, OUTSIDE, PHASES, PackTask, PackedPoints, Phase, Shapes, SidePoint,
};
pub use dofs::{
    Bernstein, Constraints, Degree, Edge, Edges, FieldKind, FlowField, FreeMotions, Hold,
    ScalarField, ScalarView, Space, WallNormals,
};
pub use element::{
    Element, Slots, Tabulation, axis_pair, fine_rule, from_modes, side_rule, to_modes,
};
pub use grid::Grid;
pub use laplacian::{assemble_poisson, assemble_poisson_without};
pub use matrix_free::{
    BatchWriter, Cells, GROUP, Kernel, LinearAssembler, MatrixAssembler, PointField, PointWriter,
    QuadraticAssembler, QuadraturePoint, ScalarAtPoints, Selection, VectorAtPoints,
};
pub use moments::{affine_moments, nodal_volumes};
pub use point::{Found, Location, Locator, SurfacePoint, surface_integral};
pub use remap::Remap;
