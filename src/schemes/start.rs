//! From the initial data to a level that the schemes can start from.

use super::{Failure, Level};
use crate::forms::{Forcing, Linearisation, Past};
use crate::linalg::Point;
use crate::problem::{Initial, Problem};
use crate::solvers::{FlowSolver, FlowSystem};

/// `step` is the size of the first step. The material must be that of time zero.
pub fn first_level(
    problem: &mut Problem,
    solver: &mut FlowSolver,
    initial: &Initial,
    step: f64,
) -> Result<Level, Failure> {
    let flow = [&initial.velocity[..], &vec![0.0; initial.density.len()]].concat();
    let mut level = Level { time: 0.0, step, density: initial.density.clone(), flow };
    make_solenoidal(problem, solver, initial, &mut level)?;
    match &initial.pressure {
        Some(pressure) => level.parts_mut().2.copy_from_slice(pressure),
        None => find_pressure(problem, solver, &mut level)?,
    }
    problem.level_pressure(level.parts_mut().2);
    Ok(level)
}

/// The nearest velocity, in kinetic energy, that is solenoidal and meets the boundary conditions:
/// what an impulsive start leaves. Any other would create density in the first step, and put an
/// impulse into the pressure that the fractional step would apply twice.
fn make_solenoidal(
    problem: &mut Problem,
    solver: &mut FlowSolver,
    initial: &Initial,
    level: &mut Level,
) -> Result<(), Failure> {
    problem.boundary.update_velocity(&problem.grid, 0.0)?;
    let (rate, at_rest) = (level.step.recip(), vec![0.0; initial.velocity.len()]);
    let given = [(rate, &initial.density[..], &initial.velocity[..])];
    let system = problem.flow_system(rate, &initial.density, &at_rest, Past::Levels(&given));
    let none = Forcing::Uniform(Point::zero());
    let inertia_only =
        Linearisation { viscosity: None, gravity: none, body_force: none, ..system.data };
    let system = FlowSystem { data: inertia_only, tractions: &[], ..system };
    let solved = solver.solve(&system, &mut level.flow);
    solver.forget_preconditioners();
    level.parts_mut().2.fill(0.0);
    solved
        .map(drop)
        .map_err(|unsolved| Failure::unsolved("initial velocity's", &problem.grid, unsolved))
}

/// The pressure of a trial step of coupled BDF1 with the density held still. It takes in weight,
/// viscous and convective forces and accelerating boundaries alike.
fn find_pressure(
    problem: &mut Problem,
    solver: &mut FlowSolver,
    level: &mut Level,
) -> Result<(), Failure> {
    problem.boundary.update_velocity(&problem.grid, level.step)?;
    problem.boundary.update_tractions(&problem.grid, 0.0)?;
    let system =
        problem.flow_system(level.step.recip(), &level.density, level.velocity(), Past::Frozen);
    let mut trial = level.flow.clone();
    let solved = solver.solve(&system, &mut trial);
    solved.map_err(|unsolved| Failure::unsolved("initial pressure's", &problem.grid, unsolved))?;
    level.parts_mut().2.copy_from_slice(&trial[problem.grid.velocity_len()..]);
    Ok(())
}
