//! Formulas of place and time at given points, checked as they are evaluated.

use crate::case::{Fluids, InputError, InputResult, Key, Keyed};
use crate::error::{place, rounded};
use crate::fem::{Grid, Space};
use crate::formula::{Formula, Program, Variable};
use crate::linalg::Point;
use crate::parallel::{agreed, bounds_over_ranks};

#[derive(Clone, Copy, PartialEq)]
pub enum ValidRange {
    Finite,
    Positive,
    NonNegative,
    /// From 0 to 1, but for rounding errors.
    Fraction,
    /// Either 0 or 1.
    PureFluid,
}

const ROUNDING: f64 = 1e-12;

impl ValidRange {
    /// The lower limit that every valid value exceeds.
    pub fn floor(self) -> f64 {
        match self {
            Self::Finite => f64::NEG_INFINITY,
            Self::Positive => 0.0,
            Self::NonNegative => -f64::MIN_POSITIVE,
            Self::Fraction | Self::PureFluid => -ROUNDING,
        }
    }

    pub fn admits(self, value: f64) -> bool {
        value.is_finite()
            && value > self.floor()
            && (self != Self::Fraction || value < 1.0 + ROUNDING)
            && (self != Self::PureFluid || value == 0.0 || value == 1.0)
    }

    pub fn error(self, key: &Key, value: f64, grid: &Grid, at: Point, time: f64) -> InputError {
        let (what, wanted) = match self {
            Self::Finite => ("this is", "it is finite"),
            Self::Positive => ("this is", "it is positive and finite"),
            Self::NonNegative => ("this is", "it is finite and not negative"),
            Self::Fraction => {
                ("this gives the denser fluid a fraction of", "fractions lie from 0 to 1")
            }
            Self::PureFluid => {
                ("a sharp interface has no mixtures, and this gives a fraction of", "it is 0 or 1")
            }
        };
        let (value, at, time) = (rounded(value), place(&at.0[..grid.dimension()]), rounded(time));
        key.error(
            format!("{what} {value} near {at} at t = {time}"),
            format!("change it so that {wanted} everywhere and at all times"),
        )
    }
}

pub struct Data {
    pub key: Key,
    program: Program,
    range: ValidRange,
}

impl Data {
    pub fn scalar(formula: &Keyed<Formula>, range: ValidRange) -> Self {
        Self { key: formula.key.clone(), program: Program::new([&formula.value]), range }
    }

    pub fn vector(formulas: &Keyed<Vec<Formula>>) -> Self {
        let program = Program::new(&formulas.value);
        Self { key: formulas.key.clone(), program, range: ValidRange::Finite }
    }

    /// The formula of a composition: a density, or the fraction of one of two fluids.
    pub fn composition(fluids: &Fluids, formula: &Keyed<Formula>) -> Self {
        let range = if fluids.are_named() { ValidRange::Fraction } else { ValidRange::Positive };
        Self::scalar(formula, range)
    }

    pub fn is_steady(&self) -> bool {
        !self.program.uses(|variable| variable == Variable::Time)
    }

    /// Evaluates the formulas, and hands `each` the index of a point, the component and its value.
    /// All ranks call it, each with its own points.
    pub fn evaluate(
        &self,
        grid: &Grid,
        (points, position): (usize, impl Fn(usize) -> Point),
        time: f64,
        mut each: impl FnMut(usize, usize, f64),
    ) -> InputResult<()> {
        let mut invalid = None;
        let check = |point, component, value| match self.range.admits(value) {
            true if self.range == ValidRange::Fraction => {
                each(point, component, value.clamp(0.0, 1.0))
            }
            true => each(point, component, value),
            false => invalid = invalid.or(Some((point, value))),
        };
        self.program.evaluate_at(points, |point| position(point).0, time, check);
        let error =
            |(point, value)| self.range.error(&self.key, value, grid, position(point), time);
        agreed(invalid.map(error).map_or(Ok(()), Err))
    }

    /// Widens `bounds` to the values at these points.
    pub fn widen(
        &self,
        grid: &Grid,
        at: (usize, impl Fn(usize) -> Point),
        time: f64,
        bounds: &mut (f64, f64),
    ) -> InputResult<()> {
        self.evaluate(grid, at, time, |_, _, value| {
            *bounds = (bounds.0.min(value), bounds.1.max(value))
        })?;
        *bounds = bounds_over_ranks(*bounds);
        Ok(())
    }

    /// The values at a space's nodes at time zero.
    pub fn interpolate(&self, grid: &Grid, space: &Space) -> InputResult<Vec<f64>> {
        let width = self.program.outputs();
        let mut field = vec![0.0; width * space.len()];
        let nodes = (space.ownership.owned, |unknown| grid.position(space, unknown));
        self.evaluate(grid, nodes, 0.0, |node, i, value| field[node * width + i] = value)?;
        space.halo().update_ghosts(&mut field, width);
        Ok(field)
    }
}
