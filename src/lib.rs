//! A finite-element solver for incompressible flow with variable density and viscosity.
//!
//! A [`Case`] holds the text of a case file, which `docs/case-file.md` describes. A [`Simulation`]
//! steps it through time.
//!
//! ```
//! use atwood::{Case, Simulation};
//!
//! let channel = r#"
//!     mesh = { lower = [0, 0], upper = [2, 1], cells = [8, 4] }
//!     fluid.viscosity = 0.1
//!     initial.density = 1
//!     time = { end = 1, step = 0.1 }
//!     monitors.middle = { type = "point", at = [1.5, 0.5] }
//!
//!     [boundary]
//!     xmin = { velocity = ["4*y*(1 - y)", 0] }
//!     xmax = "outflow"
//!     default = "no-slip"
//! "#;
//! let case = Case::parse(channel, &["time.end=4"])?;
//! let mut simulation = Simulation::new(&case)?;
//! while !simulation.is_finished() {
//!     simulation.step()?;
//! }
//! let speed = simulation.measure().get("middle_velocity_x").unwrap();
//! assert!((speed - 1.0).abs() < 1e-3);
//! # Ok::<(), atwood::Error>(())
//! ```

mod adapt;
mod bdf;
mod boundary;
mod case;
mod discretisation;
mod error;
mod failure;
mod fem;
mod flow;
mod formula;
mod interface;
mod linalg;
mod mesh;
mod output;
mod parallel;
mod physics;
mod ranks;
mod sampling;
mod schemes;
mod simulation;
mod solvers;
mod state;
mod transport;

pub use case::Case;
pub use error::{Error, ErrorKind};
pub use output::{Cells, Existing, Frame, NodalField, Results, Row, report};
pub use ranks::Ranks;
pub use simulation::{Overview, Simulation, Summary, check, converge};
