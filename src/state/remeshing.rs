//! Takes the state to a new mesh. Each level that the next step reads goes there, so that the
//! scheme keeps its order.

use super::initial::{ambient_of, initial_level};
use super::{Auxiliary, COMPOSITION, EndOfStep, Level, State};
use crate::case::{Case, InputResult, TransportMethod};
use crate::fem::{Degree, FieldKind, FlowField, PointField, ScalarField};
use crate::flow::HydrostaticPressure;
use crate::interface::remeshed_interface;
use crate::transport::{NamedHistory, Remeshing, Scalar};

const PRESSURE: FieldKind = FieldKind::Scalar(Degree::Linear);

impl State {
    /// Collective: this state on a new mesh. Its velocities have yet to be made solenoidal there,
    /// and the fractional step's projected one to be set.
    pub fn remeshed(&self, case: &Case, change: &Remeshing) -> InputResult<Self> {
        let (Remeshing { remap, .. }, grid) = (change, &change.new.grid);
        let has_previous = self.has_previous && self.order > 1;
        let kept = self.levels[..1 + usize::from(has_previous)].iter();
        let mut levels = Vec::from_iter(kept.map(|level| self.remeshed_level(case, level, change)));
        let mut hidden_errors = self.hidden_errors;
        // A step reads the interface of the newest level alone.
        if let Some(old) = &self.newest().interface {
            let (level_set, lost_volume) = remeshed_interface(&change.old.grid, old, remap);
            levels[0].set_interface(grid, level_set);
            hidden_errors.lost_volume += lost_volume.abs();
        }

        let Auxiliary { scalars, named, hydrostatic, .. } = &self.auxiliary;
        let named = named
            .iter()
            .map(|own| NamedHistory { transport: change.history(&own.transport), ..*own });
        let hydrostatic = hydrostatic
            .as_ref()
            .map(|own| HydrostaticPressure { potential: remap.scalar(&own.potential), ..*own });
        let ambient = self.ambient.as_ref().map(|_| initial_level(case, change.new, Vec::new()));
        Ok(Self {
            levels,
            has_previous,
            earlier_pressures: self
                .earlier_pressures
                .iter()
                .map(|old| remap.field(PRESSURE, old))
                .collect(),
            given_velocity: self.given_velocity.as_ref().map(|old| old.remeshed(remap)),
            auxiliary: Auxiliary {
                scalars: scalars.iter().map(|own| change.history(own)).collect(),
                named: named.collect(),
                hydrostatic,
                ..self.auxiliary
            },
            attempted: None,
            end_of_step: self.end_of_step.as_ref().map(|own| EndOfStep {
                at_points: PointField::new(grid, grid.velocity_components()),
                ..*own
            }),
            ambient: ambient.transpose()?.map(|(level, _)| ambient_of(&level)),
            hidden_errors,
            ..*self
        })
    }

    fn remeshed_level(&self, case: &Case, old: &Level, change: &Remeshing) -> Level {
        let (Remeshing { remap, .. }, Auxiliary { scalars, named, .. }) = (change, &self.auxiliary);
        let is_bounded = case.numerics.transport == TransportMethod::Bounded;
        let values = match case.flow.fluids.has_sharp_interface() {
            true => remap.scalar(old.composition()),
            false => change
                .conserved(old.composition(), is_bounded.then_some(scalars[COMPOSITION].bounds)),
        };
        let is_recorded = case.monitors_fluxes() && old.time > 0.0;
        let boundary_fluxes = change.boundary_fluxes(&old.scalars[COMPOSITION], is_recorded);
        let named = old
            .named
            .iter()
            .zip(named)
            .map(|(values, own)| change.conserved(values, Some(own.transport.bounds)));
        let mut level = Level {
            scalars: vec![Scalar { values, boundary_fluxes }],
            named: named.collect(),
            ledgers: old.ledgers.clone(),
            density: ScalarField::zeros(change.new.scalar_space()),
            interface: None,
            flow: old.flow.remeshed(remap),
            reactions: Vec::new(),
            ..*old
        };
        level.update_density();
        level
    }

    /// Gives the newest level the velocity of this `flow`, and the one before it the same change.
    pub fn shift_velocities(&mut self, flow: &FlowField) {
        let (newest, earlier) = self.levels.split_first_mut().expect("there is a level");
        for level in earlier {
            let ends = flow.with_phases().zip(newest.flow.with_phases());
            for ((velocity, _), (new, old)) in level.flow.splits_mut().zip(ends) {
                let changes = new.velocity().iter().zip(old.velocity()).map(|(new, old)| new - old);
                velocity.iter_mut().zip(changes).for_each(|(value, change)| *value += change);
            }
        }
        newest.flow.copy_velocities(flow);
    }
}
