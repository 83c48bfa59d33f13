//! Finite elements on a mesh: quadratic for velocity, linear for pressure and density.
//!
//! There are two ways to reach a field. [`Kernel`]s run over all cells, in SIMD lanes, at the
//! quadrature points. [`Grid::site`] evaluates anywhere, one point at a time, for boundaries and
//! output.

mod batch;
mod bernstein;
mod cell_inverse;
mod cell_loop;
mod cell_models;
mod constraints;
mod corners;
mod diffusion;
mod edges;
mod element;
mod fields;
mod free_motions;
mod geometry;
mod grid;
mod limiter;
mod locate;
#[cfg(test)]
pub mod plain;
mod quadrature;
mod room;
mod simplex;
mod sinks;
mod site;
mod slip;
mod space;
mod stranded;
mod surface;
mod tensor_cell;
mod transfer;
mod whole;

pub use batch::Cells;
pub use bernstein::Bernstein;
pub use cell_inverse::CellInverse;
pub use cell_loop::Kernel;
pub use constraints::Constraints;
pub use diffusion::Diffusion;
pub use edges::{Edge, Edges};
pub use element::{Element, Slots};
pub use fields::{PointField, ScalarAtPoints, VectorAtPoints, VectorValues};
pub use free_motions::FreeMotions;
pub use geometry::QuadraturePoint;
pub use grid::Grid;
pub use limiter::{Leftover, Limiter, Nodes};
pub use locate::{Found, Location, Locator};
pub use quadrature::fine_rule;
pub use sinks::{BatchSink, LinearSum, MatrixSum, PointSink, QuadraticSum};
pub use slip::WallNormals;
pub use space::Space;
pub use stranded::Stranded;
pub use surface::{SurfacePoint, surface_integral};

pub use crate::linalg::{Jet, VectorJet};
pub use crate::mesh::Basis;
