//! The carried scalar at the start: a density, or the fraction of one of two fluids.

use super::Interface;
use super::data::{Data, Range};
use super::region;
use crate::case::{Case, Flow, Fluids, InitialComposition, Keyed, Read};
use crate::fem::{Bernstein, Grid, Space};
use crate::formula::Formula;
use crate::linalg::vector::apply;

/// Composition data, with the values that they may take.
pub fn data(fluids: &Fluids, composition: &Keyed<Formula>) -> Data {
    Data::scalar(composition, if fluids.are_named() { Range::Fraction } else { Range::Positive })
}

pub fn space<'a>(grid: &'a Grid, case: &Case) -> &'a Space {
    if case.numerics.is_density_quadratic { &grid.quadratic } else { &grid.linear }
}

/// With the range of its data at the nodes. With `bernstein` it keeps that between them too.
pub fn initial(
    grid: &Grid,
    space: &Space,
    flow: &Flow,
    bernstein: Option<&Bernstein>,
    interface: Option<&Interface>,
) -> Read<(Vec<f64>, (f64, f64))> {
    let mut values = at_nodes(grid, space, flow, interface)?;
    let (least, greatest) = grid.bounds(&values);
    let Some(bernstein) = bernstein else { return Ok((values, (least, greatest))) };
    let mut coefficients = values.clone();
    bernstein.to_coefficients.apply(&values, &mut coefficients);
    apply(&mut coefficients, |coefficient| coefficient.clamp(least, greatest));
    bernstein.to_values.apply(&coefficients, &mut values);
    apply(&mut values, |value| value.clamp(least, greatest));
    Ok((values, (least, greatest)))
}

fn at_nodes(
    grid: &Grid,
    space: &Space,
    flow: &Flow,
    interface: Option<&Interface>,
) -> Read<Vec<f64>> {
    match &flow.initial_composition {
        InitialComposition::Formula(formula) => {
            data(&flow.fluids, formula).interpolate(grid, space)
        }
        InitialComposition::Region { fluid, formula } => {
            let inside = match interface {
                Some(interface) => region::with_profile(grid, space, interface, formula)?,
                None => region::with_ramp(grid, space, formula)?,
            };
            let carried = flow.fluids.is_carried(*fluid);
            Ok(inside
                .into_iter()
                .map(|fraction| if carried { fraction } else { 1.0 - fraction })
                .collect())
        }
    }
}
