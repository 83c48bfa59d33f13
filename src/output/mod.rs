//! What a run measures, and the files that it writes.

mod checkpoint;
mod errors;
mod folder;
mod frame;
mod history;
mod monitors;
mod nodal;
mod report;
mod results;
mod sample;
mod scalar_columns;
mod table;
mod vtk;
mod vtk_reader;

pub use checkpoint::{CheckpointReader, CheckpointWriter, Unreadable};
pub use errors::{ERROR_COLUMNS, error_columns};
pub use folder::{Existing, Folder, Numbered};
pub use frame::{Cells, Frame};
pub use history::{History, Row};
pub use nodal::{NodalField, NodalOutput};
pub use report::{CONVERGENCE_MARK, Camera, REPORT, convergence_plot, report, write_report};
pub use results::Results;
pub use sample::sample;
pub use table::Table;
pub use vtk::Series;

const AXES: [&str; 3] = ["x", "y", "z"];

/// Keeps text from being taken for markup, in XML and HTML alike.
fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn unescape(text: &str) -> String {
    text.replace("&quot;", "\"").replace("&gt;", ">").replace("&lt;", "<").replace("&amp;", "&")
}
