//! What leaves of a named scalar through the boundary of each `flux` monitor.
//!
//! Conduction through held values is the residual of the equation at their nodes, which balances
//! exactly and converges faster than a gradient (Gresho et al., 1987). Gradients only divide it
//! where two boundaries meet.

use std::collections::{BTreeMap, BTreeSet};

use super::balance::Exchange;
use super::conditions::{BoundaryPoint, Conditions};
use crate::case::{Case, InputResult};
use crate::discretisation::Discretisation;
use crate::fem::surface_integral;
use crate::fem::{Grid, ScalarView};
use crate::parallel::sums_over_ranks;

pub struct Fluxes(Vec<Monitored>);

/// One monitor's part of the boundary.
struct Monitored {
    /// The places of this rank's points among those of the conditions.
    points: Vec<usize>,
    /// This rank's held nodes, each with the monitor's share of the area around it.
    nodes: Vec<(usize, f64)>,
    /// Points whose gradient tells how that division is wrong, each with the area that it counts
    /// for.
    junctions: Vec<(usize, f64)>,
}

impl Monitored {
    fn new(
        grid: &Grid,
        all: &[BoundaryPoint],
        is_monitored: impl Fn(&BoundaryPoint) -> bool,
    ) -> Self {
        let held = || all.iter().enumerate().filter(|(_, point)| point.is_held);
        let mut areas = BTreeMap::<usize, [f64; 2]>::new();
        for (_, point) in held() {
            for &(node, _) in point.at.quadratic.iter().filter(|node| grid.quadratic.owns(node.0)) {
                areas.entry(node).or_default()[usize::from(is_monitored(point))] += point.at.weight;
            }
        }
        let share = |[other, own]: [f64; 2]| own / (own + other);
        let junction = |(k, point): (usize, &BoundaryPoint)| {
            let shares = point.at.quadratic.iter().filter_map(|&(node, shape)| {
                Some(shape * (f64::from(is_monitored(point)) - share(*areas.get(&node)?)))
            });
            (k, point.at.weight * shares.sum::<f64>())
        };
        Self {
            points: (0..all.len()).filter(|&k| all[k].at.is_own && is_monitored(&all[k])).collect(),
            junctions: held().map(junction).filter(|junction| junction.1 != 0.0).collect(),
            nodes: areas
                .into_iter()
                .map(|(node, areas)| (node, share(areas)))
                .filter(|node| node.1 > 0.0)
                .collect(),
        }
    }
}

/// `−conductivity ∂ₙs` at a point with a held value, and zero at any other.
fn conducted(grid: &Grid, point: &BoundaryPoint, values: &[f64]) -> f64 {
    let (cell, basis) = (point.at.location.cell, point.at.location.basis(grid));
    let gradient = grid.evaluator(cell, &basis).scalar_gradient(ScalarView::quadratic(values));
    -point.conductivity * gradient.dot(point.at.normal)
}

impl Fluxes {
    pub fn new(case: &Case, domain: &Discretisation, conditions: &Conditions) -> InputResult<Self> {
        let monitored = |name| {
            let faces = BTreeSet::from_iter(domain.boundary.faces(&domain.grid, name)?);
            Ok(Monitored::new(&domain.grid, &conditions.points, |point| {
                faces.contains(&point.face)
            }))
        };
        case.flux_monitors().map(|(_, name)| monitored(name)).collect::<InputResult<_>>().map(Self)
    }

    /// The fluxes of `values` that solve no equation yet.
    pub fn of_gradients(&self, grid: &Grid, all: &[BoundaryPoint], values: &[f64]) -> Vec<f64> {
        let at = |&k: &usize| {
            all[k].at.weight * (all[k].leaving(values) + conducted(grid, &all[k], values))
        };
        self.totals(|monitored| monitored.points.iter().map(at).sum())
    }

    /// The fluxes of solved `values` with the corrections of their balance, but without the
    /// reactions.
    pub fn of_solution(
        &self,
        grid: &Grid,
        all: &[BoundaryPoint],
        values: &[f64],
        exchange: &Exchange,
    ) -> Vec<f64> {
        let at = |&k: &usize| {
            all[k].at.weight * (all[k].leaving(values) + exchange.correction_at(&all[k]))
        };
        let at_junction = |&(k, area): &(usize, f64)| area * conducted(grid, &all[k], values);
        self.totals(|own| {
            own.points.iter().map(at).chain(own.junctions.iter().map(at_junction)).sum()
        })
    }

    /// Adds what the held nodes conduct away.
    pub fn add_reactions(&self, reactions: &[f64], fluxes: &mut [f64]) {
        let entering =
            self.totals(|own| own.nodes.iter().map(|&(node, share)| share * reactions[node]).sum());
        fluxes.iter_mut().zip(entering).for_each(|(flux, entering)| *flux -= entering);
    }

    /// Divides what is `leaving` among the `fluxes`, by the [`leeway`](BoundaryPoint::leeway) of
    /// their points.
    pub fn add_by_leeway(&self, all: &[BoundaryPoint], leaving: f64, fluxes: &mut [f64]) {
        let whole = surface_integral(all.iter().map(|point| (&point.at, point.leeway)));
        let parts =
            self.totals(|own| own.points.iter().map(|&k| all[k].at.weight * all[k].leeway).sum());
        for (flux, part) in fluxes.iter_mut().zip(parts).filter(|_| whole > 0.0) {
            *flux += leaving * part / whole;
        }
    }

    fn totals(&self, of: impl Fn(&Monitored) -> f64) -> Vec<f64> {
        let mut totals = Vec::from_iter(self.0.iter().map(of));
        sums_over_ranks(&mut totals);
        totals
    }
}
