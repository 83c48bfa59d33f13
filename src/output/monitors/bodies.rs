//! The `bodies` monitor: the separate drops or bubbles of one fluid. The history counts them, and a
//! file of their own lists them.

use std::borrow::Cow;

use super::{Gauge, Listing, per_axis};
use crate::discretisation::Discretisation;
use crate::fem::{Grid, LevelSet};
use crate::interface::{Body, bodies_of};
use crate::sampling::Fields;
use crate::state::State;

#[derive(Clone, Copy)]
pub struct Bodies {
    /// Whether the fluid is the one whose fraction is the composition.
    pub is_carried: bool,
}

impl Bodies {
    fn find(self, grid: &Grid, fields: Fields) -> Vec<Body> {
        let level_set =
            fields.interface.map_or_else(|| Cow::Owned(half_and_half(grid, fields)), Cow::Borrowed);
        let phase = self.is_carried.into();
        bodies_of(grid, &level_set, phase, fields.of_phase(phase).velocity)
    }
}

/// The surface on which the fraction is one half, which stands for a diffuse interface.
fn half_and_half(grid: &Grid, fields: Fields) -> LevelSet {
    let at_vertices =
        (0..grid.linear.len()).map(|vertex| grid.at_vertex(fields.composition, vertex) - 0.5);
    let mut values = vec![0.0; grid.quadratic.len()];
    grid.transfer().interpolate::<_, 1>(&Vec::from_iter(at_vertices), &mut values);
    LevelSet::new(grid, values, 1.0)
}

impl Gauge for Bodies {
    fn columns(&self, _: &Grid) -> Vec<String> {
        vec!["count".into()]
    }

    fn read(&self, domain: &Discretisation, state: &State, _: &[f64]) -> Vec<Option<f64>> {
        vec![Some(self.find(&domain.grid, state.fields()).len() as f64)]
    }
}

impl Listing for Bodies {
    fn columns(&self, grid: &Grid) -> Vec<String> {
        let means = per_axis("center_", grid.dimension())
            .chain(per_axis("velocity_", grid.velocity_components()));
        ["time", "body", "volume"].map(String::from).into_iter().chain(means).collect()
    }

    fn rows(&self, grid: &Grid, fields: Fields) -> Vec<Vec<Option<f64>>> {
        let row = |(Body { volume, center, velocity }, number): (Body, u32)| {
            let (center, velocity) =
                (&center.0[..grid.dimension()], &velocity.0[..grid.velocity_components()]);
            let parts = [&[fields.time, number.into(), volume], center, velocity];
            parts.concat().into_iter().map(Some).collect()
        };
        self.find(grid, fields).into_iter().zip(1..).map(row).collect()
    }
}
