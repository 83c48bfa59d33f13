//! The balance of `∫ capacity s` with the sources and with what crosses the boundary.
//!
//! The solved equation keeps it only as far as the velocity is solenoidal, the capacity has moved
//! with it, and the solver has converged. A small shift of the scalar's level makes up the rest.

use serde::{Deserialize, Serialize};

use super::NamedStep;
use super::conditions::{BoundaryPoint, Conditions};
use crate::fem::{Grid, surface_integral};
use crate::parallel::sum_over_ranks;

/// A scalar's totals at one time level. The names here are part of a checkpoint's format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ledger {
    /// `∫ capacity s`
    pub(super) content: f64,
    /// `∫ capacity`
    pub(super) capacity: f64,
    /// What has left per unit time through the boundary of each `flux` monitor, as a mean over the
    /// step that led here.
    pub fluxes: Vec<f64>,
}

impl Ledger {
    /// The ledger after a `step` whose equation has these `fluxes`.
    pub(super) fn after(
        step: NamedStep,
        content: f64,
        capacity: f64,
        mut fluxes: Vec<f64>,
    ) -> Self {
        step.bdf.average_over_step(&mut fluxes, &step.ledgers[0].fluxes);
        Self { content, capacity, fluxes }
    }

    pub(super) fn mean(&self) -> f64 {
        self.content / self.capacity
    }
}

/// What a solved step exchanges with its surroundings, per unit time.
pub struct Exchange {
    /// What the sources and the boundary bring in.
    gained: f64,
    /// `∮ capacity a·n`
    carrying: f64,
    /// How much more would leave or decay if the scalar were higher by one throughout.
    conductance: f64,
    /// The typical distance from the faces with held values.
    depth: f64,
    /// What the monitors count beyond the equation's own fluxes: this shift of the level, and this
    /// much per unit of [`leeway`](BoundaryPoint::leeway).
    pub shift: f64,
    surplus: f64,
}

impl Exchange {
    pub fn new(
        conditions: &Conditions,
        grid: &Grid,
        (values, reactions): (&[f64], &[f64]),
        [produced, decaying]: [f64; 2],
    ) -> Self {
        let integral = |of: &dyn Fn(&BoundaryPoint) -> f64| {
            surface_integral(conditions.points.iter().map(|point| (&point.at, of(point))))
        };
        let owned = conditions.held.unknowns().iter().filter(|&&i| grid.quadratic.owns(i));
        let conducted = sum_over_ranks(owned.map(|&i| reactions[i]).sum());
        let mut exchange = Self {
            gained: produced + conducted - integral(&|point| point.leaving(values)),
            carrying: integral(&|point| point.carrying),
            conductance: 0.0,
            shift: 0.0,
            surplus: 0.0,
            depth: grid.volume() / integral(&|point| point.is_held.into()),
        };
        exchange.conductance = decaying + integral(&|point| exchange.conductance_at(point));
        exchange
    }

    /// A point's share of the conductance, per area. A slab that is heated evenly has `3k/depth`.
    fn conductance_at(&self, point: &BoundaryPoint) -> f64 {
        match point.is_held {
            true => 3.0 * point.conductivity / self.depth,
            false => point.factor + point.carrying,
        }
    }

    /// Finds the shift that balances a solution with this `content` and `capacity`. In a long step
    /// most of what is added leaves again, which the conductance allows for.
    pub fn balance(
        &mut self,
        conditions: &Conditions,
        NamedStep { bdf, ledgers, .. }: NamedStep,
        (content, capacity): (f64, f64),
    ) {
        let rate_of = |new: f64, of: fn(&Ledger) -> f64| {
            bdf.rate * new - bdf.past[0] * of(ledgers[0]) - bdf.past[1] * of(ledgers[1])
        };
        // An error in the fluids' volumes comes and goes at the mean value, and so is no source.
        let unexplained =
            ledgers[0].mean() * (rate_of(capacity, |old| old.capacity) + self.carrying);
        let missing = self.gained + unexplained - rate_of(content, |old| old.content);
        self.shift = missing / (bdf.rate * capacity + self.conductance);
        let leeway =
            surface_integral(conditions.points.iter().map(|point| (&point.at, point.leeway)));
        self.surplus = if leeway > 0.0 { -unexplained / leeway } else { 0.0 };
    }

    /// What the balance adds to the flux at a point, per area.
    pub fn correction_at(&self, point: &BoundaryPoint) -> f64 {
        self.shift * self.conductance_at(point) + self.surplus * point.leeway
    }
}
