//! The constant in the pressure, which a closed domain leaves free.

use crate::case::{Flow, InputResult, Key, Mark};
use crate::fem::{FlowField, LevelSet};
use crate::fem::{Found, Grid, ScalarView};
use crate::formula::Variable;
use crate::linalg::Point;
use crate::linalg::vector::shift;
use crate::parallel::sum_over_ranks;
use crate::sampling::{Data, ValidRange, locate};

pub enum PressureLevel {
    SetByBoundary,
    ZeroMean,
    Reference { at: Point, location: Found, value: Data },
}

impl PressureLevel {
    pub fn new(grid: &Grid, flow: &Flow, closed: bool) -> InputResult<Self> {
        match &flow.pressure_reference {
            Some(_) if !closed => Err(Key::of("pressure.reference")
                .error("an open boundary already sets the pressure's level", "remove it")
                .marking(Mark::Name)),
            Some(reference) => Ok(Self::Reference {
                at: reference.at.value,
                location: locate(grid, &reference.at)?,
                value: Data::scalar(&reference.value, ValidRange::Finite),
            }),
            None if !closed => Ok(Self::SetByBoundary),
            None if flow.fluids.viscosity().uses(Variable::Pressure) => {
                Err(flow.fluids.rheology.key.error(
                    "this depends on the pressure, whose level a closed domain leaves free",
                    "under [pressure], add reference = { at = [..], value = .. }",
                ))
            }
            None => Ok(Self::ZeroMean),
        }
    }

    pub fn is_arbitrary(&self) -> bool {
        matches!(self, Self::ZeroMean)
    }

    /// Gives a closed domain's pressure its reference value, or else a mean of zero. The `flow` may
    /// have a sharp `interface`.
    pub fn apply(
        &self,
        grid: &Grid,
        time: f64,
        interface: Option<&LevelSet>,
        flow: &mut FlowField,
    ) -> InputResult<()> {
        let mut change = 0.0;
        match self {
            Self::SetByBoundary => return Ok(()),
            Self::ZeroMean => {
                change = -grid.linear.dot(flow.pressure(), &grid.volumes) / grid.volume()
            }
            Self::Reference { at, location, value } => {
                let here = location.here().map(|at| {
                    let flow = interface
                        .map_or(&*flow, |interface| flow.of_phase(interface.phase_at(grid, at)));
                    grid.scalar_at(at.cell, &at.basis(grid), ScalarView::linear(flow.pressure()))
                });
                let present = sum_over_ranks(here.unwrap_or(0.0));
                value.evaluate(grid, (1, |_| *at), time, |_, _, value| change = value - present)?;
            }
        }
        flow.splits_mut().for_each(|(_, pressure)| shift(pressure, change));
        Ok(())
    }
}
