//! Tells when a flow has stopped changing.

use crate::case::Case;
use crate::error::rounded;
use crate::fem::Grid;
use crate::forms::{Fields, Integrals};
use crate::formula::{Formula, Variable};
use crate::linalg::vector::{add, assign};

pub struct SteadyWatch {
    threshold: f64,
    /// Of the velocity and of the density.
    squares: Integrals,
    velocity_change: Vec<f64>,
    density_change: Vec<f64>,
    /// Two fluids of one density are watched by their fraction instead.
    by_composition: bool,
    /// The greater of the two relative changes per unit time in the latest step.
    pub rate: f64,
}

impl SteadyWatch {
    pub fn new(case: &Case, grid: &Grid) -> Option<Self> {
        let threshold = case.time.steady?;
        let square = |variable| Formula::from(variable) * variable;
        let speed = Formula::speed_squared(grid.dimension());
        Some(Self {
            threshold,
            squares: Integrals::new(grid, &[speed, square(Variable::Density)]),
            velocity_change: vec![0.0; grid.velocity_len()],
            density_change: Vec::new(),
            by_composition: case.flow.fluids.mixture.slope == 0.0,
            rate: f64::INFINITY,
        })
    }

    pub fn observe(&mut self, grid: &Grid, levels: [Fields; 2], step: f64) {
        let [old, new] = levels.map(|fields| match self.by_composition {
            true => Fields { density: fields.composition, ..fields },
            false => fields,
        });
        let Self { squares, velocity_change: velocity, density_change: density, .. } = self;
        for (change, old, new) in
            [(&mut *velocity, old.velocity, new.velocity), (density, old.density, new.density)]
        {
            change.resize(new.len(), 0.0);
            assign(change, 1.0, new);
            add(change, -1.0, old);
        }
        let changes: Vec<_> = squares.evaluate(grid, Fields { velocity, density, ..new }).collect();
        // A field that stays zero gives NaN, which `max` passes over.
        let ratios =
            changes.iter().zip(squares.evaluate(grid, new)).map(|(change, own)| change / own);
        self.rate = ratios.fold(0.0, f64::max).sqrt() / step;
    }

    pub fn is_steady(&self) -> bool {
        self.rate < self.threshold
    }

    /// For a run that has reached its end time first.
    pub fn warning(&self) -> String {
        format!(
            "the flow is not steady at the end: it still changes by {} per unit time, and \
             time.steady is {}",
            rounded(self.rate),
            rounded(self.threshold)
        )
    }
}
