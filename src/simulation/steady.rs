//! Tells when a flow has stopped changing.

use super::outlook::Outlook;
use crate::bdf::combine;
use crate::case::Case;
use crate::discretisation::Discretisation;
use crate::error::rounded;
use crate::fem::ScalarField;
use crate::fem::{Grid, LevelSet, ScalarView};
use crate::formula::{Formula, Variable};
use crate::linalg::vector::{add, assign};
use crate::parallel::sum_over_ranks;
use crate::physics::contrast;
use crate::sampling::{Fields, Integrals};
use crate::state::{Level, State};

pub struct SteadyWatch {
    threshold: f64,
    /// The integrals of the squares of the velocity, of the composition and of each named scalar.
    squares: Integrals,
    velocity_change: Vec<f64>,
    composition_change: Vec<f64>,
    named_changes: Vec<ScalarField>,
    outlook: Outlook,
    /// The relative change per unit time in the latest step, of the field that changes most.
    pub rate: f64,
    /// A later time at which the data are known to change.
    change_ahead: Option<f64>,
}

impl SteadyWatch {
    pub fn new(case: &Case, domain: &Discretisation) -> Option<Self> {
        let (threshold, grid) = (case.time.steady?, &domain.grid);
        let square = |variable| Formula::from(variable) * variable;
        let speed = Formula::speed_squared(grid.velocity_components());
        let scalars = (0..case.flow.scalars.len()).map(Variable::Scalar);
        let squares = [Variable::Composition].into_iter().chain(scalars.clone()).map(square);
        Some(Self {
            threshold,
            squares: Integrals::new(grid, &Vec::from_iter([speed].into_iter().chain(squares))),
            named_changes: scalars.map(|_| ScalarField::zeros(&grid.quadratic)).collect(),
            velocity_change: vec![0.0; grid.velocity_len()],
            composition_change: Vec::new(),
            outlook: Outlook::new(case, domain),
            rate: f64::INFINITY,
            change_ahead: None,
        })
    }

    /// Measures the rate of change in the step that has just led to this `state`.
    pub fn observe(&mut self, grid: &Grid, state: &State) {
        let Some(old) = state.previous().map(Level::fields) else { return };
        let (new, step) = (state.fields(), state.step_size());
        let Self { squares, velocity_change: velocity, composition_change: composition, .. } = self;
        for (change, old, new) in [
            (&mut *velocity, old.velocity, new.velocity),
            (composition, &old.composition, &new.composition),
        ] {
            change.resize(new.len(), 0.0);
            assign(change, 1.0, new);
            add(change, -1.0, old);
        }

        let named = &mut self.named_changes;
        for (change, (old, new)) in named.iter_mut().zip(old.named.iter().zip(new.named)) {
            combine([1.0, -1.0], [new, old], change);
        }
        let composition = ScalarView { values: composition, ..new.composition };
        let changes = Vec::from_iter(
            squares.evaluate(grid, Fields { velocity, composition, named, interface: None, ..new }),
        );
        let own = Vec::from_iter(squares.evaluate(grid, new));
        // Brine and fresh water differ by far less than their densities, and that difference
        // counts.
        let ((low, high), (least, greatest)) =
            (state.auxiliary.given_bounds, grid.bounds(new.composition));
        let bounds = (low.min(least), high.max(greatest));
        let range = (contrast(bounds) * bounds.1).powi(2) * grid.volume();
        let moved = match (old.interface, new.interface) {
            (Some(old), Some(new)) => (swept_volume(grid, old, new) / grid.volume()).powi(2),
            _ => changes[1] / range,
        };
        // A field that stays zero gives NaN, which `max` passes over.
        let spans =
            state.auxiliary.named.iter().map(|history| history.span().powi(2) * grid.volume());
        let of_scalars = changes[2..].iter().zip(spans).map(|(change, span)| change / span);
        let ratio = of_scalars.fold(changes[0] / own[0], f64::max).max(moved).max(0.0);
        self.set_rate(grid, ratio.sqrt() / step, new);
    }

    /// Sets the rate of change of the flow in these `fields`.
    pub fn set_rate(&mut self, grid: &Grid, rate: f64, fields: Fields) {
        self.rate = rate;
        self.change_ahead.take_if(|time| *time <= fields.time);
        if rate < self.threshold && self.change_ahead.is_none() {
            self.change_ahead = self.outlook.next_change(grid, fields, self.threshold);
        }
    }

    pub fn is_steady(&self) -> bool {
        self.rate < self.threshold && self.change_ahead.is_none()
    }

    /// The warning for a run that has reached its end time first.
    pub fn warning(&self) -> String {
        if self.rate.is_infinite() {
            return "the flow is not steady at the end: no step has been taken with this case"
                .into();
        }
        format!(
            "the flow is not steady at the end: it still changes by {} per unit time, and \
             time.steady is {}",
            rounded(self.rate),
            rounded(self.threshold)
        )
    }
}

/// The volume between a sharp interface and where it was.
fn swept_volume(grid: &Grid, old: &LevelSet, new: &LevelSet) -> f64 {
    let points = new.own_cut_cells(grid).flat_map(|cut| &cut.surface);
    sum_over_ranks(points.map(|at| at.weight * old.at(grid, at.location).value.abs()).sum())
}
