//! The `fluid` monitor: the volume, centre and mean velocity of one of two fluids, and the size of
//! the interface between them.

use super::center::PeriodicCenter;
use super::{Gauge, per_axis};
use crate::case::Fluids;
use crate::discretisation::Discretisation;
use crate::fem::{CutCell, Grid};
use crate::formula::{Formula, Variable};
use crate::interface::Contour;
use crate::linalg::Point;
use crate::parallel::sum_over_ranks;
use crate::state::State;

pub struct Fluid {
    fraction: Formula,
    center: PeriodicCenter,
    contour: Contour,
}

impl Fluid {
    pub fn new(domain: &Discretisation, fluids: &Fluids, index: usize) -> Self {
        let fraction = fluids.fraction(index);
        let center = PeriodicCenter::new(domain, fraction.clone(), fluids.is_carried(index));
        Self { fraction, center, contour: Contour::new() }
    }
}

impl Gauge for Fluid {
    fn columns(&self, grid: &Grid) -> Vec<String> {
        let means = per_axis("center_", grid.dimension())
            .chain(per_axis("velocity_", grid.velocity_components()));
        ["volume".into()].into_iter().chain(means).chain(["area".into()]).collect()
    }

    fn integrands(&self, grid: &Grid) -> Vec<Formula> {
        let means = (0..grid.dimension())
            .map(Variable::Position)
            .chain((0..grid.velocity_components()).map(Variable::Velocity));
        [self.fraction.clone()].into_iter().chain(means.map(|mean| &self.fraction * mean)).collect()
    }

    fn read(&self, domain: &Discretisation, state: &State, integrals: &[f64]) -> Vec<Option<f64>> {
        let (fields, d, volume) = (state.fields(), domain.grid.dimension(), integrals[0]);
        let mut means = Vec::from_iter(integrals[1..].iter().map(|moment| moment / volume));
        if volume > 0.0 {
            let center = self.center.find(domain, fields, volume, Point::padded(&means[..d]));
            means[..d].copy_from_slice(&center.0[..d]);
        }
        let means = means.into_iter().map(|mean| (volume > 0.0).then_some(mean));
        let area = match fields.interface {
            Some(level_set) => {
                sum_over_ranks(level_set.own_cut_cells(&domain.grid).map(CutCell::area).sum())
            }
            None => self.contour.area(&domain.grid, fields.composition),
        };
        [Some(volume)].into_iter().chain(means).chain([Some(area)]).collect()
    }
}
