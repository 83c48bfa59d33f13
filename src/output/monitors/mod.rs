//! The monitors that a case can ask for, one per file.

mod bodies;
mod center;
mod crossing;
mod fluid;
mod flux;
mod force;
mod line;
mod probes;
mod resultant;

use super::AXES;
use crate::case::{Case, InputResult, Monitor, MonitorKind};
use crate::discretisation::Discretisation;
use crate::fem::Grid;
use crate::formula::Formula;

use crate::sampling::Fields;
use crate::state::State;
use bodies::Bodies;
use crossing::Crossing;
use fluid::Fluid;
use flux::Flux;
use force::Force;
use line::Line;
use probes::Probes;
use resultant::Resultant;

/// A monitor that adds columns to `history.csv`.
pub trait Gauge: Send + Sync {
    /// The suffix that follows the monitor's name in each column's name. An empty one adds nothing.
    fn columns(&self, grid: &Grid) -> Vec<String>;

    /// Formulas whose integrals over the domain the monitor needs. Those of all monitors take one
    /// cell loop.
    fn integrands(&self, _grid: &Grid) -> Vec<Formula> {
        Vec::new()
    }

    /// A value for each column. `integrals` are those of its integrands.
    fn read(&self, domain: &Discretisation, state: &State, integrals: &[f64]) -> Vec<Option<f64>>;
}

/// A monitor that writes rows to a file of its own at each output time.
pub trait Listing: Send + Sync {
    fn columns(&self, grid: &Grid) -> Vec<String>;
    fn rows(&self, grid: &Grid, fields: Fields) -> Vec<Vec<Option<f64>>>;
}

/// A monitor that has been bound to the mesh.
pub struct Instrument {
    pub gauge: Option<Box<dyn Gauge>>,
    pub listing: Option<Box<dyn Listing>>,
}

impl Instrument {
    pub fn new(
        monitor: &Monitor,
        case: &Case,
        domain: &Discretisation,
        state: &State,
    ) -> InputResult<Self> {
        let (Discretisation { grid, boundary, .. }, fluids) = (domain, &case.flow.fluids);
        let gauge: Box<dyn Gauge> = match &monitor.kind {
            MonitorKind::Interface { along, level } => {
                let (least, greatest) = state.auxiliary.given_bounds;
                Box::new(Crossing::new(grid, along, level.unwrap_or((least + greatest) / 2.0))?)
            }
            MonitorKind::Force(name) => {
                Box::new(Force::new(case, domain, &boundary.faces(grid, name)?, Resultant::Force))
            }
            &MonitorKind::Torque { boundary: ref name, about } => Box::new(Force::new(
                case,
                domain,
                &boundary.faces(grid, name)?,
                Resultant::Torque { about },
            )),
            MonitorKind::Flux(name) => {
                Box::new(Flux::new(case, domain, &monitor.name, &boundary.faces(grid, name)?))
            }
            MonitorKind::Point(at) => Box::new(Probes::at_point(grid, &case.flow, at)?),
            MonitorKind::Integral(integrand) => Box::new(Integral(integrand.clone())),
            MonitorKind::Fluid(index) => Box::new(Fluid::new(domain, fluids, *index)),
            MonitorKind::Line { along, points } => {
                let line = Line::new(grid, &case.flow, along, *points)?;
                return Ok(Self { gauge: None, listing: Some(Box::new(line)) });
            }

            MonitorKind::Bodies(index) => {
                let bodies = Bodies { is_carried: fluids.is_carried(*index) };
                return Ok(Self { gauge: Some(Box::new(bodies)), listing: Some(Box::new(bodies)) });
            }
        };
        Ok(Self { gauge: Some(gauge), listing: None })
    }
}

/// The `integral` monitor.
struct Integral(Formula);

impl Gauge for Integral {
    fn columns(&self, _: &Grid) -> Vec<String> {
        vec![String::new()]
    }

    fn integrands(&self, _: &Grid) -> Vec<Formula> {
        vec![self.0.clone()]
    }

    fn read(&self, _: &Discretisation, _: &State, integrals: &[f64]) -> Vec<Option<f64>> {
        vec![Some(integrals[0])]
    }
}

/// The names of a vector's components.
fn per_axis(prefix: &str, dimension: usize) -> impl Iterator<Item = String> {
    AXES[..dimension].iter().map(move |axis| format!("{prefix}{axis}"))
}
