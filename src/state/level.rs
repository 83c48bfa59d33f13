//! The solution at one time.

use crate::fem::{Degree, FieldKind, FlowField, Grid, LevelSet, ScalarField, ScalarView};
use crate::linalg::Point;
use crate::physics::Mixture;
use crate::sampling::Fields;
use crate::transport::Ledger;
use crate::transport::Scalar;

/// The place among a level's scalars of the composition: the density of a single fluid, or the
/// fraction of the denser of two.
pub const COMPOSITION: usize = 0;

#[derive(Clone)]
pub struct Level {
    pub time: f64,
    /// The size of the step that led to this level.
    pub step: f64,
    /// The scalars on the density's space: the [`COMPOSITION`].
    pub scalars: Vec<Scalar>,
    /// The scalars that the case names, and their totals.
    pub named: Vec<ScalarField>,
    pub ledgers: Vec<Ledger>,
    /// The density, which is a function of the composition.
    pub density: ScalarField,
    pub mixture: Mixture,
    /// A sharp interface. The composition is then 0 or 1 at each vertex, by its side.
    pub interface: Option<LevelSet>,
    pub flow: FlowField,
    /// The force with which the boundary holds each constrained unknown. Empty if no monitor needs
    /// it, and before the first step.
    pub reactions: Vec<Point>,
}

impl Level {
    pub fn composition(&self) -> &ScalarField {
        &self.scalars[COMPOSITION].values
    }

    pub fn velocity(&self) -> &[f64] {
        self.flow.velocity()
    }

    pub fn pressure(&self) -> &[f64] {
        self.flow.pressure()
    }

    /// The sharp interface of a level that is known to have one.
    pub fn level_set(&self) -> &LevelSet {
        self.interface.as_ref().expect("the interface is sharp")
    }

    pub fn update_density(&mut self) {
        self.mixture.density(&self.scalars[COMPOSITION].values, &mut self.density);
    }

    /// Puts a sharp interface in place, with the composition, the density and the flow that follow
    /// from it.
    pub fn set_interface(&mut self, grid: &Grid, level_set: LevelSet) {
        for (vertex, fraction) in self.scalars[COMPOSITION].values.iter_mut().enumerate() {
            *fraction = level_set.phase_in(grid, &grid.linear, vertex) as f64;
        }
        self.flow.compose(grid, &level_set);
        self.interface = Some(level_set);
        self.update_density();
    }

    /// Each field that a step solves for.
    pub fn unknowns(&self) -> impl Iterator<Item = (FieldKind, &[f64])> {
        let scalars = self
            .scalars
            .iter()
            .map(|Scalar { values, .. }| (FieldKind::Scalar(values.degree()), &values[..]));
        let flows = self.flow.parts().iter().flat_map(|flow| {
            [
                (FieldKind::Velocity, flow.velocity()),
                (FieldKind::Scalar(Degree::Linear), flow.pressure()),
            ]
        });
        let named =
            self.named.iter().map(|values| (FieldKind::Scalar(Degree::Quadratic), &values[..]));
        scalars.chain(flows).chain(named)
    }

    /// The fields of [`unknowns`](Self::unknowns), in the same order.
    pub fn unknowns_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let flows =
            self.flow.parts_mut().iter_mut().flat_map(|flow| <[_; 2]>::from(flow.split_mut()));
        let named = self.named.iter_mut().map(|values| &mut values[..]);
        self.scalars.iter_mut().map(|scalar| &mut scalar.values[..]).chain(flows).chain(named)
    }

    pub fn fields(&self) -> Fields<'_> {
        self.fields_with(&self.flow)
    }

    /// The fields of this level's scalars with another `flow`, such as an extrapolated one.
    pub fn fields_with<'a>(&'a self, flow: &'a FlowField) -> Fields<'a> {
        Fields {
            time: self.time,
            composition: self.composition().view(),
            density: self.density.view(),
            velocity: flow.velocity(),
            pressure: ScalarView::linear(flow.pressure()),
            named: &self.named,
            interface: self.interface.as_ref(),
            velocities: flow.per_phase(FlowField::velocity),
            pressures: flow.per_phase(FlowField::pressure),
            mixture: self.mixture,
        }
    }
}
