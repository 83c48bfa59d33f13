//! The coefficient `σ` of surface tension, which may be a formula of place, time and scalars.

use crate::case::{Fluids, InputResult, Key};
use crate::fem::Degree;
use crate::fem::{Grid, Location, ScalarView};
use crate::formula::{Program, Variable};
use crate::linalg::Point;
use crate::parallel::{agreed, max_over_ranks};
use crate::sampling::{Fields, ValidRange};

/// A diffuse interface needs a valid tension where each fluid has more than this fraction.
const MIXED: f64 = 0.01;

pub struct Tension {
    /// The greatest value on the interface.
    pub greatest: f64,
    /// The formula, unless it is a constant.
    formula: Option<(Key, Program)>,
    /// Its values at the quadratic unknowns.
    values: Vec<f64>,
}

impl Tension {
    pub fn new(fluids: &Fluids) -> Self {
        let given = &fluids.surface_tension;
        let constant = given.value.as_constant();
        let formula = constant.is_none().then(|| (given.key.clone(), Program::new([&given.value])));
        Self { greatest: constant.unwrap_or(0.0), formula, values: Vec::new() }
    }

    /// Evaluates the formula. Far from the interface it may have any value.
    pub fn update(&mut self, grid: &Grid, fields: Fields) -> InputResult<()> {
        let (Some((key, program)), space) = (&self.formula, &grid.quadratic) else { return Ok(()) };
        let input = |unknown: usize, variable| match variable {
            Variable::Position(axis) => grid.position(space, unknown)[axis],
            Variable::Scalar(index) => fields.named[index][unknown],
            _ => unreachable!("a surface tension depends on nothing else"),
        };
        self.values.resize(space.len(), 0.0);
        program.evaluate(space.len(), fields.time, input, |unknown, _, value| {
            self.values[unknown] = value
        });
        space.update_ghosts(&mut self.values);
        let near = on_interface(grid, fields);
        let invalid =
            near.iter().find(|&&unknown| !ValidRange::NonNegative.admits(self.values[unknown]));
        agreed(invalid.map_or(Ok(()), |&unknown| {
            let (value, at) = (self.values[unknown], grid.position(space, unknown));
            Err(ValidRange::NonNegative.error(key, value, grid, at, fields.time))
        }))?;
        self.greatest =
            max_over_ranks(near.iter().map(|&unknown| self.values[unknown]).fold(0.0, f64::max));
        self.values
            .iter_mut()
            .for_each(|value| *value = if value.is_finite() { value.max(0.0) } else { 0.0 });
        Ok(())
    }

    /// The values at the quadratic unknowns, unless the tension is constant.
    pub fn varying(&self) -> Option<ScalarView<'_>> {
        self.formula.as_ref().map(|_| ScalarView::quadratic(&self.values))
    }

    pub fn at_unknown(&self, unknown: usize) -> f64 {
        self.varying().map_or(self.greatest, |values| values[unknown])
    }

    pub fn at(&self, grid: &Grid, location: Location) -> f64 {
        let interpolate =
            |values| grid.scalar_at(location.cell, &location.basis(grid), values).max(0.0);
        self.varying().map_or(self.greatest, interpolate)
    }

    /// The Marangoni stress `∇ₛσ` on an interface with this `normal`.
    pub fn pull(&self, grid: &Grid, location: Location, normal: Point) -> Point {
        self.varying().map_or(Point::zero(), |values| {
            let gradient =
                grid.evaluator(location.cell, &location.basis(grid)).scalar_gradient(values);
            gradient.perpendicular_to(normal)
        })
    }
}

/// The quadratic unknowns that the interface's forces depend on, some more than once.
fn on_interface(grid: &Grid, fields: Fields) -> Vec<usize> {
    if let Some(level_set) = fields.interface {
        return level_set.cut.iter().flat_map(|cut| grid.unknowns(cut.cell)).collect();
    }
    let is_mixed = |&vertex: &usize| {
        (MIXED..1.0 - MIXED).contains(&grid.at_vertex(fields.composition, vertex))
    };
    let vertices = (0..grid.linear.len()).filter(is_mixed);
    vertices.map(|vertex| grid.unknown_at_vertex(Degree::Quadratic, vertex)).collect()
}
