//! The initial data, interpolated at the nodes.

use super::Level;
use crate::boundary::Ambient;
use crate::case::{Case, InitialComposition, InputResult, TransportMethod};
use crate::discretisation::Discretisation;
use crate::fem::{Degree, FlowField, ScalarField};
use crate::interface::{Thickness, initial_level_set, region_with_profile, region_with_ramp};
use crate::linalg::vector::apply;
use crate::sampling::{Data, ValidRange};
use crate::transport::{Ledger, Scalar};

/// The level at time zero with these `named` scalars, and the range of its composition. Its
/// pressure is zero unless the case gives one.
pub fn initial_level(
    case: &Case,
    domain: &Discretisation,
    named: Vec<Vec<f64>>,
) -> InputResult<(Level, (f64, f64))> {
    let (flow, grid, space) = (&case.flow, &domain.grid, domain.scalar_space());
    let is_sharp = flow.fluids.has_sharp_interface();
    let mut values = match is_sharp {
        true => ScalarField::zeros(space),
        false => ScalarField::new(space, composition(case, domain)?),
    };
    let bounds = if is_sharp { (0.0, 1.0) } else { grid.bounds(values.view()) };
    if case.numerics.transport == TransportMethod::Bounded {
        domain.scalars.clamp(&mut values, bounds);
    }
    let velocity = Data::vector(&flow.initial_velocity).interpolate(grid, &grid.quadratic)?;
    let mut level = Level {
        time: 0.0,
        step: 0.0,
        scalars: vec![Scalar { values, boundary_fluxes: Vec::new() }],
        ledgers: vec![Ledger::default(); named.len()],
        named: named.into_iter().map(|values| ScalarField::new(&grid.quadratic, values)).collect(),
        density: ScalarField::zeros(space),
        mixture: flow.fluids.mixture,
        interface: None,
        flow: FlowField::new(grid, &vec![0.0; velocity.len()]),
        reactions: Vec::new(),
    };
    match is_sharp {
        true => {
            level.flow.share_among_phases();
            level.set_interface(grid, initial_level_set(case, grid)?);
        }
        false => level.update_density(),
    }
    level.flow.assign(grid, level.interface.as_ref(), Degree::Quadratic, &velocity);
    if let Some(formula) = &flow.initial_pressure {
        let pressure = Data::scalar(formula, ValidRange::Finite).interpolate(grid, &grid.linear)?;
        level.flow.assign(grid, level.interface.as_ref(), Degree::Linear, &pressure);
    }
    Ok((level, bounds))
}

/// Whether outflows have to bear the weight of a fluid outside them.
pub fn needs_ambient(case: &Case, domain: &Discretisation) -> bool {
    case.flow.has_gravity() && domain.boundary.open.has_outflow()
}

/// The fluid outside the outflows, from the `first` level.
pub fn ambient_of(first: &Level) -> Ambient {
    let interface = first.interface.clone().map(|level_set| (level_set, first.mixture));
    Ambient { density: first.density.clone(), interface }
}

fn composition(case: &Case, domain: &Discretisation) -> InputResult<Vec<f64>> {
    let (fluids, grid, space) = (&case.flow.fluids, &domain.grid, domain.scalar_space());
    match &case.flow.initial_composition {
        InitialComposition::Formula(formula) => {
            Data::composition(fluids, formula).interpolate(grid, space)
        }
        InitialComposition::Region { fluid, formula } => {
            let mut fractions = match Thickness::new(case, domain) {
                Some(thickness) => region_with_profile(grid, space, &thickness, formula)?,
                None => region_with_ramp(grid, space, formula)?,
            };
            if !fluids.is_carried(*fluid) {
                apply(&mut fractions, |fraction| 1.0 - fraction);
            }
            Ok(fractions)
        }
    }
}
