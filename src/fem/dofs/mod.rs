//! Degrees of freedom: their numbering, the fields that hold them, and constraints on them.

mod bernstein;
mod constraints;
mod distributed;
mod edges;
mod field;
mod free_motions;
pub(super) mod hanging;
mod isolated_pressures;
mod space;
mod transfer;
mod wall_normals;

pub use bernstein::Bernstein;
pub use constraints::{Constraints, Hold};
pub use edges::{Edge, Edges};
pub use field::{Degree, FieldKind, FlowField, ScalarField, ScalarView};
pub use free_motions::FreeMotions;
pub use space::{Places, Record, Space};
pub use transfer::Transfer;
pub use wall_normals::WallNormals;
