//! What a run measures, and the files that it writes.

mod contour;
mod errors;
mod flux;
mod folder;
mod force;
mod history;
mod monitors;
mod nodal;
mod table;
mod vtk;

pub use errors::ERROR_COLUMNS;
pub use folder::{Existing, Folder};
pub use history::{History, Row};
pub use monitors::Line;
pub use nodal::{NodalField, NodalOutput};
pub use table::Table;
pub use vtk::Series;

const AXES: [&str; 3] = ["x", "y", "z"];
