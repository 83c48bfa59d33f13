//! The body force of a manufactured solution.

use crate::case::{Case, Exact, Inertia, InputResult, Key, Keyed};
use crate::error::place;
use crate::error::rounded;
use crate::fem::Grid;
use crate::formula::{Formula, Program};
use crate::parallel::{greatest_of_ranks, max_over_ranks};

/// The body force that makes `exact` a solution.
pub fn manufactured_force(
    grid: &Grid,
    case: &Case,
    exact: &Exact,
) -> InputResult<Keyed<Vec<Formula>>> {
    check_solenoidal(grid, exact, case.time.end)?;
    let (fluids, solution, key) =
        (&case.flow.fluids, exact.solution(), Key::of("exact.manufacture"));
    let at_exact = |formula| case.flow.at_exact(exact, formula);
    let viscosity = at_exact(fluids.viscosity())?;
    let source = solution.density_source(fluids.diffusivity);
    // The paper's form of inertia exceeds the other by this times the velocity.
    let accretion = &source * if case.numerics.momentum == Inertia::Paper { 0.5 } else { 0.0 };
    let whole = solution.force(&viscosity, fluids.diffusivity);
    let component = |i: usize| {
        let (gravity, given) =
            (at_exact(&case.flow.gravity.value[i])?, &case.flow.body_force.value[i]);
        let needed = &whole[i] + &accretion * &solution.velocity[i] - &solution.density * gravity;
        // A given force stays only as far as it responds to the scalars' errors.
        Ok(if given.scalars().next().is_some() {
            needed + given - at_exact(given)?
        } else {
            needed
        })
    };
    let value = (0..whole.len()).map(component).collect::<InputResult<_>>()?;
    Ok(Keyed { key, value })
}

/// Refuses an exact velocity with divergence, which no source term can make a solution.
fn check_solenoidal(grid: &Grid, exact: &Exact, end: f64) -> InputResult<()> {
    let (d, gradient) = (grid.dimension(), exact.solution().velocity_gradient());
    let divergence: Formula = gradient.iter().zip(0..).map(|(row, i)| row[i].clone()).sum();
    let size = gradient.iter().flatten().map(|slope| slope * slope).sum::<Formula>().sqrt();
    let program = Program::new([&divergence, &size]);
    for time in [0.0, 0.37 * end, end] {
        let mut largest = [(0.0, 0); 2];
        program.evaluate_at(
            grid.mesh.cells(),
            |cell| grid.mesh.center(cell).0,
            time,
            |cell, k, value| {
                if value.abs() > largest[k].0 {
                    largest[k] = (value.abs(), cell);
                }
            },
        );
        let [(divergence, cell), (size, _)] = largest;
        let (divergence, at) = greatest_of_ranks(divergence, (divergence, grid.mesh.center(cell)));
        if divergence > 1e-8 * max_over_ranks(size) {
            let (divergence, at) = (rounded(divergence), place(&at.0[..d]));
            return Err(exact.velocity.key.error(
                format!("its divergence has size {divergence} at {at} at t = {}", rounded(time)),
                "an incompressible flow needs a velocity without divergence",
            ));
        }
    }
    Ok(())
}
