//! Cells that an interface cuts: the level set that locates it, quadrature on either side of it and
//! on it, and the unknowns that each phase has there.

mod extension;
mod level_set;
mod packs;
mod rule;
mod spaces;

pub use extension::EXTENDED_LAYERS;
pub use level_set::{CutCell, INSIDE, InterfacePoint, LevelSet, OUTSIDE, PHASES, Phase, SidePoint};
pub use packs::{Nodal, NodalSums, PackTask, PackedPoints, Shapes};
pub use spaces::{CutSpace, CutSpaces};
