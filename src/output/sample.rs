//! A field at any points of the domain.

use super::NodalField;
use super::nodal::{NodalOutput, Quantity, vorticity_axes};
use crate::Error;
use crate::case::suggest;
use crate::fem::{Grid, LevelSet, Location, Locator, ScalarView};
use crate::formula::Program;
use crate::linalg::Point;
use crate::mesh::extent;
use crate::parallel::{map_in_order, sums_over_ranks};
use crate::physics::vorticity;
use crate::sampling::Fields;

/// The points that a thread takes at a time.
const TASK: usize = 256;

/// Collective: the field `name` at the `points`, and NaN at those outside the mesh.
pub fn sample(
    (output, name): (&NodalOutput, &str),
    grid: &Grid,
    fields: Fields,
    points: &[Point],
) -> Result<NodalField, Error> {
    let refuse = |cause: String, help: &str| {
        Error::input(format!("cannot sample `{name}`: {cause}\n  = help: {help}"))
    };
    let quantity = output.quantity(name).ok_or_else(|| {
        refuse("this case has no such field".into(), &suggest(name, output.names()))
    })?;
    if let Some(k) = points.iter().position(|point| !point.0.iter().all(|x| x.is_finite())) {
        return Err(refuse(format!("point {k} is not finite"), "give finite coordinates"));
    }
    let found =
        Locator::within(grid, extent(points.iter().copied())).find(grid, points.iter().copied());
    let here = Vec::from_iter(found.iter().zip(0..).filter_map(|(at, k)| Some((at.here()?, k))));
    let components = match &quantity {
        Quantity::Formulas(formulas) => formulas.len(),
        Quantity::Vorticity => vorticity_axes(grid).len(),
        Quantity::Region(_) => 1,
    };
    let pieces = map_in_order(here.len(), TASK, |range| {
        evaluate(&quantity, grid, fields, &Vec::from_iter(here[range].iter().map(|own| own.0)))
    })
    .concat();
    let mut values = vec![0.0; components * points.len()];
    for (&(_, k), own) in here.iter().zip(pieces.chunks(components)) {
        values[k * components..][..components].copy_from_slice(own);
    }
    sums_over_ranks(&mut values);
    let outside = values.chunks_mut(components).zip(&found).filter(|own| own.1.is_outside());
    outside.for_each(|(own, _)| own.fill(f64::NAN));
    Ok(NodalField { name: name.into(), components, values })
}

fn evaluate(quantity: &Quantity, grid: &Grid, fields: Fields, places: &[Location]) -> Vec<f64> {
    match quantity {
        Quantity::Formulas(formulas) => {
            let mut values = vec![0.0; formulas.len() * places.len()];
            Program::new(formulas).evaluate(
                places.len(),
                fields.time,
                |k, variable| fields.at(grid, places[k], variable),
                |k, component, value| values[k * formulas.len() + component] = value,
            );
            values
        }
        Quantity::Vorticity => {
            let at = |at: &Location| {
                let basis = at.basis(grid);
                let velocity = fields.of_fluid_at(grid, at.cell, &basis).velocity;
                let flow = grid.evaluator(at.cell, &basis).velocity(velocity);
                vorticity_axes(grid).map(move |axis| vorticity(flow.gradient)[axis])
            };
            places.iter().flat_map(at).collect()
        }
        Quantity::Region(sign) => {
            let level_set = fields.interface.expect("only a sharp interface has regions");
            places.iter().map(|&at| sign * distance(grid, level_set, at)).collect()
        }
    }
}

/// The level set's value. Where its band ends, a quadratic could have the wrong sign.
fn distance(grid: &Grid, level_set: &LevelSet, at: Location) -> f64 {
    let LevelSet { distance, far, .. } = level_set;
    match grid.unknowns(at.cell).map(|i| distance[i]).find(|value| value.abs() >= *far) {
        Some(far) => far,
        None => grid.scalar_at(at.cell, &at.basis(grid), ScalarView::quadratic(distance)),
    }
}
